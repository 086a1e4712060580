// Rewrites the ops that Wasm lacks in terms of those it has.

import { IrBuilder } from "./builder.ts";
import type { Condition } from "./conditions.ts";
import { VECTOR_EXPANSIONS, wasmHasLanes } from "./expand-vector.ts";
import { Expander, type Expansion } from "./expander.ts";
import { bitsOf, type IrFunction, makeOp, move, NONE, type Op, type Value } from "./ir.ts";
import { BSWAP_SIGN_EXTENDS, MEMOP_SIGNED, MEMOP_SIZE, MEMOP_SWAPPED, memopBytes } from "./memop.ts";
import { byIndex } from "./ops.ts";

const lowBits = (count: number): bigint => (1n << BigInt(count)) - 1n;

/** The high half of an unsigned product, by long multiplication of half-width digits. */
function multiplyHigh(emit: Expander, [a, b]: readonly Value[]): Value {
  const half = bitsOf(emit.type) / 2;
  const low = (value: Value): Value => emit.op("and", value, lowBits(half));
  const high = (value: Value): Value => emit.op("shr", value, half);
  const [aLow, aHigh, bLow, bHigh] = [low(a), high(a), low(b), high(b)];
  const first = emit.op("add", emit.op("mul", aHigh, bLow), high(emit.op("mul", aLow, bLow)));
  const second = emit.op("add", emit.op("mul", aLow, bHigh), low(first));
  return emit.op("add", emit.op("add", emit.op("mul", aHigh, bHigh), high(first)), high(second));
}

/** Swaps neighbouring bytes, then neighbouring pairs, and so on. The masks clear all above `bits`. */
function swapBytes(emit: Expander, value: Value, bits: number, extendsSign: boolean): Value {
  let result = bits === 8 ? emit.op("ext8u", value) : value;
  for (let width = 8; width < bits; width *= 2) {
    const even = lowBits(bits) / (lowBits(width) + 2n);
    const up = emit.op("shl", emit.op("and", result, even), width);
    result = emit.op("or", up, emit.op("and", emit.op("shr", result, width), even));
  }
  return extendsSign ? emit.with("sextract", [result], [0, bits]) : result;
}

const byteSwap =
  (bits: number): Expansion =>
  (emit, [a], { params: [flags] }) =>
    swapBytes(emit, a, bits, (flags & BSWAP_SIGN_EXTENDS) !== 0);

const choosing =
  (condition: Condition): Expansion =>
  (emit, [a, b]) =>
    emit.with("movcond", [a, b, a, b], NONE, condition);

const isBelow = (emit: Expander, a: Value, b: Value): Value => emit.with("setcond", [a, b], NONE, "ltu");

const joinPairs = (emit: Expander, [aLow, aHigh, bLow, bHigh]: readonly Value[]): Value[] => [
  emit.op("concat_i32_i64", aLow, aHigh),
  emit.op("concat_i32_i64", bLow, bHigh),
];

/** For an op with no output. It goes past the builder, which knows nothing of this function's labels. */
function replaceBy({ builder }: Expander, op: Op): readonly Value[] {
  builder.ops.push(op);
  return NONE;
}

const EXPANSIONS = byIndex<Expansion>({
  discard: () => NONE,
  neg: (emit, [a]) => emit.op("sub", 0, a),
  abs: (emit, [a]) => emit.with("movcond", [a, 0, emit.op("neg", a), a], NONE, "lt"),
  smin: choosing("lt"),
  smax: choosing("gt"),
  umin: choosing("ltu"),
  umax: choosing("gtu"),

  not: (emit, [a]) => emit.op("xor", a, -1),
  andc: (emit, [a, b]) => emit.op("and", a, emit.op("not", b)),
  orc: (emit, [a, b]) => emit.op("or", a, emit.op("not", b)),
  eqv: (emit, [a, b]) => emit.op("not", emit.op("xor", a, b)),
  nand: (emit, [a, b]) => emit.op("not", emit.op("and", a, b)),
  nor: (emit, [a, b]) => emit.op("not", emit.op("or", a, b)),

  ext8u: (emit, [a]) => emit.op("and", a, lowBits(8)),
  ext16u: (emit, [a]) => emit.op("and", a, lowBits(16)),
  ext32u: (emit, [a]) => emit.op("and", a, lowBits(32)),
  bswap16: byteSwap(16),
  bswap32: byteSwap(32),
  bswap64: byteSwap(64),
  extract: (emit, [a], { params: [pos, len] }) => emit.op("and", emit.op("shr", a, pos), lowBits(len)),
  sextract: (emit, [a], { type, params: [pos, len] }) =>
    emit.op("sar", emit.op("shl", a, bitsOf(type) - pos - len), bitsOf(type) - len),
  deposit(emit, [a, b], { params: [pos, len] }) {
    const field = lowBits(len) << BigInt(pos);
    return emit.op("or", emit.op("and", a, ~field), emit.op("and", emit.op("shl", b, pos), field));
  },
  extract2(emit, [low, high], { type, params: [pos] }) {
    if (pos % bitsOf(type) === 0) return pos === 0 ? low : high;
    return emit.op("or", emit.op("shr", low, pos), emit.op("shl", high, bitsOf(type) - pos));
  },

  trunc_i64_i32: (emit, [a]) => emit.op("extrl_i64_i32", a),
  extrh_i64_i32: (emit, [a]) => emit.op("extrl_i64_i32", emit.as("i64").op("shr", a, 32)),
  concat_i32_i64: (emit, ins) => emit.as("i64").op("concat32", ...ins.map((half) => emit.op("extu_i32_i64", half))),
  concat32: (emit, [low, high]) => emit.op("or", emit.op("ext32u", low), emit.op("shl", high, 32)),

  muluh: multiplyHigh,
  mulsh(emit, [a, b]) {
    // Read as unsigned, a negative factor adds the other factor to the high half.
    const excess = (factor: Value, other: Value): Value =>
      emit.op("and", emit.op("sar", factor, bitsOf(emit.type) - 1), other);
    return emit.op("sub", emit.op("sub", multiplyHigh(emit, [a, b]), excess(a, b)), excess(b, a));
  },
  mulu2: (emit, ins) => [emit.op("mul", ...ins), emit.op("muluh", ...ins)],
  muls2: (emit, ins) => [emit.op("mul", ...ins), emit.op("mulsh", ...ins)],
  add2(emit, [aLow, aHigh, bLow, bHigh]) {
    const low = emit.op("add", aLow, bLow);
    return [low, emit.op("add", emit.op("add", aHigh, bHigh), isBelow(emit, low, aLow))];
  },
  sub2: (emit, [aLow, aHigh, bLow, bHigh]) => [
    emit.op("sub", aLow, bLow),
    emit.op("sub", emit.op("sub", aHigh, bHigh), isBelow(emit, aLow, bLow)),
  ],
  setcond2: (emit, ins, { condition }) =>
    emit.op("extrl_i64_i32", emit.as("i64").with("setcond", joinPairs(emit, ins), NONE, condition)),
  brcond2: (emit, ins, op) => replaceBy(emit, makeOp("brcond", "i64", { ...op, ins: joinPairs(emit, ins) })),

  qemu_st8: (emit, ins, { params: [flags] }) =>
    replaceBy(emit, makeOp("qemu_st", "i32", { ins, params: [flags & ~(MEMOP_SIZE | MEMOP_SWAPPED)] })),
  ...VECTOR_EXPANSIONS,
});

const swappedLoad: Expansion = (emit, ins, { params: [flags] }) => {
  const loaded = emit.with("qemu_ld", ins, [flags & ~(MEMOP_SWAPPED | MEMOP_SIGNED)]);
  return swapBytes(emit, loaded, 8 * memopBytes(flags), (flags & MEMOP_SIGNED) !== 0);
};

const swappedStore: Expansion = (emit, [value, address], { type, params: [flags] }) => {
  const ins = [swapBytes(emit, value, 8 * memopBytes(flags), false), address];
  return replaceBy(emit, makeOp("qemu_st", type, { ins, params: [flags & ~MEMOP_SWAPPED] }));
};

function findExpansion(op: Op): Expansion | undefined {
  const { name } = op;
  if (name === "qemu_ld") return op.params[0] & MEMOP_SWAPPED ? swappedLoad : undefined;
  if (name === "qemu_st") return op.params[0] & MEMOP_SWAPPED ? swappedStore : undefined;
  const expansion = EXPANSIONS[op.info.index];
  return expansion && !wasmHasLanes(op) ? expansion : undefined;
}

export function expand(fn: IrFunction): IrFunction {
  if (!fn.ops.some(findExpansion)) return fn;
  const builder = new IrBuilder(fn);
  for (const op of fn.ops) {
    const count = builder.ops.length;
    const results = findExpansion(op)?.(new Expander(builder, op.type, findExpansion), op.ins, op);
    if (!results) builder.ops.push(op);
    else if ("kind" in results) {
      const last = builder.ops.length > count ? builder.ops[builder.ops.length - 1] : undefined;
      if (last?.outs[0] === results) last.outs = op.outs;
      else builder.ops.push(move(op.outs[0], results));
    } else {
      // One result may be an input that another output overwrites.
      const copies = results.map((result) => builder.temp(result.type));
      builder.ops.push(...copies.map((copy, index) => move(copy, results[index])));
      builder.ops.push(...copies.map((copy, index) => move(op.outs[index], copy)));
    }
  }
  return builder.finish(fn.name, fn.result);
}
