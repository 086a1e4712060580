// The Wasm for each IR op that needs no knowledge of the machine. An emitter leaves the op's result on the stack.

import { bitsOf, type Op } from "../ir/ir.ts";
import { memopBytes, RMW_OPERATIONS } from "../ir/memop.ts";
import { OPS, type OpName } from "../ir/ops.ts";
import { FLOAT_EMITTERS } from "./emit-float.ts";
import { VECTOR_EMITTERS } from "./emit-vector.ts";
import { COMPARISON_OF, type NumericOp } from "./opcodes.ts";
import type { Operands } from "./operands.ts";

export type Emitter = (operands: Operands, op: Op) => void;
export type Emitters = Partial<Record<OpName, Emitter>>;

/** Leaves an i32 that says whether the op's first two inputs meet its condition. */
export function emitComparison(operands: Operands, { ins, type, condition }: Op): void {
  operands.push(ins[0]);
  operands.push(ins[1]).op(type, COMPARISON_OF[condition ?? "eq"]);
}

const numeric =
  (name: NumericOp): Emitter =>
  (operands, op) =>
    operands.pushAll(op.ins).op(op.type, name);

/** Wasm traps on a zero divisor and on the quotient of the lowest number by -1, so those go round it. */
const division =
  (name: NumericOp): Emitter =>
  (operands, { ins, type }) => {
    const [a, b] = ins;
    const { code } = operands;
    const divide = (): unknown => operands.pushAll(ins).op(type, name);
    const divideOrNegate = (): void => {
      if (name !== "div_s") {
        divide();
        return;
      }
      operands.push(b).constant(type, -1).op(type, "eq");
      const negate = (): unknown => operands.push(a).constant(type, -1).op(type, "mul");
      code.if(-1, negate, divide, type);
    };
    const byZero = (): unknown => (name.startsWith("div") ? code.constant(type, -1) : operands.push(a));
    operands.push(b).op(type, "eqz");
    code.if(-1, byZero, divideOrNegate, type);
  };

const countZeros =
  (name: NumericOp): Emitter =>
  (operands, { ins: [value, ifZero], type }) => {
    operands.push(value).op(type, name);
    if (ifZero.kind === "const" && ifZero.value === BigInt(bitsOf(type))) return;
    operands.push(ifZero);
    operands.push(value).constant(type, 0).op(type, "ne").plain("select");
  };

const hostAccess: Emitter = (operands, op) => {
  const { bytes, signed } = op.info.access ?? { bytes: "T", signed: false };
  const kind = op.outs.length === 0 ? "store" : signed ? "loadSigned" : "load";
  operands.pushAll(op.ins.toReversed()).memory(kind, op.type, op.params[0], bytes === "T" ? undefined : bytes);
};

const hostAccesses = Object.fromEntries(
  Object.entries(OPS).flatMap(([name, info]) => (info.access ? [[name, hostAccess]] : [])),
);

export const PORTABLE_EMITTERS: Emitters = {
  mov: (operands, op) => operands.push(op.ins[0]),
  add: numeric("add"),
  sub: numeric("sub"),
  mul: numeric("mul"),
  div: division("div_s"),
  divu: division("div_u"),
  rem: division("rem_s"),
  remu: division("rem_u"),
  and: numeric("and"),
  or: numeric("or"),
  xor: numeric("xor"),
  clz: countZeros("clz"),
  ctz: countZeros("ctz"),
  ctpop: numeric("popcnt"),
  shl: numeric("shl"),
  shr: numeric("shr_u"),
  sar: numeric("shr_s"),
  rotl: numeric("rotl"),
  rotr: numeric("rotr"),
  ext8s: numeric("extend8_s"),
  ext16s: numeric("extend16_s"),
  ext32s: (operands, op) => operands.push(op.ins[0]).convert("wrap").convert("extend_s"),
  ext_i32_i64: (operands, op) => operands.push(op.ins[0]).convert("extend_s"),
  extu_i32_i64: (operands, op) => operands.push(op.ins[0]).convert("extend_u"),
  extrl_i64_i32: (operands, op) => operands.push(op.ins[0]).convert("wrap"),
  setcond(operands, op) {
    emitComparison(operands, op);
    if (op.type === "i64") operands.code.convert("extend_u");
  },
  movcond(operands, op) {
    operands.pushAll(op.ins.slice(2));
    emitComparison(operands, op);
    operands.code.plain("select");
  },
  ...FLOAT_EMITTERS,
  ...VECTOR_EMITTERS,
  ...hostAccesses,
  atomic_ld: (operands, { ins, type, params }) =>
    operands.pushAll(ins).memory("atomicLoad", type, params[0], memopBytes(params[1])),
  atomic_st: (operands, { ins, type, params }) =>
    operands.pushAll(ins.toReversed()).memory("atomicStore", type, params[0], memopBytes(params[1])),
  atomic_rmw: (operands, { ins, type, params }) =>
    operands.pushAll(ins).memory(RMW_OPERATIONS[params[2]], type, params[0], memopBytes(params[1])),
  atomic_cmpxchg: (operands, { ins, type, params }) =>
    operands.pushAll(ins).memory("cmpxchg", type, params[0], memopBytes(params[1])),
  mb: (operands) => operands.code.fence(),
  ret: (operands, op) => operands.pushAll(op.ins).plain("return"),
  call: emitCall,
};

/** Every function takes `env` first. */
export function emitCall(operands: Operands, { helper, ins }: Op): void {
  if (!helper) throw new Error("a call has no helper");
  operands.pushEnv();
  if (helper.indirect) {
    const [slot, ...args] = ins;
    operands
      .pushAll([...args, slot])
      .callIndirect({ params: ["i32", ...helper.params.slice(1)], result: helper.result });
  } else {
    operands.pushAll(ins).call({ name: helper.name, params: ["i32", ...helper.params], result: helper.result });
  }
}
