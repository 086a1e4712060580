// The Wasm for the floating-point ops. Values are bits on the stack; `Code` drops the reinterpretations
// that undo each other.

import { canonicalNan, type FLOAT_OPS } from "../ir/float-ops.ts";
import { bitsOf, type Op, type Type, type Value } from "../ir/ir.ts";
import type { Code } from "./code.ts";
import { FLOAT_VECTOR, type FloatOp } from "./opcodes.ts";
import type { Operands } from "./operands.ts";

type Emitter = (operands: Operands, op: Op) => void;

function pushFloats(operands: Operands, values: readonly Value[]): Code {
  for (const value of values) operands.push(value).float(value.type, "fromBits");
  return operands.code;
}

const givingInteger =
  (name: FloatOp): Emitter =>
  (operands, { ins, type }) =>
    pushFloats(operands, ins).float(type, name);

const givingFloat =
  (name: FloatOp): Emitter =>
  (operands, { ins, outs: [{ type }] }) =>
    pushFloats(operands, ins).float(type, name).float(type, "toBits");

const fromInteger =
  (name: FloatOp): Emitter =>
  (operands, { ins, type }) =>
    operands.pushAll(ins).float(type, name).float(type, "toBits");

/** Wasm has it only for vectors. `pushBits` pushes one of the three operands. */
export function emitMultiplyAdd(code: Code, type: Type, pushBits: (index: number) => void): void {
  const { splat, relaxed_madd, extract_lane } = FLOAT_VECTOR[type === "i32" ? "f32x4" : "f64x2"];
  for (const index of [0, 1, 2]) {
    pushBits(index);
    code.float(type, "fromBits").vector(splat);
  }
  code.vector(relaxed_madd).vector(extract_lane, 0).float(type, "toBits");
}

export const FLOAT_EMITTERS: Readonly<Record<keyof typeof FLOAT_OPS, Emitter>> = {
  fadd: givingFloat("add"),
  fsub: givingFloat("sub"),
  fmul: givingFloat("mul"),
  fdiv: givingFloat("div"),
  fmin: givingFloat("min"),
  fmax: givingFloat("max"),
  fsqrt: givingFloat("sqrt"),
  ffloor: givingFloat("floor"),
  fceil: givingFloat("ceil"),
  ftrunc: givingFloat("trunc"),
  fnearest: givingFloat("nearest"),
  fmadd: (operands, { ins, type }) => emitMultiplyAdd(operands.code, type, (index) => operands.push(ins[index])),
  fneg: givingFloat("neg"),
  fabs: givingFloat("abs"),
  fcanon(operands, { ins: [value], type }) {
    const { code } = operands;
    const canonical = (): unknown => code.constant(type, canonicalNan(bitsOf(type)));
    pushFloats(operands, [value, value]).float(type, "ne");
    code.if(-1, canonical, () => operands.push(value), type);
  },
  feq: givingInteger("eq"),
  flt: givingInteger("lt"),
  fle: givingInteger("le"),
  fgt: givingInteger("gt"),
  fge: givingInteger("ge"),
  itof32s: fromInteger("convert_i32_s"),
  itof32u: fromInteger("convert_i32_u"),
  itof64s: fromInteger("convert_i64_s"),
  itof64u: fromInteger("convert_i64_u"),
  ftoi32s: givingInteger("to_i32_s"),
  ftoi32u: givingInteger("to_i32_u"),
  ftoi64s: givingInteger("to_i64_s"),
  ftoi64u: givingInteger("to_i64_u"),
  fpromote: givingFloat("fromOtherWidth"),
  fdemote: givingFloat("fromOtherWidth"),
};
