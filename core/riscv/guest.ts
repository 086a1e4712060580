// Describes RISC-V to the definition compiler, and lists the files that define it.

import { hostHasFma } from "../codegen/host-fma.ts";
import type { GuestDescription, ImmediateStyle, RegisterField, RegisterFile } from "../idef/guest.ts";
import { UINT64 } from "../idef/types.ts";
import { Hart } from "../memory/layout.ts";
import { CSR_NAMES, CSRS } from "./csrs.ts";
import { MISA } from "./extensions.ts";
import { FLOAT_REGISTERS, INTEGER_REGISTERS, instructionBytes } from "./registers.ts";

const X: RegisterFile = { prefix: "x", names: INTEGER_REGISTERS, type: UINT64, offset: Hart.at.x, zero: 0 };
const F: RegisterFile = {
  prefix: "f",
  names: FLOAT_REGISTERS,
  type: UINT64,
  offset: Hart.at.f,
  guard: "useFloatRegisters",
};

const full = (file: RegisterFile): RegisterField => ({ file, width: 5, first: 0 });
const compressed = (file: RegisterFile): RegisterField => ({ file, width: 3, first: 8 });

const hex = (value: number): string => `0x${value.toString(16)}`;

/** A style whose values have names. */
function named(names: readonly string[]): ImmediateStyle {
  return {
    signed: false,
    print: (value) => names[value],
    parse: (text) => (names.includes(text) ? names.indexOf(text) : undefined),
  };
}

const fenceSet = (bits: number): string => [..."iorw"].filter((_, index) => bits & (8 >> index)).join("") || "0";
const FENCE_SETS = named(Array.from({ length: 16 }, (_, bits) => fenceSet(bits)));

const ROUNDING_MODES = ["rne", "rtz", "rdn", "rup", "rmm", "5", "6", "dyn"];

/** A rounding mode that goes without saying when it is `usual`. */
function roundingMode(usual: string): ImmediateStyle {
  return {
    signed: false,
    print: (value) => (ROUNDING_MODES[value] === usual ? "" : ROUNDING_MODES[value]),
    parse: (text) => named(ROUNDING_MODES).parse?.(text || usual),
  };
}

const STYLES: Readonly<Record<string, ImmediateStyle>> = {
  shamt: { signed: false, print: hex },
  upper: { signed: false, print: hex },
  // c.lui's immediate is signed, but is written as the 20 bits that lui would hold.
  supper: {
    signed: true,
    print: (value) => hex(value & 0xfffff),
    parse: (text) => (Number(text) >= 0 && Number(text) <= 0xfffff ? (Number(text) << 12) >> 12 : undefined),
  },
  csr: { signed: false, print: (value) => CSR_NAMES.get(value) ?? hex(value), parse: (text) => CSRS.get(text) },
  rm: roundingMode("dyn"),
  idleRm: roundingMode("rne"),
  pred: FENCE_SETS,
  succ: FENCE_SETS,
  order: { ...named(["", ".rl", ".aq", ".aqrl"]), suffix: true },
};

export const RISCV: GuestDescription = {
  addressType: UINT64,
  instructionBytes,
  registerFields: {
    Rd: full(X),
    Rs1: full(X),
    Rs2: full(X),
    Rs3: full(X),
    Rdp: compressed(X),
    Rs1p: compressed(X),
    Rs2p: compressed(X),
    Fd: full(F),
    Fs1: full(F),
    Fs2: full(F),
    Fs3: full(F),
    Fdp: compressed(F),
    Fs2p: compressed(F),
  },
  namedRegisters: { RA: { file: X, index: 1 }, SP: { file: X, index: 2 }, FP: { file: X, index: 8 } },
  immediateStyle: (name) => (Object.hasOwn(STYLES, name) ? STYLES[name] : { signed: name.startsWith("simm") }),
};

export const RISCV_FILES: readonly URL[] = [
  "base",
  "softfloat",
  "hostfloat",
  "float",
  "status",
  "trap",
  "csr",
  "reset",
  "i",
  "m",
  "a",
  "f",
  "d",
  "c",
  "b",
  "zicond",
  "zicsr",
  "privileged",
].map((name) => new URL(`./${name}.idef`, import.meta.url));

export const RISCV_CONSTANTS: Readonly<Record<string, number | bigint>> = {
  MISA,
  // Only TBs depend on this, so a runtime that was generated on another host is still right.
  HOST_HAS_FMA: Number(hostHasFma()),
  ...Object.fromEntries([...CSRS].map(([name, number]) => [`CSR_${name.toUpperCase()}`, number])),
};
