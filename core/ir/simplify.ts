// Constant folding and single-op simplification. A rule looks at one op alone and never makes it larger.

import { CONDITIONS, type Condition, holds } from "./conditions.ts";
import { bitsOf, type Constant, constant, type Op, type Type, type Value } from "./ir.ts";
import { byIndex, slotType } from "./ops.ts";

const ALL_ONES: Readonly<Record<Type, bigint>> = { i32: 2n ** 32n - 1n, i64: 2n ** 64n - 1n, v128: 2n ** 128n - 1n };

const isConstant = (value: Value): value is Constant => value.kind === "const";
const is = (value: Value, expected: bigint): boolean => value.kind === "const" && value.value === expected;

/** The outcome of a comparison, when it is known without running it. */
export function decide(condition: Condition, a: Value, b: Value): boolean | undefined {
  if (a.kind === "const" && b.kind === "const") return holds(condition, bitsOf(a.type), a.value, b.value);
  if (a === b) return CONDITIONS[condition].test(0n, 0n);
  if (is(b, 0n) && (condition === "ltu" || condition === "geu")) return condition === "geu";
  return undefined;
}

type Rule = (a: Value, b: Value, op: Op) => Value | undefined;

const rightZeroIsIdentity: Rule = (a, b) => (is(b, 0n) ? a : undefined);
const shift: Rule = (a, b) => (is(b, 0n) || is(a, 0n) ? a : undefined);
const division: Rule = (a, b) => (is(b, 1n) ? a : undefined);
const cancelling: Rule = (a, b, op) => (a === b ? constant(op.type, 0) : rightZeroIsIdentity(a, b, op));
const wholeField: Rule = (a, _, op) => (op.params[1] === bitsOf(op.type) ? a : undefined);

const RULES = byIndex<Rule>({
  add: rightZeroIsIdentity,
  sub: cancelling,
  xor: cancelling,
  mul: (a, b) => (is(b, 1n) ? a : is(b, 0n) ? b : undefined),
  div: division,
  divu: division,
  and: (a, b, op) => (a === b || is(b, ALL_ONES[op.type]) ? a : is(b, 0n) ? b : undefined),
  or: (a, b, op) => (a === b || is(b, 0n) ? a : is(b, ALL_ONES[op.type]) ? b : undefined),
  andc: cancelling,
  shl: shift,
  shr: shift,
  sar: shift,
  rotl: shift,
  rotr: shift,
  extract: wholeField,
  sextract: wholeField,
  setcond: (a, b, op) => {
    const outcome = decide(op.condition ?? "eq", a, b);
    return outcome === undefined ? undefined : constant(op.type, Number(outcome));
  },
  movcond: (a, b, op) => {
    const outcome = op.ins[2] === op.ins[3] || decide(op.condition ?? "eq", a, b);
    return outcome === undefined ? undefined : op.ins[outcome ? 2 : 3];
  },
});

/** The constant or input that a pure op's result always equals, if there is one. */
export function simplify(op: Op): Value | undefined {
  const { info } = op;
  if (!info.evaluate || info.outs.length > 1) return undefined;
  const { ins, params, condition, type } = op;
  if (op.name === "mov") return ins[0];
  if (ins[0].kind === "const" && ins.every(isConstant)) {
    const values = ins.map((input) => input.value);
    return constant(slotType(info.outs[0], type), info.evaluate(values, { bits: bitsOf(type), params, condition }));
  }
  const rule = RULES[info.index];
  if (!rule) return undefined;
  return info.commutative && ins[0].kind === "const" ? rule(ins[1], ins[0], op) : rule(ins[0], ins[1], op);
}
