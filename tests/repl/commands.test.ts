// That each tool is reached from the command line, with its options. The tools have tests of their own.

import { readFileSync } from "node:fs";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { runCommand, scratch } from "../support/command.ts";
import { GREETER } from "./guests.ts";

test("plugins and -d help print their lists", async () => {
  assert.match((await runCommand(["plugins"])).stdout, "execlog");
  assert.match((await runCommand(["-d", "help"])).stdout, /^in_asm /m);
});

test("isa and ir get their words untouched, and a bad one gets status 2", async () => {
  assert.match((await runCommand(["isa", "asm", "addi a0, a0, -1"])).stdout, "fff50513");
  const { status, stderr } = await runCommand(["ir", "opt", "missing.ir"]);
  assert.match(stderr, "missing.ir");
  assert.is(status, 2);
});

test("isa asm takes a negative operand of an instruction that is not quoted", async () => {
  assert.is((await runCommand(["isa", "asm", "addi", "a0,", "a0,", "-1"])).stdout, "0xfff50513\n");
});

test("-d logs the code in -dfilter's range to -D's file", async () => {
  const log = scratch("in_asm.log");
  const { status, stderr } = await runCommand([
    ...GREETER,
    "-nographic",
    "-d",
    "in_asm",
    "-D",
    log,
    "-dfilter",
    "0x80000000+4",
  ]);
  assert.equal([status, stderr], [3, ""]);
  assert.match(readFileSync(log, "utf8"), /80000000:.*lui/);
  assert.not.match(readFileSync(log, "utf8"), "auipc");
});

test("--lockstep compares the tiers up to the guest's end", async () => {
  const { status, stdout } = await runCommand([...GREETER, "--lockstep"]);
  assert.equal([status, stdout], [0, "the tiers agree on 21 instructions; the guest powered off\n"]);
});

test("campaign gets its own options", async () => {
  const { status, stderr } = await runCommand(["campaign", "faults.ts", "--shard", "3/2"]);
  assert.match(stderr, "'3/2'");
  assert.is(status, 2);
});

test.run();
