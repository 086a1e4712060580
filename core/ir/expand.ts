// Rewrites the ops that Wasm lacks in terms of those it has.

import { IrBuilder } from "./builder.ts";
import { bitsOf, constant, type IrFunction, move, type Op, type Value } from "./ir.ts";
import type { OpName } from "./ops.ts";

/** Applies a two-input op of the expanded op's type; a number stands for a constant. */
type Apply = (name: OpName, a: Value | number | bigint, b: Value | number | bigint) => Value;
type Expansion = (apply: Apply, ins: readonly Value[], op: Op) => Value;

const lowBits = (count: number): bigint => (1n << BigInt(count)) - 1n;

/** The high half of an unsigned product, by long multiplication of half-width digits. */
const multiplyHigh: Expansion = (apply, [a, b], op) => {
  const half = bitsOf(op.type) / 2;
  const low = (value: Value): Value => apply("and", value, lowBits(half));
  const high = (value: Value): Value => apply("shr", value, half);
  const [aLow, aHigh, bLow, bHigh] = [low(a), high(a), low(b), high(b)];
  const first = apply("add", apply("mul", aHigh, bLow), high(apply("mul", aLow, bLow)));
  const second = apply("add", apply("mul", aLow, bHigh), low(first));
  return apply("add", apply("add", apply("mul", aHigh, bHigh), high(first)), high(second));
};

const EXPANSIONS: Partial<Record<OpName, Expansion>> = {
  neg: (apply, [a]) => apply("sub", 0, a),
  not: (apply, [a]) => apply("xor", a, -1),
  ext8u: (apply, [a]) => apply("and", a, lowBits(8)),
  ext16u: (apply, [a]) => apply("and", a, lowBits(16)),
  ext32u: (apply, [a]) => apply("and", a, lowBits(32)),
  extract: (apply, [a], { params: [pos, len] }) => apply("and", apply("shr", a, pos), lowBits(len)),
  sextract: (apply, [a], { type, params: [pos, len] }) =>
    apply("sar", apply("shl", a, bitsOf(type) - pos - len), bitsOf(type) - len),
  deposit: (apply, [a, b], { params: [pos, len] }) => {
    const field = lowBits(len) << BigInt(pos);
    return apply("or", apply("and", a, ~field), apply("and", apply("shl", b, pos), field));
  },
  muluh: multiplyHigh,
  mulsh: (apply, [a, b], op) => {
    // Read as unsigned, a negative factor adds the other factor to the high half.
    const excess = (factor: Value, other: Value): Value =>
      apply("and", apply("sar", factor, bitsOf(op.type) - 1), other);
    return apply("sub", apply("sub", multiplyHigh(apply, [a, b], op), excess(a, b)), excess(b, a));
  },
};

export function expand(fn: IrFunction): IrFunction {
  if (!fn.ops.some((op) => EXPANSIONS[op.name])) return fn;
  const builder = new IrBuilder(fn);
  for (const op of fn.ops) {
    const expansion = EXPANSIONS[op.name];
    if (!expansion) {
      builder.ops.push(op);
      continue;
    }
    const operand = (value: Value | number | bigint): Value =>
      typeof value === "object" ? value : constant(op.type, value);
    const apply: Apply = (name, a, b) => builder.binary(name, operand(a), operand(b));
    builder.ops.push(move(op.outs[0], expansion(apply, op.ins, op)));
  }
  return builder.finish(fn.name, fn.result);
}
