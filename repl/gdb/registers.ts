// A hart's registers by GDB's numbers, and the target description that tells GDB of them.

import { CSRS, FLOAT_REGISTERS, type HartView, INTEGER_REGISTERS, type Privilege } from "../../core/index.ts";

export interface Register {
  readonly feature: "cpu" | "fpu" | "csr" | "virtual";
  readonly name: string;
  readonly type: string;
  read(hart: HartView): bigint;
  write(hart: HartView, value: bigint): void;
}

export const REGISTER_BYTES = 8;
const PC = 32;
const FIRST_FLOAT = 33;
const FIRST_CSR = 65;
const PRIVILEGE = FIRST_CSR + 4096;
/** A `g` packet holds the integer registers and pc. */
export const GENERAL_REGISTERS = PC + 1;

const TYPES: Readonly<Record<string, string>> = {
  ra: "code_ptr",
  sp: "data_ptr",
  gp: "data_ptr",
  tp: "data_ptr",
  s0: "data_ptr",
};
const LEVELS: readonly (Privilege | undefined)[] = ["U", "S", undefined, "M"];

function listRegisters(): Map<number, Register> {
  const registers = new Map<number, Register>();
  for (const [index, name] of INTEGER_REGISTERS.entries()) {
    registers.set(index, {
      feature: "cpu",
      name: name === "s0" ? "fp" : name,
      type: TYPES[name] ?? "int",
      read: (hart) => hart.register(index),
      write: (hart, value) => hart.setRegister(index, value),
    });
  }
  registers.set(PC, {
    feature: "cpu",
    name: "pc",
    type: "code_ptr",
    read: (hart) => hart.pc,
    write(hart, value) {
      hart.pc = value;
    },
  });
  for (const [index, name] of FLOAT_REGISTERS.entries()) {
    registers.set(FIRST_FLOAT + index, {
      feature: "fpu",
      name,
      type: "ieee_double",
      read: (hart) => hart.floatRegister(index),
      write: (hart, value) => hart.setFloatRegister(index, value),
    });
  }
  for (const [name, number] of [...CSRS].sort((a, b) => a[1] - b[1])) {
    registers.set(FIRST_CSR + number, {
      feature: "csr",
      name,
      type: "int",
      read: (hart) => hart.csr(number),
      write: (hart, value) => hart.setCsr(number, value),
    });
  }
  return registers.set(PRIVILEGE, {
    feature: "virtual",
    name: "priv",
    type: "int",
    read: (hart) => BigInt(LEVELS.indexOf(hart.priv)),
    write(hart, value) {
      const priv = LEVELS[Number(value)];
      if (!priv) throw new RangeError(`there is no privilege ${value}`);
      hart.priv = priv;
    },
  });
}

export const REGISTERS: ReadonlyMap<number, Register> = listRegisters();

export function targetDescription(): string {
  const features = ["cpu", "fpu", "csr", "virtual"].map((feature) => {
    const lines = [...REGISTERS]
      .filter(([, register]) => register.feature === feature)
      .map(([number, { name, type }]) => `<reg name="${name}" bitsize="64" regnum="${number}" type="${type}"/>`);
    return `<feature name="org.gnu.gdb.riscv.${feature}">${lines.join("")}</feature>`;
  });
  const head = `<?xml version="1.0"?><!DOCTYPE target SYSTEM "gdb-target.dtd">`;
  return `${head}<target version="1.0"><architecture>riscv:rv64</architecture>${features.join("")}</target>`;
}
