// Creating and closing many machines in one process leaves nothing behind.

import { readdirSync, readFileSync } from "node:fs";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { openMachine } from "../../core/index.ts";
import { scratch } from "../support/command.ts";

setFlagsFromString("--expose-gc");
const collectGarbage = runInNewContext("gc");
const drives = [{ path: scratch("disk.img", new Uint8Array(4096)) }];

async function cycle(count) {
  for (let made = 0; made < count; made++) {
    const machine = await openMachine({ drives });
    await machine.serial.command("rows");
    await machine.close();
  }
  for (let pass = 0; pass < 3; pass++) {
    await new Promise((resolve) => setTimeout(resolve, 50));
    collectGarbage();
  }
  const status = readFileSync("/proc/self/status", "utf8");
  const field = (name) => Number(new RegExp(`${name}:\\s+(\\d+)`).exec(status)[1]);
  return {
    threads: field("Threads"),
    descriptors: readdirSync("/proc/self/fd").length,
    megabytes: field("VmRSS") / 1024,
  };
}

test("200 machines leave no thread, descriptor or memory", async () => {
  const before = await cycle(20);
  const after = await cycle(180);
  assert.equal([after.threads, after.descriptors], [before.threads, before.descriptors]);
  // A machine that stayed would hold several megabytes.
  assert.ok(after.megabytes - before.megabytes < 90, `${before.megabytes} MB grew to ${after.megabytes} MB`);
});

test.run();
