// Random programs give the same registers, memory, flags and traps here and on QEMU.
// HARTSCOPE_SEEDS=N tries N programs.

import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { scratch } from "../../support/command.ts";
import { closeMachines, PATIENCE, sharedMachine, TIERS } from "../../support/machines.ts";
import { describeResult, RESULT, randomGuest, runRandomGuest } from "../../support/random-guest.ts";

test.after(closeMachines);

const SEEDS = Number(process.env.HARTSCOPE_SEEDS ?? 24);
/** QEMU 7.2 has no Zicond, and its ctzw counts on into the upper half where the manual says 32. */
const BEYOND_QEMU = /^(czero|ctzw)/;

const SEND_RESULT = `
  li a0, ${RESULT.address}; li a1, ${RESULT.bytes}; li a2, 0x10000000
  send: lbu a3, 0(a0); sb a3, 0(a2); addi a0, a0, 1; addi a1, a1, -1; bnez a1, send`;

function runOnQemu({ bytes }) {
  const output = scratch("serial");
  const machine = ["-machine", "virt", "-m", "8M", "-display", "none", "-monitor", "none"];
  const files = ["-bios", scratch("program", bytes), "-serial", `file:${output}`];
  execFileSync("qemu-system-riscv64", [...machine, ...files], PATIENCE);
  return describeResult(readFileSync(output));
}

for (let seed = 1; seed <= SEEDS; seed++) {
  test(`program ${seed} gives QEMU's result`, async () => {
    const settings = { steps: 300, isPaged: seed % 2 === 0, leaveOut: BEYOND_QEMU, finish: SEND_RESULT };
    const program = randomGuest(1000 + seed, settings);
    const expected = runOnQemu(program);
    assert.ok(expected.x30, "QEMU left a checksum");
    for (const tier of TIERS)
      assert.equal(await runRandomGuest(await sharedMachine({ tier }), program), expected, tier);
  });
}

test.run();
