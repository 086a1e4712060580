// The typing of conversions and operators. Mixed signedness is signed, a literal takes the other
// operand's type, and a shift follows its left operand.

import { CONDITIONS, type Condition } from "../ir/conditions.ts";
import type { OpName } from "../ir/ops.ts";
import { floatConstant, floatOperator, floatToInteger, negateFloat, toFloat } from "./floats.ts";
import { fail, type Place } from "./source.ts";
import { applyOp, isPure, type Node, retype } from "./tree.ts";
import {
  BOOL,
  commonType,
  DOUBLE,
  FLOAT,
  type FloatType,
  INT32,
  type IntType,
  LITERAL,
  literalTypeAlone,
  literalTypeBeside,
  promote,
  typeName,
  UINT32,
  UINT64,
  type ValueType,
  type VectorType,
  wrap,
} from "./types.ts";
import { compareLanes, lanewise, reinterpret, shiftLanes, vectorOperator } from "./vectors.ts";

export const literal = (value: bigint | number): Node => ({ kind: "const", type: LITERAL, value: BigInt(value) });

const literalValue = (node: Node): bigint | undefined =>
  node.kind === "const" && node.type === LITERAL ? node.value : undefined;

/** The node's integer type. A literal has one only beside `other`, or else by default. */
export function integerType(node: Node, at: Place, other?: ValueType): IntType {
  if (node.type.kind === "int") return node.type;
  const value = literalValue(node);
  if (value === undefined) fail(at, `expected an integer, but this is ${typeName(node.type)}`);
  return other?.kind === "int" ? literalTypeBeside(value, other) : literalTypeAlone(value);
}

export function toBool(node: Node, at: Place): Node {
  if (node.type === BOOL) return node;
  if (node.type.kind === "float") return floatOperator("!=", node, floatConstant(0, node.type), at);
  if (node.kind === "const") return { kind: "const", type: BOOL, value: wrap(node.value, BOOL) };
  const type = node.type.kind === "struct" ? UINT32 : integerType(node, at);
  return { kind: "compare", type: BOOL, condition: "ne", args: [node, { kind: "const", type, value: 0n }] };
}

function convertInteger(node: Node, from: IntType, to: IntType): Node {
  if (from === to) return node;
  if (to.bits === 64) {
    return from.bits === 64 ? retype(node, to) : applyOp(from.signed ? "ext_i32_i64" : "extu_i32_i64", to, node);
  }
  const low = from.bits === 64 ? applyOp("extrl_i64_i32", UINT32, node) : node;
  const alreadyFits = from.bits < to.bits && (to.signed || !from.signed);
  if (to.bits === 32 || alreadyFits) return retype(low, to);
  return applyOp(to.bits === 8 ? (to.signed ? "ext8s" : "ext8u") : to.signed ? "ext16s" : "ext16u", to, low);
}

/** An implicit conversion, as at an assignment. */
export function convert(node: Node, to: ValueType, at: Place): Node {
  if (to === BOOL) return toBool(node, at);
  if (to.kind === "float") return toFloat(node, node.type.kind === "float" ? node.type : integerType(node, at), to);
  if (to.kind === "int") {
    if (node.type.kind === "float") {
      fail(
        at,
        `this is a ${typeName(node.type)}; cast it to ${typeName(to)} for its value, or use bitsOf for its bits`,
      );
    }
    const from = integerType(node, at);
    return node.kind === "const"
      ? { kind: "const", type: to, value: wrap(node.value, to) }
      : convertInteger(node, from, to);
  }
  if (to.kind === "vector") {
    if (typeName(node.type) === typeName(to)) return node;
    if (node.type === LITERAL) return splat(node, to, at);
    fail(at, `expected ${typeName(to)}, but this is ${typeName(node.type)}; a cast keeps the bits`);
  }
  if (to.kind === "struct") {
    if (node.type.kind === "struct" && node.type.name === to.name) return node;
    if (literalValue(node) === 0n) return { kind: "const", type: to, value: 0n };
  }
  return fail(at, `expected ${typeName(to)}, but this is ${typeName(node.type)}`);
}

/** A scalar beside a vector stands in every lane. */
export function splat(node: Node, to: VectorType, at: Place): Node {
  return node.type.kind === "vector" ? convert(node, to, at) : lanewise("dup_vec", to, convert(node, UINT64, at));
}

export function cast(node: Node, to: ValueType, at: Place): Node {
  if (to.kind === "vector") return reinterpret(node.type === LITERAL ? convert(node, UINT64, at) : node, to, at);
  if (node.type.kind === "vector") return reinterpret(node, to, at);
  if (node.type.kind === "float" && to.kind === "int" && to !== BOOL) return convert(floatToInteger(node, to), to, at);
  const number = node.type.kind === "struct" ? retype(node, UINT32) : node;
  return to.kind === "struct" ? retype(convert(number, UINT32, at), to) : convert(number, to, at);
}

/** The type in which two operands meet. */
export function meetingType(a: Node, b: Node, at: Place): IntType {
  return commonType(integerType(a, at, b.type), integerType(b, at, a.type));
}

/** The floating-point type in which two operands meet, if either has one. */
export const floatTypeOf = (a: Node, b: Node): FloatType | undefined =>
  a.type === DOUBLE || b.type === DOUBLE ? DOUBLE : a.type === FLOAT || b.type === FLOAT ? FLOAT : undefined;

export const vectorTypeOf = (a: Node, b: Node): VectorType | undefined =>
  a.type.kind === "vector" ? a.type : b.type.kind === "vector" ? b.type : undefined;

/** Whether C would compare or divide these two as unsigned, where we take them as signed. */
export function differsFromC({ type: a }: Node, { type: b }: Node): boolean {
  if (a.kind !== "int" || b.kind !== "int" || a.signed === b.signed) return false;
  const [signed, unsigned] = a.signed ? [a, b] : [b, a];
  return unsigned.bits >= 32 && unsigned.bits >= signed.bits;
}

const addressOrMeetingType = (a: Node, b: Node, at: Place): ValueType =>
  [a.type, b.type].find((type) => type.kind === "struct") ?? meetingType(a, b, at);

interface Arithmetic {
  readonly signed: OpName;
  readonly unsigned?: OpName;
  readonly exact: (a: bigint, b: bigint) => bigint;
}

const ARITHMETIC: Readonly<Record<string, Arithmetic>> = {
  "+": { signed: "add", exact: (a, b) => a + b },
  "-": { signed: "sub", exact: (a, b) => a - b },
  "*": { signed: "mul", exact: (a, b) => a * b },
  "/": { signed: "div", unsigned: "divu", exact: (a, b) => (b === 0n ? -1n : a / b) },
  "%": { signed: "rem", unsigned: "remu", exact: (a, b) => (b === 0n ? a : a % b) },
  "&": { signed: "and", exact: (a, b) => a & b },
  "|": { signed: "or", exact: (a, b) => a | b },
  "^": { signed: "xor", exact: (a, b) => a ^ b },
  "<<": { signed: "shl", exact: (a, b) => a << (b & 63n) },
  ">>": { signed: "sar", unsigned: "shr", exact: (a, b) => a >> (b & 63n) },
};

const COMPARISONS: Readonly<Record<string, readonly [signed: Condition, unsigned: Condition]>> = {
  "==": ["eq", "eq"],
  "!=": ["ne", "ne"],
  "<": ["lt", "ltu"],
  "<=": ["le", "leu"],
  ">": ["gt", "gtu"],
  ">=": ["ge", "geu"],
};

function lanewiseOperator(operator: string, type: VectorType, left: Node, right: Node, at: Place): Node {
  const a = splat(left, type, at);
  if ((operator === "<<" || operator === ">>") && right.type.kind !== "vector") {
    return shiftLanes(operator, type, a, convert(right, INT32, at));
  }
  const b = splat(right, type, at);
  const condition = COMPARISONS[operator]?.[type.lane.signed ? 0 : 1];
  return condition ? compareLanes(condition, type, a, b) : vectorOperator(operator, type, a, b, at);
}

export function binaryOperator(operator: string, left: Node, right: Node, at: Place): Node {
  if (operator === "&&" || operator === "||") {
    return { kind: operator === "&&" ? "and" : "or", type: BOOL, args: [toBool(left, at), toBool(right, at)] };
  }
  const vector = vectorTypeOf(left, right);
  if (vector) return lanewiseOperator(operator, vector, left, right, at);
  const float = floatTypeOf(left, right);
  if (float) return floatOperator(operator, convert(left, float, at), convert(right, float, at), at);
  const [a, b] = [literalValue(left), literalValue(right)];
  const comparison = COMPARISONS[operator];
  if (comparison) {
    if (a !== undefined && b !== undefined) return toBool(literal(Number(CONDITIONS[comparison[0]].test(a, b))), at);
    const type = addressOrMeetingType(left, right, at);
    const condition = comparison[type.kind === "int" && type.signed ? 0 : 1];
    return { kind: "compare", type: BOOL, condition, args: [convert(left, type, at), convert(right, type, at)] };
  }
  const { signed, unsigned = signed, exact } = ARITHMETIC[operator];
  if (a !== undefined && b !== undefined) return literal(BigInt.asIntN(128, exact(a, b)));
  const isShift = operator === "<<" || operator === ">>";
  const type = isShift ? promote(integerType(left, at)) : meetingType(left, right, at);
  return applyOp(type.signed ? signed : unsigned, type, convert(left, type, at), convert(right, type, at));
}

export function unaryOperator(operator: string, operand: Node, at: Place): Node {
  if (operator === "!") return { kind: "not", type: BOOL, args: [toBool(operand, at)] };
  if (operator === "-" && operand.type.kind === "float") return negateFloat(operand, operand.type);
  if (operand.type.kind === "vector") {
    return operator === "-" ? lanewise("neg_vec", operand.type, operand) : applyOp("not_vec", operand.type, operand);
  }
  const value = literalValue(operand);
  if (value !== undefined) return literal(operator === "-" ? -value : ~value);
  const type = promote(integerType(operand, at));
  return applyOp(operator === "-" ? "neg" : "not", type, convert(operand, type, at));
}

export function conditional(test: Node, yes: Node, no: Node, at: Place): Node {
  if (test.type.kind === "vector") {
    const { type } = test;
    const isChosen = compareLanes("ne", type, test, splat(literal(0), type, at));
    return applyOp("bitsel_vec", type, isChosen, splat(yes, type, at), splat(no, type, at));
  }
  const condition = toBool(test, at);
  if (condition.kind === "const" && yes.type === LITERAL && no.type === LITERAL) return condition.value ? yes : no;
  if (yes.type.kind === "void" || no.type.kind === "void") {
    const type = yes.type.kind === "void" ? yes.type : no.type;
    return { kind: "conditional", type, pure: false, args: [condition, yes, no] };
  }
  const type = vectorTypeOf(yes, no) ?? floatTypeOf(yes, no) ?? addressOrMeetingType(yes, no, at);
  const arms = [convert(yes, type, at), convert(no, type, at)];
  return { kind: "conditional", type, pure: type.kind !== "vector" && arms.every(isPure), args: [condition, ...arms] };
}
