// The numbers of the registers that a user names, as `a0` or as `x10`.

import { FLOAT_REGISTERS, INTEGER_REGISTERS } from "../../core/index.ts";

function numberAmong(names: readonly string[], prefix: string, name: string): number | undefined {
  const index = names.findIndex((own, number) => name === own || name === `${prefix}${number}`);
  return index < 0 ? undefined : index;
}

export const registerNumber = (name: string): number | undefined =>
  numberAmong(INTEGER_REGISTERS, "x", name === "fp" ? "s0" : name);

export const floatRegisterNumber = (name: string): number | undefined => numberAmong(FLOAT_REGISTERS, "f", name);
