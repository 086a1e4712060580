// A small guest in Hexagon's style, with 32-bit registers, pairs and predicates, and a way to run its instructions.

import { lowerInstruction } from "../../core/idef/lower-instruction.ts";
import { Program } from "../../core/idef/program.ts";
import { INT32, intType, UINT32 } from "../../core/idef/types.ts";
import { IrBuilder } from "../../core/ir/builder.ts";
import { i32 } from "../../core/ir/ir.ts";
import { optimize } from "../../core/ir/optimize.ts";
import { verify } from "../../core/ir/verify.ts";
import { Workbench } from "../../core/tools/workbench.ts";

const file = (prefix, count, type, offset) => ({
  prefix,
  names: Array.from({ length: count }, (_, n) => prefix + n),
  type,
  offset,
});
const R = file("r", 32, INT32, 0);
const P = file("p", 4, intType(8, false), 128);
const [single, pair] = [
  { file: R, width: 5, first: 0 },
  { file: R, width: 5, first: 0, isPair: true },
];
const predicate = { file: P, width: 2, first: 0 };

export const HEXAGON_LIKE = new Program({
  addressType: UINT32,
  registerFields: { RdV: single, RsV: single, RtV: single, RddV: pair, RssV: pair, PdV: predicate, PsV: predicate },
  namedRegisters: { SP: { file: R, index: 29 }, FP: { file: R, index: 30 }, P0: { file: P, index: 0 } },
  immediateStyle: (name) => ({ signed: name === "siV" || name === "riV" }),
});

export const PC = 0x1000;

/** With the word as a constant, as for a TB, or as a parameter, as for the interpreter. */
export function lower(instruction, word = undefined) {
  const builder = new IrBuilder();
  const exit = (_kind, address) => builder.perform("ret", [address]);
  lowerInstruction(
    instruction,
    { builder },
    { pc: i32(PC), word: word === undefined ? builder.param("i32", "word") : i32(word), exit },
  );
  builder.perform("ret", [i32(PC + 4)]);
  return builder.finish(instruction.name, "i32");
}

const workbench = new Workbench();
const offsetOf = (name) => (name[0] === "p" ? P.offset : 0) + 4 * Number(name.slice(1));

/** Runs it lowered both ways, as Wasm, and for a TB by the reference too. Gives the `wanted` registers of each run. */
export function runEveryWay(instruction, word, before, wanted) {
  const [known, unknown] = [lower(instruction, word), lower(instruction)];
  const runs = [
    ["interpret", known],
    ["runAsWasm", optimize(known)],
    ["runAsWasm", optimize(unknown)],
  ];
  return runs.map(([way, fn]) => {
    for (const { reason } of verify(fn)) throw new Error(reason);
    workbench.globals.bytes.fill(0);
    workbench.guest.bytes.set(Array.from({ length: 256 }, (_, index) => index));
    for (const [name, value] of Object.entries(before)) workbench.globals.write(offsetOf(name), 4, BigInt(value));
    const { ending } = workbench[way](fn, [BigInt(word)]);
    const read = (name) =>
      name === "ending" ? ending : Number(BigInt.asIntN(32, workbench.globals.read(offsetOf(name), 4)));
    return Object.fromEntries(wanted.map((name) => [name, read(name)]));
  });
}
