// Each kind of fault, by what it does to a small program.

import { test } from "uvu";
import * as assert from "uvu/assert";
import { withHooks } from "../support/hooks.ts";
import { closeMachines, registers, TIERS } from "../support/machines.ts";

// Ten turns. Undisturbed, a0, a1 and a2 each end as 10.
const PROGRAM = `
  la t0, handler; csrw mtvec, t0; la s1, cell; li s0, 10; li a0, 0; li a1, 0; li a2, 0; li a3, 0
loop:
  li t1, 1
sum: add a0, a0, t1
  li t3, 1; sd t3, 0(s1)
read: ld t2, 0(s1); add a1, a1, t2
  csrw mscratch, t3
peek: csrr t2, mscratch; add a2, a2, t2
  addi s0, s0, -1; bnez s0, loop
  poweroff
handler: csrr a3, mcause; poweroff
.org 0x2000
cell:`;
const TURN = 11;

const CASES = {
  "flips a register bit once, at the first match": [(at) => ({ at: at.sum, flip: { reg: "t1", bit: 4 } }), { a0: 26n }],
  "waits for the nth match": [(at) => ({ at: at.sum, nth: 4, write: { reg: "a0", value: 100 } }), { a0: 107n }],
  "strikes at every third match": [(at) => ({ at: at.sum, every: 3, clear: { reg: "x6", mask: 1 } }), { a0: 7n }],
  "keeps a register bit stuck": [
    (at) => ({ at: at.sum, nth: 6, set: { reg: "t1", bit: 1 }, stuck: true }),
    { a0: 20n },
  ],
  "holds a bit for some instructions": [
    (at) => ({ at: at.sum, set: { reg: "t1", bit: 1 }, for: 2 * TURN + 1 }),
    { a0: 16n },
  ],
  "changes memory once": [(at) => ({ at: at.read, flip: { memory: at.cell, bit: 8 } }), { a1: 266n }],
  "keeps memory stuck": [(at) => ({ at: at.read, set: { physical: at.cell, bit: 1 }, stuck: true }), { a1: 30n }],
  "keeps a CSR stuck": [(at) => ({ at: at.peek, nth: 9, clear: { csr: "mscratch", bit: 0 }, stuck: true }), { a2: 8n }],
  // Bit 30 turns add into sub.
  "changes an instruction for one run": [(at) => ({ at: at.sum, nth: 2, flip: { insn: true, bit: 30 } }), { a0: 8n }],
  "changes an instruction for good": [
    (at) => ({ at: at.sum, flip: { insn: true, bit: 30 }, stuck: true }),
    { a0: -10n },
  ],
  "skips an instruction": [(at) => ({ at: at.sum, skip: true }), { a0: 9n }],
  "raises an exception": [(at) => ({ at: at.sum, nth: 3, raise: { exception: "breakpoint" } }), { a0: 2n, a3: 3n }],
  "raises an interrupt": [(at) => ({ at: at.sum, raise: { interrupt: 7 } }), { a3: 7n - 2n ** 63n }],
  "strikes at another event": [() => ({ event: "jump", nth: 5, write: { reg: "a1", value: 0 } }), { a1: 5n }],
};

for (const tier of TIERS) {
  for (const [name, [fault, expected]] of Object.entries(CASES)) {
    test(`inject ${name}: ${tier}`, () =>
      withHooks({ tier }, PROGRAM, async ({ machine, at, hooks, run }) => {
        await machine.runUntil(at.loop);
        hooks.inject(fault(at));
        await run();
        const regs = registers(machine.harts[0]);
        for (const [reg, value] of Object.entries(expected)) assert.is(BigInt.asIntN(64, regs[reg]), value);
      }));
  }

  test(`inject strikes after an exact number of instructions, or at once: ${tier}`, () =>
    withHooks({ tier }, PROGRAM, async ({ machine, at, hooks, run }) => {
      const { instret } = await machine.runUntil(at.loop);
      const later = hooks.inject({ instret: instret + BigInt(3 * TURN + 1), skip: 1 });
      const now = hooks.inject({ write: { reg: "a1", value: 5 } });
      assert.equal([later.fired, now.fired], [0, 1]);
      await run();
      const { a0, a1 } = registers(machine.harts[0]);
      assert.equal([a0, a1, later.fired], [9n, 15n, 1]);
    }));
}

test("a fault that makes no sense is refused", () =>
  withHooks({ tier: "wasm" }, "nop", ({ hooks }) => {
    assert.throws(() => hooks.inject({ at: 0 }), /exactly one of flip, set/);
    assert.throws(() => hooks.inject({ flip: { reg: "a00", bit: 1 } }), /did you mean 'a0'/);
    assert.throws(() => hooks.inject({ flip: { reg: "a0", bit: 64 } }), /from 0 to 63/);
    assert.throws(() => hooks.inject({ at: 0, skip: 1, stuck: true }), /only bits/);
    assert.throws(() => hooks.inject({ disk: { kind: "fail" } }), /no disk/);
  }));

test.after(closeMachines);
test.run();
