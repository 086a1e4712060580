// Real guests in deterministic mode: xv6 from HARTSCOPE_XV6, and Linux from HARTSCOPE_LINUX or build/linux.
// HARTSCOPE_REPLAY_MATRIX=1 runs every tier on every runtime.

import { execFileSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { ROOT, RUNTIMES, runCommand, scratch } from "../../support/command.ts";

const { HARTSCOPE_XV6, HARTSCOPE_LINUX, HARTSCOPE_REPLAY_MATRIX } = process.env;
const LINUX = HARTSCOPE_LINUX ?? join(ROOT, "build/linux");
const MATRIX = Object.keys(RUNTIMES).flatMap((runtime) => ["auto", "wasm", "interp"].map((tier) => [runtime, tier]));

async function run(runtime, session, options) {
  const argument = JSON.stringify({ ...session, options: { ...session.options, ...options } });
  const main = join(ROOT, "tests/support/deterministic-run.ts");
  const { status, stdout, stderr } = await runCommand([argument], { runtime, main, timeout: 540_000 });
  assert.is(status, 0, stderr);
  const result = JSON.parse(stdout);
  assert.equal(result.stateAgain, result.state, "going back and on again");
  return result;
}

async function repeats(session, expectedOutput, variants, restoredVariants) {
  const save = scratch("guest.snap");
  const expected = await run("node", { ...session, save });
  assert.match(expected.late, expectedOutput);
  for (const [runtime, tier] of HARTSCOPE_REPLAY_MATRIX ? MATRIX : variants) {
    assert.equal(await run(runtime, session, { tier }), expected, `${runtime}, ${tier}`);
  }
  for (const [runtime, tier] of restoredVariants) {
    const { late, state } = await run(runtime, session, { tier, restore: save });
    assert.equal([late, state], [expected.late, expected.state], `restored: ${runtime}, ${tier}`);
  }
}

(HARTSCOPE_XV6 ? test : test.skip)("xv6 on three harts repeats, also from a snapshot in a new process", async () => {
  const path = scratch("fs.img", readFileSync(join(HARTSCOPE_XV6, "fs.img")));
  const options = {
    kernel: join(HARTSCOPE_XV6, "kernel"),
    harts: 3,
    legacyVirtio: false,
    drives: [{ path, slot: 0, isSnapshot: true }],
  };
  const session = {
    options,
    prompt: "$ ",
    first: ["echo kept > file"],
    rest: ["forktest", "cat file > copy", "cat copy"],
  };
  await repeats(session, "kept", [["deno", "wasm"]], [["bun", "interp"]]);
});

test("Linux on two harts repeats, also from a snapshot in a new process", async () => {
  if (!existsSync(join(LINUX, "initrd.cpio"))) execFileSync(process.execPath, [join(ROOT, "scripts/guest/linux.ts")]);
  const options = {
    kernel: join(LINUX, "Image"),
    initrd: join(LINUX, "initrd.cpio"),
    append: "console=ttyS0",
    harts: 2,
    ramBytes: 256 << 20,
    rngs: [{}],
  };
  const first = ["head -c 99999 /dev/urandom > /noise"];
  const rest = ["gzip < /noise | md5sum & md5sum /noise; wait", "sleep 1000; date; cat /proc/uptime"];
  await repeats({ options, prompt: "# ", first, rest }, /\n10\d\d\.\d\d /, [["bun", "auto"]], [["deno", "interp"]]);
});

test.run();
