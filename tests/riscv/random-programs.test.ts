// The tier is invisible: a random program ends in the same state, after as many instructions, in each.
// HARTSCOPE_SEEDS=N tries N programs.

import { test } from "uvu";
import * as assert from "uvu/assert";
import { closeMachines, sharedMachine } from "../support/machines.ts";
import { randomGuest, runRandomGuest } from "../support/random-guest.ts";

test.after(closeMachines);

const SEEDS = Number(process.env.HARTSCOPE_SEEDS ?? 16);
const CSRS = ["mstatus", "mepc", "mcause", "mtval", "minstret", "mcycle"];

async function finalState(program, options) {
  const machine = await sharedMachine(options);
  const result = await runRandomGuest(machine, program);
  const [hart] = machine.harts;
  return { ...result, pc: hart.pc, instret: hart.instret, csrs: CSRS.map((csr) => hart.csr(csr)) };
}

for (let seed = 1; seed <= SEEDS; seed++) {
  test(`program ${seed} ends alike when interpreted, translated and mixed`, async () => {
    const program = randomGuest(seed, { faults: true, isPaged: seed % 2 === 0 });
    const interpreted = await finalState(program, { tier: "interp" });
    assert.ok(interpreted.instret > 400n * 150n && interpreted.x30, "it ran every turn, and left a checksum");
    assert.equal(await finalState(program, { tier: "wasm" }), interpreted);
    assert.equal(await finalState(program, { tier: "auto", hotAfter: 5 }), interpreted);
  });
}

test.run();
