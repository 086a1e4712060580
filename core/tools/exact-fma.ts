// A fused multiply-add in integers, as the reference for the `fmadd` op.

import { floatFromBits, floatToBits } from "../ir/float-ops.ts";

/** Takes and gives bit patterns. */
export function fusedMultiplyAdd(patterns: readonly bigint[], bits: number): bigint {
  const [a, b, c] = patterns.map((pattern) => floatFromBits(pattern, bits));
  if (!Number.isFinite(a) || !Number.isFinite(b) || a === 0 || b === 0) return floatToBits(a * b + c, bits);
  if (!Number.isFinite(c)) return floatToBits(c, bits);

  const [fraction, smallest] = bits === 32 ? [23, 149] : [52, 1074];
  /** The value as a multiple of the smallest number. */
  const scaled = (pattern: bigint): bigint => {
    const exponent = BigInt.asUintN(bits - 1, pattern) >> BigInt(fraction);
    const digits = BigInt.asUintN(fraction, pattern);
    const magnitude = exponent === 0n ? digits : (digits | (1n << BigInt(fraction))) << (exponent - 1n);
    return pattern >> BigInt(bits - 1) ? -magnitude : magnitude;
  };
  const exact = scaled(patterns[0]) * scaled(patterns[1]) + (scaled(patterns[2]) << BigInt(smallest));
  const magnitude = exact < 0n ? -exact : exact;
  const dropped = Math.max(smallest, magnitude.toString(2).length - fraction - 1);
  const isOdd = (magnitude >> BigInt(dropped)) & 1n;
  const rounded = (magnitude + (1n << BigInt(dropped - 1)) - 1n + isOdd) >> BigInt(dropped);
  return floatToBits((exact < 0n ? -1 : 1) * Number(rounded) * 2 ** (dropped - 2 * smallest), bits);
}
