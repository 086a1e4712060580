// A guest's call runs as a call on the host's stack. Each case breaks what that expects, in hot code.

import { test } from "uvu";
import * as assert from "uvu/assert";
import { closeMachines, load, registers, runProgram, sharedMachine, TIERS } from "../support/machines.ts";

test.after(closeMachines);

for (const tier of [...TIERS, "auto"]) {
  test(`${tier}: recursion may go far deeper than the host's stack`, async () => {
    const { regs } = await runProgram(
      `li sp, 0x80400000; li a0, 0; li a1, 200000; jal ra, down; poweroff
       down: beqz a1, bottom
       addi sp, sp, -8; sd ra, 0(sp); addi a1, a1, -1; jal ra, down
       addi a0, a0, 3; ld ra, 0(sp); addi sp, sp, 8
       bottom: ret`,
      { tier },
    );
    assert.equal([regs.a0, regs.sp], [600000n, 0x80400000n]);
  });

  test(`${tier}: calls that never return do not pile up`, async () => {
    const { regs } = await runProgram(
      `li a0, 0; li a1, 2000000
       loop: addi a0, a0, 1; beq a0, a1, done; jal ra, loop
       done: poweroff`,
      { tier },
    );
    assert.is(regs.a0, 2000000n);
  });

  test(`${tier}: a callee may return somewhere else, or past its caller`, async () => {
    const { regs } = await runProgram(
      `li a0, 0; li s0, 400000
       loop: jal ra, outer; addi s0, s0, -1; bnez s0, loop
       poweroff
       outer: mv s1, ra; jal ra, inner
       addi a0, a0, 1
       addi a0, a0, 10; mv ra, s1; ret
       inner: andi t0, s0, 3; beqz t0, back; addi t0, t0, -1; beqz t0, skips
       mv ra, s1; ret
       skips: addi ra, ra, 4
       back: ret`,
      { tier },
    );
    assert.is(regs.a0, 100000n * (11n + 10n));
  });

  test(`${tier}: a callee may rewrite the code that it returns to`, async () => {
    const { regs } = await runProgram(
      `li a0, 0; la s0, patched; la s1, replacement; lw s1, 0(s1); li a1, 3000000; li a2, 1000
       loop: jal ra, patch
       patched: addi a0, a0, 0
       addi a1, a1, -1; bnez a1, loop
       poweroff
       patch: bne a1, a2, back; sw s1, 0(s0)
       back: ret
       replacement: addi a0, a0, 1`,
      { tier },
    );
    assert.is(regs.a0, 1000n);
  });

  test(`${tier}: a callee that comes back by mret changes its caller's privilege`, async () => {
    const { regs } = await runProgram(
      `li t0, -1; csrw pmpaddr0, t0; li t0, 31; csrw pmpcfg0, t0
       la t0, trapped; csrw mtvec, t0; li a0, 0; li s0, 100000; li s1, 0x1800
       loop: jal ra, drop; csrr t0, mscratch; poweroff
       drop: csrc mstatus, s1; csrw mepc, ra; mret
       trapped: addi a0, a0, 1; bne a0, s0, loop
       poweroff`,
      { tier },
    );
    assert.is(regs.a0, 100000n);
  });

  test(`${tier}: stepping stops exactly, inside a call and just after it`, async () => {
    const machine = await sharedMachine({ tier });
    const { loop, after, count } = load(
      machine,
      `li a0, 0
       loop: jal ra, count
       after: j loop
       count: addi a0, a0, 1; ret`,
    );
    const [hart] = machine.harts;
    await machine.runUntil(loop);
    await machine.step(4 * 500000 + 2);
    assert.equal([hart.pc, registers(hart).a0], [count + 4n, 500001n]);
    await machine.step(4 * 500000 + 1);
    assert.equal([hart.pc, registers(hart).a0], [after, 1000001n]);
  });
}

test.run();
