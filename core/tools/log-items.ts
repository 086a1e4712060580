// What `-d` can log.

import type { AddressRange } from "../tb/protocol.ts";

export const LOG_ITEMS = {
  in_asm: "the guest code of each TB",
  op: "the IR of each TB",
  op_opt: "the IR of each TB after optimising",
  out_asm: "the Wasm of each TB",
  exec: "each address that a jump or a trap leads to",
  cpu: "the registers at each of those addresses",
  int: "each interrupt and exception",
  mmu: "each miss of the data TLB",
  guest_errors: "each access that the board or PMP refuses",
  unimp: "each instruction and CSR that the emulator lacks",
} as const;
export type LogItem = keyof typeof LOG_ITEMS;

/** The items that the translator logs. Harts log the others. */
export const TRANSLATION_ITEMS: readonly LogItem[] = ["in_asm", "op", "op_opt", "out_asm"];

export interface LogChoice {
  readonly items: readonly LogItem[];
  /** Only code at these addresses is logged. */
  readonly ranges?: readonly AddressRange[];
}

export const isLogged = ({ ranges = [] }: LogChoice, pc: bigint): boolean =>
  ranges.length === 0 || ranges.some(([start, end]) => pc >= start && pc < end);

/** Sixteen digits with no prefix, as QEMU logs an address. */
export const hex16 = (value: bigint): string => value.toString(16).padStart(16, "0");
