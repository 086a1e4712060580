import { chmodSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { ROOT, runCommand, scratch } from "../../support/command.ts";

const out = scratch("out");
const bench = (...args) =>
  runCommand([...args, "--quick", "--out", out, "--linux", ROOT], { main: join(ROOT, "scripts/bench/main.ts") });

test("with no suite named, the integer workloads run here and on QEMU", async () => {
  const { status, stdout, stderr } = await bench();
  assert.is(status, 0, stderr);
  for (const row of ["sort", "hash", "bytecode"]) assert.match(stdout, new RegExp(`^\\| ${row}:.* s .* s .*\\d×`, "m"));
  assert.match(stdout, "CoreMark needs --images");
  assert.is(readFileSync(join(out, "integer.md"), "utf8").trim(), stdout.trim());
  assert.match(readFileSync(join(out, "integer.svg"), "utf8"), "geometric mean");
});

/** One from each other suite that needs no images. */
const ROWS = `interpreter/sort float/nbody float/matrix startup/demo memory/demo jumps/forks jump-counts/forks.qasid
  scaling/spin idle/demo hook-cost/hash hook-rates/cache hook-rates/intercept prompt/busy dot8/loop deterministic/sort
  snapshots/back-demo campaign/pin-skips`;

for (const row of ROWS.split(/\s+/)) {
  test(`${row} runs and checks its output`, async () => {
    const { status, stdout, stderr } = await bench(row);
    assert.is(status, 0, stderr);
    assert.match(stdout, new RegExp(`^\\| ${row.split("/")[1]}\\b.*\\| \\d`, "m"));
  });
}

test("an emulator that prints a wrong checksum fails its row", async () => {
  const fake = scratch("fake-qemu", `#!/bin/sh\nprintf 'version 7.2.0\\n$ sort 1: 0123\\n$ '\n`);
  chmodSync(fake, 0o755);
  const { status, stdout, stderr } = await bench("integer/sort", "--qemu", fake);
  assert.is(status, 1);
  assert.match(stderr, "FAILED on QEMU: wrong output");
  assert.not.match(stdout, "×");
});

test("a bad command line is refused with the choices", async () => {
  for (const [args, message] of [
    [["integers"], "no suite 'integers'; choose from integer,"],
    [["integer/sorting"], "choose from sort, hash, bytecode"],
    [["xv6"], "need --images DIR"],
    [["--runtime", "java"], "choose from node, deno, bun"],
    [["--repeat", "0"], "--repeat needs a count"],
  ]) {
    const { status, stderr } = await bench(...args);
    assert.is(status, 2);
    assert.match(stderr, message);
  }
});

test.run();
