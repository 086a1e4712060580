// The Wasm SIMD for the vector ops that need no expansion.

import type { Op } from "../ir/ir.ts";
import type { OpName } from "../ir/ops.ts";
import { COMPARISON_OF, LANEWISE, type LanewiseOp, VECTOR } from "./opcodes.ts";
import type { Operands } from "./operands.ts";

type Emitter = (operands: Operands, op: Op) => void;

const DOUBLES = 3;

const lanewise =
  (name: LanewiseOp): Emitter =>
  (operands, { ins, params: [lane] }) =>
    operands.pushAll(ins).vector(LANEWISE[name][lane]);

const bitwise =
  (name: keyof typeof VECTOR): Emitter =>
  (operands, { ins }) =>
    operands.pushAll(ins).vector(VECTOR[name]);

export const VECTOR_EMITTERS: Partial<Record<OpName, Emitter>> = {
  ld_vec: (operands, { ins, params: [offset, length] }) =>
    operands.pushAll(ins).vector(length ? VECTOR.load : VECTOR.load64_zero, 0, offset),
  st_vec(operands, { ins: [value, address], params: [offset, length] }) {
    const code = operands.pushAll([address, value]);
    if (length) code.vector(VECTOR.store, 0, offset);
    else code.vector(VECTOR.extract_lane, 0).memory("store", "i64", offset);
  },
  dup_vec(operands, { ins, params: [lane] }) {
    const code = operands.pushAll(ins);
    if (lane !== DOUBLES) code.convert("wrap");
    code.vector(LANEWISE.splat[lane]);
  },
  concat_i64_vec(operands, { ins: [low, high] }) {
    operands.push(low).vector(LANEWISE.splat[DOUBLES]);
    operands.push(high).vector(VECTOR.replace_lane, 1);
  },
  extrl_vec_i64: (operands, { ins }) => operands.pushAll(ins).vector(VECTOR.extract_lane, 0),
  extrh_vec_i64: (operands, { ins }) => operands.pushAll(ins).vector(VECTOR.extract_lane, 1),
  add_vec: lanewise("add"),
  sub_vec: lanewise("sub"),
  mul_vec: lanewise("mul"),
  neg_vec: lanewise("neg"),
  abs_vec: lanewise("abs"),
  smin_vec: lanewise("min_s"),
  smax_vec: lanewise("max_s"),
  umin_vec: lanewise("min_u"),
  umax_vec: lanewise("max_u"),
  ssadd_vec: lanewise("add_sat_s"),
  sssub_vec: lanewise("sub_sat_s"),
  usadd_vec: lanewise("add_sat_u"),
  ussub_vec: lanewise("sub_sat_u"),
  and_vec: bitwise("and"),
  or_vec: bitwise("or"),
  xor_vec: bitwise("xor"),
  andc_vec: bitwise("andnot"),
  not_vec: bitwise("not"),
  shls_vec: lanewise("shl"),
  shrs_vec: lanewise("shr_u"),
  sars_vec: lanewise("shr_s"),
  cmp_vec: (operands, op) => lanewise(COMPARISON_OF[op.condition ?? "eq"])(operands, op),
  bitsel_vec: (operands, { ins: [mask, yes, no] }) => operands.pushAll([yes, no, mask]).vector(VECTOR.bitselect),
};
