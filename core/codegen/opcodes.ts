// Wasm's binary codes. They appear nowhere else. A code above 0xff is a prefix and a second byte.

export type ValueType = "i32" | "i64" | "f64" | "v128";
export type ScalarType = "i32" | "i64";

export const VALUE_TYPES: Readonly<Record<ValueType, number>> = { i32: 0x7f, i64: 0x7e, f64: 0x7c, v128: 0x7b };

export const FORMAT = {
  header: [0x00, 0x61, 0x73, 0x6d, 1, 0, 0, 0],
  section: { custom: 0, type: 1, import: 2, function: 3, export: 7, element: 9, code: 10 },
  kind: { function: 0, table: 1, memory: 2 },
  functionType: 0x60,
  functionReference: 0x70,
  noResult: 0x40,
  limits: { minimum: 0, shared: 3 },
  functionNames: 1,
} as const;

export const CONTROL = {
  unreachable: 0x00,
  block: 0x02,
  loop: 0x03,
  if: 0x04,
  else: 0x05,
  end: 0x0b,
  br: 0x0c,
  br_if: 0x0d,
  br_table: 0x0e,
  return: 0x0f,
  call: 0x10,
  call_indirect: 0x11,
  return_call: 0x12,
  return_call_indirect: 0x13,
  drop: 0x1a,
  select: 0x1b,
  localGet: 0x20,
  localSet: 0x21,
  localTee: 0x22,
  fence: 0xfe03,
} as const;

export const CONVERSIONS = { wrap: 0xa7, extend_s: 0xac, extend_u: 0xad } as const;

/** Names in the order of their codes, which start at `first`. */
function run<const Name extends string>(first: number, names: readonly Name[]): Record<Name, number> {
  return Object.fromEntries(names.map((name, index) => [name, first + index])) as Record<Name, number>;
}

const COMPARISONS = ["eqz", "eq", "ne", "lt_s", "lt_u", "gt_s", "gt_u", "le_s", "le_u", "ge_s", "ge_u"] as const;
/** Wasm's name for each of the IR's conditions. */
export const COMPARISON_OF = {
  eq: "eq",
  ne: "ne",
  lt: "lt_s",
  ge: "ge_s",
  le: "le_s",
  gt: "gt_s",
  ltu: "lt_u",
  geu: "ge_u",
  leu: "le_u",
  gtu: "gt_u",
} as const;

const ARITHMETIC = [
  ...(["clz", "ctz", "popcnt", "add", "sub", "mul", "div_s", "div_u", "rem_s", "rem_u"] as const),
  ...(["and", "or", "xor", "shl", "shr_s", "shr_u", "rotl", "rotr"] as const),
] as const;

export const NUMERIC = {
  i32: { const: 0x41, ...run(0x45, COMPARISONS), ...run(0x67, ARITHMETIC), ...run(0xc0, ["extend8_s", "extend16_s"]) },
  i64: { const: 0x42, ...run(0x50, COMPARISONS), ...run(0x79, ARITHMETIC), ...run(0xc2, ["extend8_s", "extend16_s"]) },
} as const;
export type NumericOp = Exclude<keyof typeof NUMERIC.i32, "const">;

const FLOAT_COMPARISONS = ["eq", "ne", "lt", "gt", "le", "ge"] as const;
const FLOAT_ARITHMETIC = [
  "abs",
  "neg",
  "ceil",
  "floor",
  "trunc",
  "nearest",
  "sqrt",
  "add",
  "sub",
  "mul",
  "div",
  "min",
  "max",
] as const;
const FLOAT_SOURCES = ["convert_i32_s", "convert_i32_u", "convert_i64_s", "convert_i64_u", "fromOtherWidth"] as const;

/** The codes for f32 and f64, by the integer type that holds their bits. */
export const FLOAT = {
  i32: {
    ...run(0x5b, FLOAT_COMPARISONS),
    ...run(0x8b, FLOAT_ARITHMETIC),
    ...run(0xb2, FLOAT_SOURCES),
    ...run(0xfc00, ["to_i32_s", "to_i32_u"]),
    ...run(0xfc04, ["to_i64_s", "to_i64_u"]),
    toBits: 0xbc,
    fromBits: 0xbe,
  },
  i64: {
    ...run(0x61, FLOAT_COMPARISONS),
    ...run(0x99, FLOAT_ARITHMETIC),
    ...run(0xb7, FLOAT_SOURCES),
    ...run(0xfc02, ["to_i32_s", "to_i32_u"]),
    ...run(0xfc06, ["to_i64_s", "to_i64_u"]),
    toBits: 0xbd,
    fromBits: 0xbf,
  },
} as const;
export type FloatOp = keyof typeof FLOAT.i32;

/** Codes by the type of the value and then by the number of bytes in memory. */
type ByWidth = Readonly<Record<ScalarType, Readonly<Record<number, number>>>>;

const atomicFamily = (first: number): ByWidth => ({
  i32: { 4: first, 1: first + 2, 2: first + 3 },
  i64: { 8: first + 1, 1: first + 4, 2: first + 5, 4: first + 6 },
});

export const DOUBLE_MEMORY = { load: 0x2b, store: 0x39 } as const;

export const MEMORY = {
  load: { i32: { 4: 0x28, 1: 0x2d, 2: 0x2f }, i64: { 8: 0x29, 1: 0x31, 2: 0x33, 4: 0x35 } },
  loadSigned: { i32: { 4: 0x28, 1: 0x2c, 2: 0x2e }, i64: { 8: 0x29, 1: 0x30, 2: 0x32, 4: 0x34 } },
  store: { i32: { 4: 0x36, 1: 0x3a, 2: 0x3b }, i64: { 8: 0x37, 1: 0x3c, 2: 0x3d, 4: 0x3e } },
  atomicLoad: atomicFamily(0xfe10),
  atomicStore: atomicFamily(0xfe17),
  add: atomicFamily(0xfe1e),
  and: atomicFamily(0xfe2c),
  or: atomicFamily(0xfe33),
  xor: atomicFamily(0xfe3a),
  xchg: atomicFamily(0xfe41),
  cmpxchg: atomicFamily(0xfe48),
} satisfies Record<string, ByWidth>;
export type MemoryOp = keyof typeof MEMORY;

/** Stands before each of the codes below, which are written as numbers and not as bytes. */
export const VECTOR_PREFIX = 0xfd;

/** The two lane accesses are those of i64x2. */
export const VECTOR = {
  load: 0x00,
  store: 0x0b,
  const: 0x0c,
  extract_lane: 0x1d,
  replace_lane: 0x1e,
  ...run(0x4d, ["not", "and", "andnot", "or", "xor", "bitselect"]),
  load64_zero: 0x5d,
} as const;

export const FLOAT_VECTOR = {
  f32x4: { splat: 0x13, extract_lane: 0x1f, relaxed_madd: 0x105 },
  f64x2: { splat: 0x14, extract_lane: 0x21, relaxed_madd: 0x107 },
} as const;

/** By log2 of a lane's bytes. Wasm lacks those that are left out, or -1. */
export const LANEWISE = {
  splat: [0x0f, 0x10, 0x11, 0x12],
  eq: [0x23, 0x2d, 0x37, 0xd6],
  ne: [0x24, 0x2e, 0x38, 0xd7],
  lt_s: [0x25, 0x2f, 0x39, 0xd8],
  lt_u: [0x26, 0x30, 0x3a],
  gt_s: [0x27, 0x31, 0x3b, 0xd9],
  gt_u: [0x28, 0x32, 0x3c],
  le_s: [0x29, 0x33, 0x3d, 0xda],
  le_u: [0x2a, 0x34, 0x3e],
  ge_s: [0x2b, 0x35, 0x3f, 0xdb],
  ge_u: [0x2c, 0x36, 0x40],
  abs: [0x60, 0x80, 0xa0, 0xc0],
  neg: [0x61, 0x81, 0xa1, 0xc1],
  shl: [0x6b, 0x8b, 0xab, 0xcb],
  shr_s: [0x6c, 0x8c, 0xac, 0xcc],
  shr_u: [0x6d, 0x8d, 0xad, 0xcd],
  add: [0x6e, 0x8e, 0xae, 0xce],
  add_sat_s: [0x6f, 0x8f],
  add_sat_u: [0x70, 0x90],
  sub: [0x71, 0x91, 0xb1, 0xd1],
  sub_sat_s: [0x72, 0x92],
  sub_sat_u: [0x73, 0x93],
  mul: [-1, 0x95, 0xb5, 0xd5],
  min_s: [0x76, 0x96, 0xb6],
  min_u: [0x77, 0x97, 0xb7],
  max_s: [0x78, 0x98, 0xb8],
  max_u: [0x79, 0x99, 0xb9],
} satisfies Record<string, readonly number[]>;
export type LanewiseOp = keyof typeof LANEWISE;
