// The typing of vector operators, which work lane by lane. A 64-bit vector is the low half of a
// 128-bit one whose other half nothing reads.

import type { Condition } from "../ir/conditions.ts";
import type { OpName } from "../ir/ops.ts";
import { fail, type Place } from "./source.ts";
import { applyOp, type Node, retype } from "./tree.ts";
import { typeName, UINT64, type ValueType, type VectorType, vectorType } from "./types.ts";

const laneParameter = ({ lane }: VectorType): number[] => [Math.log2(lane.bits / 8)];

export function lanewise(name: OpName, type: VectorType, ...args: Node[]): Node {
  return { kind: "op", name, type, params: laneParameter(type), args };
}

const TWO_HALVES = vectorType(UINT64, 128);

/** Between a vector and a `uint64_t` or another vector of its size, keeping the bits. */
export function reinterpret(node: Node, to: ValueType, at: Place): Node {
  const { type } = node;
  if (!("bits" in type && "bits" in to && type.bits === to.bits) || type.kind === "float" || to.kind === "float") {
    fail(at, `${typeName(type)} cannot be cast to ${typeName(to)}: it takes an integer or a vector of the same size`);
  }
  if (to.kind !== "vector") return applyOp("extrl_vec_i64", to, node);
  return retype(type.kind === "vector" ? node : lanewise("dup_vec", TWO_HALVES, node), to);
}

/** `index` is a `uint64_t`, and wraps. */
function wrapIndex({ bits, lane }: VectorType, index: Node): Node {
  return applyOp("and", UINT64, index, { kind: "const", type: UINT64, value: BigInt(bits / lane.bits - 1) });
}

/** Gives the lane's bits as a `uint64_t`. */
export function readLane(vector: Node, type: VectorType, index: Node): Node {
  const args = [vector, wrapIndex(type, index)];
  return { kind: "op", name: "lane_vec", type: UINT64, params: laneParameter(type), args };
}

/** `vector` with one lane taken from `other`. */
export function replaceLane(vector: Node, type: VectorType, index: Node, other: Node): Node {
  let value = 0n;
  for (let at = 0; at < 128; at += type.lane.bits) value |= BigInt(at / type.lane.bits) << BigInt(at);
  const numbers: Node = { kind: "const", type, value };
  const isChosen = compareLanes("eq", type, numbers, lanewise("dup_vec", type, wrapIndex(type, index)));
  return applyOp("bitsel_vec", type, isChosen, other, vector);
}

/** Gives all ones in each lane where the condition holds. */
export function compareLanes(condition: Condition, type: VectorType, ...args: Node[]): Node {
  return { kind: "op", name: "cmp_vec", type, params: laneParameter(type), condition, args };
}

const LANEWISE: Readonly<Record<string, OpName>> = { "+": "add_vec", "-": "sub_vec", "*": "mul_vec", "<<": "shlv_vec" };
const BITWISE: Readonly<Record<string, OpName>> = { "&": "and_vec", "|": "or_vec", "^": "xor_vec" };

/** Both operands have the type. */
export function vectorOperator(operator: string, type: VectorType, a: Node, b: Node, at: Place): Node {
  if (BITWISE[operator]) return applyOp(BITWISE[operator], type, a, b);
  if (operator === ">>") return lanewise(type.lane.signed ? "sarv_vec" : "shrv_vec", type, a, b);
  return lanewise(LANEWISE[operator] ?? fail(at, `vectors have no '${operator}'`), type, a, b);
}

/** `count` is a 32-bit integer. */
export function shiftLanes(operator: "<<" | ">>", type: VectorType, a: Node, count: Node): Node {
  return lanewise(operator === "<<" ? "shls_vec" : type.lane.signed ? "sars_vec" : "shrs_vec", type, a, count);
}

export const joinHalves = (low: Node, high: Node): Node => applyOp("concat_i64_vec", TWO_HALVES, low, high);
