// The typing of floating-point conversions and operators. They follow C, except that a conversion to
// an integer saturates and needs a cast.

import { floatToBits } from "../ir/float-ops.ts";
import type { OpName } from "../ir/ops.ts";
import { fail, type Place } from "./source.ts";
import { applyOp, type Node } from "./tree.ts";
import { BOOL, DOUBLE, type FloatType, type IntType, irType, promote, type ValueType } from "./types.ts";

export const floatConstant = (value: number, type: FloatType): Node => ({
  kind: "const",
  type,
  value: floatToBits(value, type.bits),
});

/** An op that is named after the type of its inputs, and not of its result. */
function fromFloats(name: OpName, type: ValueType, ...args: Node[]): Node {
  return { kind: "op", name, type, opType: irType(args[0].type), args };
}

const widthAndSign = (type: IntType) => `${type.bits === 64 ? 64 : 32}${type.signed ? "s" : "u"}` as const;

/** `from` is the node's own type, or for a literal, one that holds it. */
export function toFloat(node: Node, from: IntType | FloatType, to: FloatType): Node {
  if (from === to) return node;
  if (from.kind === "float") return applyOp(to === DOUBLE ? "fpromote" : "fdemote", to, node);
  return applyOp(`itof${widthAndSign(from)}`, to, node.kind === "const" ? { ...node, type: from } : node);
}

/** Gives a 32-bit value when `to` is narrower. */
export const floatToInteger = (node: Node, to: IntType): Node =>
  fromFloats(`ftoi${widthAndSign(to)}`, promote(to), node);

export function negateFloat(node: Node, type: FloatType): Node {
  if (node.kind !== "const") return applyOp("fneg", type, node);
  return { ...node, value: node.value ^ (1n << BigInt(type.bits - 1)) };
}

const ARITHMETIC: Readonly<Record<string, OpName>> = { "+": "fadd", "-": "fsub", "*": "fmul", "/": "fdiv" };

/** Both operands have the same floating-point type. */
export function floatOperator(operator: string, a: Node, b: Node, at: Place): Node {
  switch (operator) {
    case "==":
      return fromFloats("feq", BOOL, a, b);
    case "!=":
      return { kind: "not", type: BOOL, args: [fromFloats("feq", BOOL, a, b)] };
    case "<":
      return fromFloats("flt", BOOL, a, b);
    case "<=":
      return fromFloats("fle", BOOL, a, b);
    case ">":
      return fromFloats("fgt", BOOL, a, b);
    case ">=":
      return fromFloats("fge", BOOL, a, b);
    default:
      return applyOp(ARITHMETIC[operator] ?? fail(at, `'${operator}' needs integers`), a.type, a, b);
  }
}
