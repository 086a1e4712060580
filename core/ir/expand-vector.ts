// The expansions of vector ops. Wasm lacks some altogether, and others only for some lanes.

import { CONDITIONS, type Condition } from "./conditions.ts";
import type { Expander, Expansion, Input } from "./expander.ts";
import type { Op } from "./ir.ts";
import type { OpName } from "./ops.ts";
import { laneBits } from "./vector-ops.ts";

const [BYTES, HALVES, DOUBLES] = [0, 1, 3];

/** Shorthands for ops on one size of lane. */
function inLanes(emit: Expander, lane: number) {
  const bits = laneBits(lane);
  const op = (name: OpName, ...inputs: Input[]) => emit.with(name, inputs, [lane]);
  return { bits, op, signs: (value: Input) => op("sars_vec", value, bits - 1), top: 1n << BigInt(bits - 1) };
}

const byParameter =
  (name: OpName): Expansion =>
  (emit, [a], { params: [lane, count] }) =>
    emit.with(name, [a, count], [lane]);

/** Each bit of a lane's count chooses whether that lane moves by the bit's weight. */
const byEachLane =
  (name: OpName): Expansion =>
  (emit, [a, counts], { params: [lane] }) => {
    const { bits, op, signs } = inLanes(emit, lane);
    let result = a;
    for (let bit = 0; 1 << bit < bits; bit++) {
      const isSet = signs(op("shls_vec", counts, bits - 1 - bit));
      result = emit.op("bitsel_vec", isSet, emit.with(name, [result], [lane, 1 << bit]), result);
    }
    return result;
  };

const choosing =
  (condition: Condition): Expansion =>
  (emit, [a, b], { params }) =>
    emit.with("cmpsel_vec", [a, b, a, b], params, condition);

/** A sum overflows when its sign differs from that of both terms, and then takes the limit on their side. */
const saturating =
  (name: "add_vec" | "sub_vec"): Expansion =>
  (emit, [a, b], { params: [lane] }) => {
    const { op, signs, top } = inLanes(emit, lane);
    const wrapped = op(name, a, b);
    const other = emit.op("xor_vec", b, name === "add_vec" ? wrapped : a);
    const overflows = signs(emit.op("and_vec", emit.op("xor_vec", a, wrapped), other));
    return emit.op("bitsel_vec", overflows, emit.op("xor_vec", signs(a), op("dup_vec", top - 1n)), wrapped);
  };

export const VECTOR_EXPANSIONS: Partial<Record<OpName, Expansion>> = {
  dupi_vec: (emit, ins, { params }) => emit.with("dup_vec", ins, params),
  dup2_vec: (emit, ins) => emit.with("dup_vec", [emit.op("concat_i32_i64", ...ins)], [DOUBLES]),
  lane_vec(emit, [a, index], { params: [lane] }) {
    const scalar = emit.as("i64");
    const position = scalar.op("mul", index, laneBits(lane));
    const halves = [emit.op("extrl_vec_i64", a), emit.op("extrh_vec_i64", a)];
    const half = scalar.with("movcond", [scalar.op("and", position, 64), 0, ...halves], [], "eq");
    return scalar.with("extract", [scalar.op("shr", half, position)], [0, laneBits(lane)]);
  },
  orc_vec: (emit, [a, b]) => emit.op("or_vec", a, emit.op("not_vec", b)),
  shli_vec: byParameter("shls_vec"),
  shri_vec: byParameter("shrs_vec"),
  sari_vec: byParameter("sars_vec"),
  rotli_vec(emit, [a], { params: [lane, count] }) {
    const { op } = inLanes(emit, lane);
    return emit.op("or_vec", op("shls_vec", a, count), op("shrs_vec", a, -count));
  },
  shlv_vec: byEachLane("shli_vec"),
  shrv_vec: byEachLane("shri_vec"),
  sarv_vec: byEachLane("sari_vec"),
  rotlv_vec: byEachLane("rotli_vec"),
  rotrv_vec: (emit, [a, b], { params }) => emit.with("rotlv_vec", [a, emit.with("neg_vec", [b], params)], params),
  cmpsel_vec: (emit, [a, b, yes, no], { params, condition }) =>
    emit.op("bitsel_vec", emit.with("cmp_vec", [a, b], params, condition), yes, no),

  // Only where `wasmHasLanes` says so.
  mul_vec(emit, [a, b]) {
    const { op } = inLanes(emit, HALVES);
    const odd = op("dup_vec", 0xff00);
    const high = op("mul_vec", op("shrs_vec", a, 8), emit.op("and_vec", b, odd));
    return emit.op("bitsel_vec", odd, high, op("mul_vec", a, b));
  },
  smin_vec: choosing("lt"),
  smax_vec: choosing("gt"),
  umin_vec: choosing("ltu"),
  umax_vec: choosing("gtu"),
  ssadd_vec: saturating("add_vec"),
  sssub_vec: saturating("sub_vec"),
  usadd_vec: (emit, [a, b], { params }) =>
    emit.with("add_vec", [a, emit.with("umin_vec", [b, emit.op("not_vec", a)], params)], params),
  ussub_vec: (emit, [a, b], { params }) => emit.with("sub_vec", [emit.with("umax_vec", [a, b], params), b], params),
  cmp_vec(emit, ins, { params, condition = "ltu" }) {
    const { op, top } = inLanes(emit, DOUBLES);
    const biased = ins.map((input) => emit.op("xor_vec", input, op("dup_vec", top)));
    return emit.with("cmp_vec", biased, params, condition.slice(0, 2) as Condition);
  },
};

/** Whether Wasm has an op for its size of lane, although it has an expansion for other sizes. */
export function wasmHasLanes({ name, params: [lane], condition = "eq" }: Op): boolean {
  switch (name) {
    case "mul_vec":
      return lane !== BYTES;
    case "smin_vec":
    case "smax_vec":
    case "umin_vec":
    case "umax_vec":
      return lane !== DOUBLES;
    case "ssadd_vec":
    case "sssub_vec":
    case "usadd_vec":
    case "ussub_vec":
      return lane <= HALVES;
    case "cmp_vec":
      return lane !== DOUBLES || CONDITIONS[condition].signed || condition === "eq" || condition === "ne";
    default:
      return false;
  }
}
