// The vector ops. A vector has 128 bits, and the `lane` parameter is log2 of a lane's bytes. Shift
// counts wrap at the lane's width.

import { holds } from "./conditions.ts";
import { type Evaluation, type OpInfo, type Slot, UNTYPED } from "./op-info.ts";

const V = "v128";
const signed = BigInt.asIntN;

export const laneBits = (lane: number): number => 8 << lane;

/** Takes one unsigned lane of each vector input, and each scalar input whole. */
type LaneFunction = (ins: readonly bigint[], bits: number, context: Evaluation) => bigint;

function lanewise(ins: readonly Slot[], evaluateLane: LaneFunction, more: Partial<OpInfo> = {}): OpInfo {
  const evaluate = (values: readonly bigint[], context: Evaluation): bigint => {
    const bits = laneBits(context.params[0]);
    let result = 0n;
    for (let at = 0n; at < 128n; at += BigInt(bits)) {
      const lanes = values.map((value, index) => (ins[index] === V ? BigInt.asUintN(bits, value >> at) : value));
      result |= BigInt.asUintN(bits, evaluateLane(lanes, bits, context)) << at;
    }
    return result;
  };
  return { outs: [V], ins, params: ["lane"], types: UNTYPED, evaluate, ...more };
}

function whole(out: Slot, ins: readonly Slot[], evaluate: (ins: readonly bigint[]) => bigint): OpInfo {
  return { outs: [out], ins, types: UNTYPED, evaluate };
}

function clamp(value: bigint, bits: number, isSigned: boolean): bigint {
  const lowest = isSigned ? -(1n << BigInt(bits - 1)) : 0n;
  const highest = lowest + (1n << BigInt(bits)) - 1n;
  return value < lowest ? lowest : value > highest ? highest : value;
}

type Shift = (value: bigint, count: bigint, bits: number) => bigint;

const shl: Shift = (value, count) => value << count;
const shr: Shift = (value, count) => value >> count;
const sar: Shift = (value, count, bits) => signed(bits, value) >> count;
const rotl: Shift = (value, count, bits) => (value << count) | (value >> (BigInt(bits) - count));
const rotr: Shift = (value, count, bits) => rotl(value, BigInt(bits) - count, bits);

const shiftBy = (count: Slot, shift: Shift): OpInfo =>
  lanewise([V, count], ([a, b], bits) => shift(a, b % BigInt(bits), bits));

const shiftByParameter = (shift: Shift): OpInfo =>
  lanewise([V], ([a], bits, { params }) => shift(a, BigInt(params[1] % bits), bits), { params: ["lane", "count"] });

const compares: (...args: Parameters<LaneFunction>) => boolean = ([a, b], bits, { condition }) =>
  holds(condition ?? "eq", bits, a, b);

export const VECTOR_OPS = {
  /** `length` is 0 for 64 bits, which a load extends with zeros, and 1 for 128. */
  ld_vec: { outs: [V], ins: ["i32"], params: ["offset", "length"], types: UNTYPED },
  st_vec: { outs: [], ins: [V, "i32"], params: ["offset", "length"], types: UNTYPED, sideEffects: true },

  dup_vec: lanewise(["i64"], ([a]) => a),
  dupi_vec: lanewise(["i64"], ([a]) => a),
  dup2_vec: whole(V, ["i32", "i32"], ([low, high]) => (low | (high << 32n)) * ((1n << 64n) + 1n)),
  concat_i64_vec: whole(V, ["i64", "i64"], ([low, high]) => low | (high << 64n)),
  extrl_vec_i64: whole("i64", [V], ([a]) => a),
  extrh_vec_i64: whole("i64", [V], ([a]) => a >> 64n),
  /** One lane, extended with zeros. The index wraps. */
  lane_vec: {
    outs: ["i64"],
    ins: [V, "i64"],
    params: ["lane"],
    types: UNTYPED,
    evaluate: ([a, index], { params: [lane] }) =>
      BigInt.asUintN(laneBits(lane), a >> ((index * BigInt(laneBits(lane))) % 128n)),
  },

  add_vec: lanewise([V, V], ([a, b]) => a + b),
  sub_vec: lanewise([V, V], ([a, b]) => a - b),
  mul_vec: lanewise([V, V], ([a, b]) => a * b),
  neg_vec: lanewise([V], ([a]) => -a),
  abs_vec: lanewise([V], ([a], bits) => (signed(bits, a) < 0n ? -a : a)),
  smin_vec: lanewise([V, V], ([a, b], bits) => (signed(bits, a) < signed(bits, b) ? a : b)),
  smax_vec: lanewise([V, V], ([a, b], bits) => (signed(bits, a) > signed(bits, b) ? a : b)),
  umin_vec: lanewise([V, V], ([a, b], bits) => (holds("ltu", bits, a, b) ? a : b)),
  umax_vec: lanewise([V, V], ([a, b], bits) => (holds("gtu", bits, a, b) ? a : b)),
  ssadd_vec: lanewise([V, V], ([a, b], bits) => clamp(signed(bits, a) + signed(bits, b), bits, true)),
  sssub_vec: lanewise([V, V], ([a, b], bits) => clamp(signed(bits, a) - signed(bits, b), bits, true)),
  usadd_vec: lanewise([V, V], ([a, b], bits) => clamp(a + b, bits, false)),
  ussub_vec: lanewise([V, V], ([a, b], bits) => clamp(a - b, bits, false)),

  and_vec: whole(V, [V, V], ([a, b]) => a & b),
  or_vec: whole(V, [V, V], ([a, b]) => a | b),
  xor_vec: whole(V, [V, V], ([a, b]) => a ^ b),
  andc_vec: whole(V, [V, V], ([a, b]) => a & ~b),
  orc_vec: whole(V, [V, V], ([a, b]) => a | ~b),
  not_vec: whole(V, [V], ([a]) => ~a),

  shli_vec: shiftByParameter(shl),
  shri_vec: shiftByParameter(shr),
  sari_vec: shiftByParameter(sar),
  rotli_vec: shiftByParameter(rotl),
  shls_vec: shiftBy("i32", shl),
  shrs_vec: shiftBy("i32", shr),
  sars_vec: shiftBy("i32", sar),
  shlv_vec: shiftBy(V, shl),
  shrv_vec: shiftBy(V, shr),
  sarv_vec: shiftBy(V, sar),
  rotlv_vec: shiftBy(V, rotl),
  rotrv_vec: shiftBy(V, rotr),

  cmp_vec: lanewise([V, V], (...args) => (compares(...args) ? -1n : 0n), { hasCondition: true }),
  bitsel_vec: whole(V, [V, V, V], ([mask, a, b]) => (a & mask) | (b & ~mask)),
  cmpsel_vec: lanewise([V, V, V, V], (...args) => args[0][compares(...args) ? 2 : 3], { hasCondition: true }),
} satisfies Record<string, OpInfo>;
