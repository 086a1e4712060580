// Runs xv6, if HARTSCOPE_XV6 names a folder that holds its `kernel` and `fs.img`.

import { copyFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { openMachine } from "../../core/index.ts";
import { scratch } from "../support/command.ts";

const folder = process.env.HARTSCOPE_XV6;
const optional = folder ? test : test.skip;
const PATIENCE = { timeout: 500_000 };

async function run(options, command) {
  const path = scratch("fs.img");
  copyFileSync(join(folder, "fs.img"), path);
  const machine = await openMachine({
    bios: "none",
    kernel: join(folder, "kernel"),
    drives: [{ path, slot: 0 }],
    legacyVirtio: false,
    ...options,
  });
  try {
    return { output: await machine.serial.command(command, PATIENCE), stats: machine.stats() };
  } finally {
    await machine.close();
  }
}

optional("usertests -q passes, almost all of it as compiled code", async () => {
  const { output, stats } = await run({}, "usertests -q");
  assert.match(output, "ALL TESTS PASSED");
  assert.ok(stats.compiledInstructions > 0.95 * stats.instructions);
});

optional("two harts fork and exit with every jump checked by a page walk", async () => {
  const { output } = await run({ harts: 2, checksJumps: true, hotAfter: 2 }, "usertests reparent2");
  assert.match(output, "ALL TESTS PASSED");
});

test.run();
