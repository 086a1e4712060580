// The comparisons that brcond, setcond and movcond can make.

export type Condition = "eq" | "ne" | "lt" | "ge" | "le" | "gt" | "ltu" | "geu" | "leu" | "gtu";

interface ConditionInfo {
  readonly inverse: Condition;
  readonly signed: boolean;
  readonly test: (a: bigint, b: bigint) => boolean;
}

export const CONDITIONS: Readonly<Record<Condition, ConditionInfo>> = {
  eq: { inverse: "ne", signed: false, test: (a, b) => a === b },
  ne: { inverse: "eq", signed: false, test: (a, b) => a !== b },
  lt: { inverse: "ge", signed: true, test: (a, b) => a < b },
  ge: { inverse: "lt", signed: true, test: (a, b) => a >= b },
  le: { inverse: "gt", signed: true, test: (a, b) => a <= b },
  gt: { inverse: "le", signed: true, test: (a, b) => a > b },
  ltu: { inverse: "geu", signed: false, test: (a, b) => a < b },
  geu: { inverse: "ltu", signed: false, test: (a, b) => a >= b },
  leu: { inverse: "gtu", signed: false, test: (a, b) => a <= b },
  gtu: { inverse: "leu", signed: false, test: (a, b) => a > b },
};

/** Compares two values given in their unsigned form. */
export function holds(condition: Condition, bits: number, a: bigint, b: bigint): boolean {
  const { signed, test } = CONDITIONS[condition];
  return signed ? test(BigInt.asIntN(bits, a), BigInt.asIntN(bits, b)) : test(a, b);
}
