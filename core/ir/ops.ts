// The one table of IR ops: operands, effects and, for pure ops, meaning. No op traps: division is
// total and shift counts wrap.

import { type Condition, holds } from "./conditions.ts";
import { FLOAT_OPS } from "./float-ops.ts";
import { BSWAP_SIGN_EXTENDS } from "./memop.ts";
import { BOTH, type Evaluation, NARROW, type OpInfo, type Slot, type Type, UNTYPED, WIDE } from "./op-info.ts";
import { VECTOR_OPS } from "./vector-ops.ts";

const signed = BigInt.asIntN;
const unsigned = BigInt.asUintN;
const shiftCount = (count: bigint, bits: number): bigint => count & BigInt(bits - 1);
const bitLength = (value: bigint): number => value.toString(2).length;

function unary(evaluate: (a: bigint, bits: number) => bigint, types = BOTH): OpInfo {
  return { outs: ["T"], ins: ["T"], types, evaluate: (ins, { bits }) => evaluate(ins[0], bits) };
}

function binary(evaluate: (a: bigint, b: bigint, bits: number) => bigint): OpInfo {
  return { outs: ["T"], ins: ["T", "T"], types: BOTH, evaluate: (ins, { bits }) => evaluate(ins[0], ins[1], bits) };
}

function commutative(evaluate: (a: bigint, b: bigint, bits: number) => bigint): OpInfo {
  return { ...binary(evaluate), commutative: true };
}

function conversion(from: Type, to: Type, evaluate: (a: bigint) => bigint): OpInfo {
  return { outs: [to], ins: [from], types: UNTYPED, evaluate: (ins) => evaluate(ins[0]) };
}

function bitField(
  ins: readonly Slot[],
  evaluate: (ins: readonly bigint[], pos: bigint, len: number) => bigint,
): OpInfo {
  return {
    outs: ["T"],
    ins,
    params: ["pos", "len"],
    types: BOTH,
    evaluate: (values, { params }) => evaluate(values, BigInt(params[0]), params[1]),
  };
}

function byteSwap(bits: number, types = BOTH): OpInfo {
  const evaluate = ([a]: readonly bigint[], { params: [flags] }: Evaluation): bigint => {
    let swapped = 0n;
    for (let at = 0n; at < bits; at += 8n) swapped = (swapped << 8n) | unsigned(8, a >> at);
    return flags & BSWAP_SIGN_EXTENDS ? signed(bits, swapped) : swapped;
  };
  return { outs: ["T"], ins: ["T"], params: ["flags"], types, evaluate };
}

const join = (low: bigint, high: bigint, bits: number): bigint => low | (high << BigInt(bits));

/** Each double word is two operands, the low half first. */
function doubleWord(evaluate: (a: bigint, b: bigint) => bigint): OpInfo {
  return {
    outs: ["T", "T"],
    ins: ["T", "T", "T", "T"],
    types: BOTH,
    evaluate: (ins, { bits }) => evaluate(join(ins[0], ins[1], bits), join(ins[2], ins[3], bits)),
  };
}

function rotateLeft(a: bigint, count: bigint, bits: number): bigint {
  const left = shiftCount(count, bits);
  return (a << left) | (a >> (BigInt(bits) - left));
}

function compares(ins: readonly bigint[], { condition, bits }: Evaluation): boolean {
  return holds(condition ?? "eq", bits, ins[0], ins[1]);
}

/** The test of `setcond2` and `brcond2`. */
export function comparesPairs(ins: readonly bigint[], condition: Condition | undefined): boolean {
  return holds(condition ?? "eq", 64, join(ins[0], ins[1], 32), join(ins[2], ins[3], 32));
}

function hostLoad(bytes: number | "T", isSigned: boolean, types = BOTH): OpInfo {
  return { outs: ["T"], ins: ["i32"], params: ["offset"], types, access: { bytes, signed: isSigned } };
}

function hostStore(bytes: number | "T", types = BOTH): OpInfo {
  return {
    outs: [],
    ins: ["T", "i32"],
    params: ["offset"],
    types,
    sideEffects: true,
    access: { bytes, signed: false },
  };
}

function hostAtomic(outs: readonly Slot[], ins: readonly Slot[], ...extra: string[]): OpInfo {
  return { outs, ins, params: ["offset", "memop", ...extra], types: BOTH, sideEffects: true };
}

function guestAccess(outs: readonly Slot[], ins: readonly Slot[], ...extra: string[]): OpInfo {
  return { outs, ins, params: ["memop", ...extra], types: BOTH, sideEffects: true, mayExit: true };
}

function control(info: Partial<OpInfo>): OpInfo {
  return { outs: [], ins: [], types: UNTYPED, sideEffects: true, ...info };
}

const TABLE = {
  mov: unary((a) => a, [...BOTH, "v128"]),
  /** Says that its operand is not read again before it is written. */
  discard: { outs: ["T"], ins: [], types: BOTH },

  add: commutative((a, b) => a + b),
  sub: binary((a, b) => a - b),
  neg: unary((a) => -a),
  mul: commutative((a, b) => a * b),
  muluh: commutative((a, b, bits) => (a * b) >> BigInt(bits)),
  mulsh: commutative((a, b, bits) => (signed(bits, a) * signed(bits, b)) >> BigInt(bits)),
  div: binary((a, b, bits) => (b === 0n ? -1n : signed(bits, a) / signed(bits, b))),
  divu: binary((a, b) => (b === 0n ? -1n : a / b)),
  rem: binary((a, b, bits) => (b === 0n ? a : signed(bits, a) % signed(bits, b))),
  remu: binary((a, b) => (b === 0n ? a : a % b)),
  abs: unary((a, bits) => (signed(bits, a) < 0n ? -a : a)),
  smin: commutative((a, b, bits) => (signed(bits, a) < signed(bits, b) ? a : b)),
  smax: commutative((a, b, bits) => (signed(bits, a) > signed(bits, b) ? a : b)),
  umin: commutative((a, b, bits) => (holds("ltu", bits, a, b) ? a : b)),
  umax: commutative((a, b, bits) => (holds("gtu", bits, a, b) ? a : b)),

  add2: doubleWord((a, b) => a + b),
  sub2: doubleWord((a, b) => a - b),
  mulu2: { ...binary((a, b) => a * b), outs: ["T", "T"] },
  muls2: { ...binary((a, b, bits) => signed(bits, a) * signed(bits, b)), outs: ["T", "T"] },

  and: commutative((a, b) => a & b),
  or: commutative((a, b) => a | b),
  xor: commutative((a, b) => a ^ b),
  not: unary((a) => ~a),
  andc: binary((a, b) => a & ~b),
  orc: binary((a, b) => a | ~b),
  eqv: commutative((a, b) => ~(a ^ b)),
  nand: commutative((a, b) => ~(a & b)),
  nor: commutative((a, b) => ~(a | b)),
  clz: binary((a, ifZero, bits) => (a === 0n ? ifZero : BigInt(bits - bitLength(a)))),
  ctz: binary((a, ifZero) => (a === 0n ? ifZero : BigInt(bitLength(a & -a) - 1))),
  ctpop: unary((a) => BigInt(a.toString(2).replaceAll("0", "").length)),

  shl: binary((a, b, bits) => a << shiftCount(b, bits)),
  shr: binary((a, b, bits) => a >> shiftCount(b, bits)),
  sar: binary((a, b, bits) => signed(bits, a) >> shiftCount(b, bits)),
  rotl: binary(rotateLeft),
  rotr: binary((a, b, bits) => rotateLeft(a, -b, bits)),

  ext8s: unary((a) => signed(8, a)),
  ext8u: unary((a) => unsigned(8, a)),
  ext16s: unary((a) => signed(16, a)),
  ext16u: unary((a) => unsigned(16, a)),
  ext32s: unary((a) => signed(32, a), WIDE),
  ext32u: unary((a) => unsigned(32, a), WIDE),
  bswap16: byteSwap(16),
  bswap32: byteSwap(32),
  bswap64: byteSwap(64, WIDE),
  extract: bitField(["T"], ([a], pos, len) => unsigned(len, a >> pos)),
  sextract: bitField(["T"], ([a], pos, len) => signed(len, a >> pos)),
  deposit: bitField(["T", "T"], ([a, b], pos, len) => (a & ~(unsigned(len, -1n) << pos)) | (unsigned(len, b) << pos)),
  extract2: {
    outs: ["T"],
    ins: ["T", "T"],
    params: ["pos"],
    types: BOTH,
    evaluate: ([low, high], { bits, params }) => join(low, high, bits) >> BigInt(params[0]),
  },

  ext_i32_i64: conversion("i32", "i64", (a) => signed(32, a)),
  extu_i32_i64: conversion("i32", "i64", (a) => a),
  extrl_i64_i32: conversion("i64", "i32", (a) => a),
  extrh_i64_i32: conversion("i64", "i32", (a) => a >> 32n),
  trunc_i64_i32: conversion("i64", "i32", (a) => a),
  concat_i32_i64: {
    outs: ["i64"],
    ins: ["i32", "i32"],
    types: UNTYPED,
    evaluate: ([low, high]) => join(low, high, 32),
  },
  concat32: { ...binary((low, high) => join(unsigned(32, low), high, 32)), types: WIDE },

  setcond2: {
    outs: ["T"],
    ins: ["T", "T", "T", "T"],
    types: NARROW,
    hasCondition: true,
    evaluate: (ins, context) => (comparesPairs(ins, context.condition) ? 1n : 0n),
  },
  setcond: {
    outs: ["T"],
    ins: ["T", "T"],
    types: BOTH,
    hasCondition: true,
    evaluate: (ins, context) => (compares(ins, context) ? 1n : 0n),
  },
  movcond: {
    outs: ["T"],
    ins: ["T", "T", "T", "T"],
    types: BOTH,
    hasCondition: true,
    evaluate: (ins, context) => (compares(ins, context) ? ins[2] : ins[3]),
  },

  ...FLOAT_OPS,
  ...VECTOR_OPS,

  // Host memory: the shared memory that holds the machine. These must not address a global.
  ld: hostLoad("T", false),
  ld8s: hostLoad(1, true),
  ld8u: hostLoad(1, false),
  ld16s: hostLoad(2, true),
  ld16u: hostLoad(2, false),
  ld32s: hostLoad(4, true, WIDE),
  ld32u: hostLoad(4, false, WIDE),
  st: hostStore("T"),
  st8: hostStore(1),
  st16: hostStore(2),
  st32: hostStore(4, WIDE),
  atomic_ld: hostAtomic(["T"], ["i32"]),
  atomic_st: hostAtomic([], ["T", "i32"]),
  atomic_rmw: hostAtomic(["T"], ["i32", "T"], "operation"),
  atomic_cmpxchg: hostAtomic(["T"], ["i32", "T", "T"]),

  // Guest memory, by virtual address. The atomic ones zero-extend the old value.
  qemu_ld: guestAccess(["T"], ["i64"]),
  qemu_st: guestAccess([], ["T", "i64"]),
  qemu_st8: { ...guestAccess([], ["T", "i64"]), types: NARROW },
  qemu_rmw: guestAccess(["T"], ["i64", "T"], "operation"),
  qemu_cmpxchg: guestAccess(["T"], ["i64", "T", "T"]),
  /** Gives the host address of `span` guest bytes that start `before` bytes below its input, or leaves the TB when they are not all in one page of plain RAM. */
  qemu_probe: {
    outs: ["i32"],
    ins: ["i64"],
    params: ["memop", "writes", "before", "span"],
    types: UNTYPED,
    sideEffects: true,
    mayExit: true,
  },
  /** Orders memory. The parameter is 1 when earlier stores must precede later loads. */
  mb: control({ params: ["storeLoad"] }),

  set_label: control({ flow: "label" }),
  br: control({ flow: "jump" }),
  /** The parameter is a hint: 1 when the branch is nearly always taken, -1 when nearly never. */
  brcond: control({ ins: ["T", "T"], params: ["hint"], types: BOTH, hasCondition: true, flow: "branch" }),
  brcond2: control({ ins: ["T", "T", "T", "T"], params: ["hint"], types: NARROW, hasCondition: true, flow: "branch" }),
  /** Jumps to the label that its input selects, or to the last label when out of range. */
  br_table: control({ ins: ["i32"], flow: "jump" }),
  /** Operands and effects come from the op's helper. */
  call: control({}),
  /** Takes the function's result, if it has one. */
  ret: control({ flow: "exit", mayExit: true }),
  /** Abandons the current instruction; why is already recorded in the machine's state. */
  unwind: control({ flow: "exit", mayExit: true }),

  /** Marks a guest instruction: its offset in the page, and how many before it are not yet paid for. */
  insn_start: control({ params: ["offset", "unpaid"] }),
  exit_tb: control({ params: ["reason"], flow: "exit", mayExit: true }),
  /** Jumps to the TB in a link slot, or goes on when the slot is empty. */
  goto_tb: control({ params: ["link"], mayExit: true }),
  /** Lets the following goto_tb jump only if the link was checked under the hart's current QASID. */
  asid_check: control({ params: ["link"] }),
  lookup_and_goto_ptr: control({ ins: ["i64"], flow: "exit", mayExit: true }),
  /** Runs the code at its first input, and goes on if that comes to a return_ptr of the second. Otherwise it leaves. */
  call_ptr: control({ ins: ["i64", "i64"], mayExit: true, clobbers: true }),
  /** The same for the TB in a link slot, which an asid_check may guard. Its input is the address to return to. */
  call_tb: control({ ins: ["i64"], params: ["link"], mayExit: true, clobbers: true }),
  /** Goes back to the latest call if that expects this address, and otherwise looks it up. */
  return_ptr: control({ ins: ["i64"], flow: "exit", mayExit: true }),
} satisfies Record<string, OpInfo>;

export type OpName = keyof typeof TABLE;

export interface OpEntry extends OpInfo {
  readonly name: OpName;
  /** Its place in the table, for passes to index their own arrays by. */
  readonly index: number;
}

/** Every entry has every field, so that the engine sees one shape of object. */
const ENTRIES = (Object.entries(TABLE) as [OpName, OpInfo][]).map(([name, info], index): OpEntry => {
  const { outs, ins, params, types, hasCondition, commutative, evaluate, flow } = info;
  const { sideEffects, mayExit, clobbers, access } = info;
  return {
    name,
    index,
    outs,
    ins,
    params,
    types,
    hasCondition,
    commutative,
    evaluate,
    flow,
    sideEffects,
    mayExit,
    clobbers,
    access,
  };
});
const BY_NAME = new Map(ENTRIES.map((entry) => [entry.name, entry]));

export const OPS = Object.fromEntries(BY_NAME) as Readonly<Record<OpName, OpEntry>>;
/** Faster than indexing `OPS`. */
export const entryOf = (name: OpName): OpEntry => BY_NAME.get(name) as OpEntry;
/** Lays a pass's own table out by `OpEntry.index`. */
export const byIndex = <T>(table: Partial<Record<OpName, T>>): (T | undefined)[] =>
  ENTRIES.map(({ name }) => table[name]);

export const slotType = (slot: Slot, type: Type): Type => (slot === "T" ? type : slot);
