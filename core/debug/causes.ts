// Trap causes in words.

import { hex } from "../describe.ts";

const INTERRUPT_BIT = 1n << 63n;

const INTERRUPTS: Readonly<Record<number, string>> = {
  1: "supervisor software interrupt",
  3: "machine software interrupt",
  5: "supervisor timer interrupt",
  7: "machine timer interrupt",
  9: "supervisor external interrupt",
  11: "machine external interrupt",
  13: "counter overflow interrupt",
};

const NOTHING_THERE = "where there is no memory or device, or which PMP forbids";

/** Each exception's name, and what happened, with `%` for the trap value. */
const EXCEPTIONS: Readonly<Record<number, readonly [name: string, story?: string]>> = {
  0: ["misaligned instruction address", "a jump to %"],
  1: ["instruction access fault", "a fetch from %, where there is no memory, or which PMP forbids"],
  2: ["illegal instruction", "% is no instruction, or is not allowed in that mode"],
  3: ["breakpoint"],
  4: ["misaligned load", "a load from %"],
  5: ["load access fault", `a load from %, ${NOTHING_THERE}`],
  6: ["misaligned store", "a store or AMO to %"],
  7: ["store access fault", `a store to %, ${NOTHING_THERE}`],
  8: ["ecall from U mode"],
  9: ["ecall from S mode"],
  11: ["ecall from M mode"],
  12: ["instruction page fault", "a fetch from %, which is not mapped as executable"],
  13: ["load page fault", "a load from %, which is not mapped as readable"],
  15: ["store page fault", "a store to %, which is not mapped as writable"],
};

/** Names a value of `mcause` or `scause`. */
export function causeName(cause: bigint): string {
  const code = Number(cause & ~INTERRUPT_BIT);
  return cause & INTERRUPT_BIT
    ? (INTERRUPTS[code] ?? `interrupt ${code}`)
    : (EXCEPTIONS[code]?.[0] ?? `exception ${code}`);
}

/** The name, and what the trap value says. */
export function explainCause(cause: bigint, value: bigint): string {
  const story = EXCEPTIONS[Number(cause)]?.[1];
  return story ? `${causeName(cause)} (${story.replace("%", hex(value))})` : causeName(cause);
}
