import { test } from "uvu";
import * as assert from "uvu/assert";
import { buildProgram } from "../../core/codegen/program.ts";
import { Decoder } from "../../core/idef/decoder.ts";
import { findRegion } from "../../core/tb/region.ts";
import { assemble, RAM } from "../support/assemble.ts";
import { closeMachines, runProgram, sharedMachine } from "../support/machines.ts";

test.after(closeMachines);

const BRANCHY = `
  entry: beqz a0, taken
  skipped: addi a1, a1, 1
  taken: addi a2, a2, 1
  last: ret`;

/** The labels that the region from `entry` holds, when only those in `warm` have been reached often. */
async function labelsInRegion(warm) {
  const machine = await sharedMachine();
  const program = buildProgram(machine.codegen.parts);
  const { bytes, labels } = assemble(BRANCHY);
  const code = new Uint8Array(4096);
  code.set(bytes);
  const labelAt = (offset) => Object.keys(labels).find((name) => labels[name] === BigInt(RAM) + BigInt(offset));
  const isWarm = (offset) => warm.includes(labelAt(offset));
  const decoder = new Decoder(program.instructions);
  const { nodes } = findRegion({ program, decoder, code, pc: labels.entry, mode: machine.harts[0].state.mode, isWarm });
  return nodes.map(({ offset }) => labelAt(offset));
}

test("a region leaves out the side of a branch that is cold", async () => {
  assert.equal(await labelsInRegion(["taken"]), ["entry", "taken", "last"]);
  assert.equal(await labelsInRegion(["skipped"]), ["entry", "skipped", "taken", "last"]);
  assert.equal(await labelsInRegion([]), ["entry"]);
});

test("a path that was cold when its loop was translated still runs", async () => {
  const { regs } = await runProgram(
    `li a0, 0; li a1, 30000000; li a2, 5000
     loop: blt a2, a1, next; addi a0, a0, 1
     next: addi a1, a1, -1; bnez a1, loop
     poweroff`,
    { tier: "auto" },
  );
  assert.is(regs.a0, 5000n);
});

test.run();
