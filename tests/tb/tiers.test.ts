import { test } from "uvu";
import * as assert from "uvu/assert";
import { closeMachines, load, registers, runProgram, sharedMachine, TIERS } from "../support/machines.ts";

test.after(closeMachines);

const RESET_VECTOR_LENGTH = 6;
const SUM = `
  li a0, 0; li a1, 100000
  loop: add a0, a0, a1; addi a1, a1, -1; bnez a1, loop
  poweroff`;

for (const tier of [...TIERS, "auto"]) {
  test(`${tier}: a loop gives its sum and an exact instruction count`, async () => {
    const { regs, hart } = await runProgram(SUM, { tier });
    assert.is(regs.a0, 5000050000n);
    assert.is(hart.instret, BigInt(RESET_VECTOR_LENGTH + 3 + 300000 + 4));
  });

  test(`${tier}: stepping stops in the middle of a hot loop`, async () => {
    const machine = await sharedMachine({ tier });
    const { loop } = load(machine, SUM);
    await machine.step(RESET_VECTOR_LENGTH + 3 + 3 * 70000 + 1);
    assert.is(machine.harts[0].pc, loop + 4n);
    assert.is(registers(machine.harts[0]).a1, 30000n);
  });

  test(`${tier}: runUntil stops at each pass through hot code`, async () => {
    const machine = await sharedMachine({ tier });
    const { loop } = load(machine, SUM);
    await machine.step(RESET_VECTOR_LENGTH + 3 + 3 * 70000);
    for (const left of [29999n, 29998n]) {
      const hart = await machine.runUntil(loop + 8n);
      assert.equal([hart.pc, registers(hart).a1], [loop + 8n, left]);
    }
  });

  test(`${tier}: a jump through a table reaches each case, also one that was never taken while it grew hot`, async () => {
    const { regs } = await runProgram(
      `li a0, 0; li s0, 3000000; la s1, cases
       loop: andi t0, s0, 1; sltiu t1, s0, 11; slli t1, t1, 1; add t0, t0, t1; slli t0, t0, 3; add t0, t0, s1; jr t0
       cases: addi a0, a0, 1; j next; addi a0, a0, 2; j next; addi a0, a0, 100; j next; addi a0, a0, 1000
       next: addi s0, s0, -1; bnez s0, loop
       poweroff`,
      { tier },
    );
    assert.is(regs.a0, 1499995n * 3n + 5n * 1100n);
  });

  test(`${tier}: a running loop sees its own patch`, async () => {
    const { regs } = await runProgram(
      `li a0, 0; la s0, patched; la s1, replacement; lw s1, 0(s1); li a1, 4000; li a2, 1000
       loop: bne a1, a2, patched
       sw s1, 0(s0)
       patched: addi a0, a0, 0
       addi a1, a1, -1; bnez a1, loop
       poweroff
       replacement: addi a0, a0, 1`,
      { tier },
    );
    assert.is(regs.a0, 1000n);
  });
}

test.run();
