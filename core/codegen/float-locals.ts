// Picks the 64-bit variables that are better kept in Wasm's f64 locals. The IR holds numbers as bits, and
// moving those between the host's integer and floating-point registers takes longer than adding them.
// Either kind of local keeps every bit, so the choice changes only the speed.

import { FLOAT_OPS } from "../ir/float-ops.ts";
import type { IrFunction, Op, Value } from "../ir/ir.ts";
import { byIndex } from "../ir/ops.ts";

const FLOAT_INFO = byIndex<unknown>(FLOAT_OPS);
const isDoubleOp = ({ type, info }: Op): boolean => type === "i64" && FLOAT_INFO[info.index] !== undefined;
const givesInteger = ({ name }: Op): boolean => /^f(toi|eq|lt|le|gt|ge)/.test(name);
const takesInteger = ({ name }: Op): boolean => name.startsWith("itof");

/** Those that meet a double-precision op, directly or through moves, and that no integer arithmetic assigns. */
export function findFloatVariables({ ops }: IrFunction): ReadonlySet<Value> {
  const floats = new Set<Value>();
  if (!ops.some(isDoubleOp)) return floats;
  const isIntegerOp = (op: Op): boolean =>
    isDoubleOp(op) ? givesInteger(op) : op.name !== "mov" && op.info.evaluate !== undefined;
  const integers = new Set<Value>(ops.filter(isIntegerOp).flatMap(({ outs }) => outs));
  const add = (value: Value): void => {
    if (value.kind !== "const" && value.type === "i64" && !integers.has(value)) floats.add(value);
  };
  for (const op of ops.filter(isDoubleOp))
    for (const value of takesInteger(op) ? op.outs : [...op.outs, ...op.ins]) add(value);

  const moves = ops.filter(({ name }) => name === "mov").map(({ outs, ins }) => [outs[0], ins[0]]);
  for (let known = 0; known < floats.size; ) {
    known = floats.size;
    for (const ends of moves) if (ends.some((end) => floats.has(end))) ends.forEach(add);
  }
  return floats;
}
