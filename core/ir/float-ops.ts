// The floating-point ops. A value is an IEEE 754 bit pattern: a single in an i32, a double in an i64.
// Arithmetic rounds to nearest. Which NaN it gives is up to the host, until `fcanon` settles it.

import { BOTH, type OpInfo, UNTYPED } from "./op-info.ts";

export const canonicalNan = (bits: number): bigint => (bits === 32 ? 0x7fc0_0000n : 0x7ff8_0000_0000_0000n);

const scratch = new DataView(new ArrayBuffer(8));

export function floatFromBits(pattern: bigint, bits: number): number {
  scratch.setBigUint64(0, pattern, true);
  return bits === 32 ? scratch.getFloat32(0, true) : scratch.getFloat64(0, true);
}

/** Rounds to the width. A double has enough digits that a single's +, -, *, / and root round correctly through it. */
export function floatToBits(value: number, bits: number): bigint {
  if (Number.isNaN(value)) return canonicalNan(bits);
  if (bits === 64) scratch.setFloat64(0, value, true);
  else scratch.setFloat32(0, value, true);
  return BigInt.asUintN(bits, scratch.getBigUint64(0, true));
}

const signBit = (bits: number): bigint => 1n << BigInt(bits - 1);

function arithmetic(arity: 1 | 2, evaluate: (a: number, b: number) => number): OpInfo {
  return {
    outs: ["T"],
    ins: arity === 1 ? ["T"] : ["T", "T"],
    types: BOTH,
    evaluate: ([a, b = 0n], { bits }) => floatToBits(evaluate(floatFromBits(a, bits), floatFromBits(b, bits)), bits),
  };
}

function comparison(test: (a: number, b: number) => boolean): OpInfo {
  return {
    outs: ["i32"],
    ins: ["T", "T"],
    types: BOTH,
    evaluate: ([a, b], { bits }) => BigInt(test(floatFromBits(a, bits), floatFromBits(b, bits))),
  };
}

function roundToEven(value: number): number {
  const rounded = Math.round(value);
  return rounded - value === 0.5 && rounded % 2 !== 0 ? rounded - 1 : rounded;
}

/** A number that rounds to a single as `value` does. Going by the nearest double would round twice. */
function roundedOnce(value: bigint): number {
  if (value < 0n) return -roundedOnce(-value);
  return Number(value >> 53n && value & 0x7ffn ? (value & ~0x7ffn) | 0x800n : value);
}

function fromInteger(width: 32 | 64, isSigned: boolean): OpInfo {
  return {
    outs: ["T"],
    ins: [`i${width}`],
    types: BOTH,
    evaluate([a], { bits }) {
      const value = isSigned ? BigInt.asIntN(width, a) : a;
      return floatToBits(bits === 32 ? roundedOnce(value) : Number(value), bits);
    },
  };
}

/** Rounds towards zero and saturates. A NaN gives 0. */
function toInteger(width: 32 | 64, isSigned: boolean): OpInfo {
  return {
    outs: [`i${width}`],
    ins: ["T"],
    types: BOTH,
    evaluate([a], { bits }) {
      const value = Math.trunc(floatFromBits(a, bits));
      const [lowest, above] = isSigned ? [-(2 ** (width - 1)), 2 ** (width - 1)] : [0, 2 ** width];
      if (Number.isNaN(value)) return 0n;
      return value >= above ? BigInt(above) - 1n : BigInt(Math.max(value, lowest));
    },
  };
}

function resize(from: 32 | 64, to: 32 | 64): OpInfo {
  return {
    outs: [`i${to}`],
    ins: [`i${from}`],
    types: UNTYPED,
    evaluate: ([a]) => floatToBits(floatFromBits(a, from), to),
  };
}

export const FLOAT_OPS = {
  fadd: arithmetic(2, (a, b) => a + b),
  fsub: arithmetic(2, (a, b) => a - b),
  fmul: arithmetic(2, (a, b) => a * b),
  fdiv: arithmetic(2, (a, b) => a / b),
  fmin: arithmetic(2, Math.min),
  fmax: arithmetic(2, Math.max),
  fsqrt: arithmetic(1, Math.sqrt),
  ffloor: arithmetic(1, Math.floor),
  fceil: arithmetic(1, Math.ceil),
  ftrunc: arithmetic(1, Math.trunc),
  fnearest: arithmetic(1, roundToEven),
  /** `a * b + c`, rounded once. Only for a host on which `hostHasFma` holds, and never folded. */
  fmadd: { outs: ["T"], ins: ["T", "T", "T"], types: BOTH },
  fneg: { outs: ["T"], ins: ["T"], types: BOTH, evaluate: ([a], { bits }) => a ^ signBit(bits) },
  fabs: { outs: ["T"], ins: ["T"], types: BOTH, evaluate: ([a], { bits }) => a & ~signBit(bits) },
  /** Replaces any NaN by the canonical one. */
  fcanon: arithmetic(1, (a) => a),
  feq: comparison((a, b) => a === b),
  flt: comparison((a, b) => a < b),
  fle: comparison((a, b) => a <= b),
  fgt: comparison((a, b) => a > b),
  fge: comparison((a, b) => a >= b),
  itof32s: fromInteger(32, true),
  itof32u: fromInteger(32, false),
  itof64s: fromInteger(64, true),
  itof64u: fromInteger(64, false),
  ftoi32s: toInteger(32, true),
  ftoi32u: toInteger(32, false),
  ftoi64s: toInteger(64, true),
  ftoi64u: toInteger(64, false),
  fpromote: resize(32, 64),
  fdemote: resize(64, 32),
} satisfies Record<string, OpInfo>;
