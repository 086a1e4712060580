// The fast path from a guest address to a host address. Each probe leaves the address on the stack, or branches to `miss`.

import type { Value } from "../ir/ir.ts";
import { DATA } from "../memory/codes.ts";
import { Hart, PAGE_SHIFT, PAGE_SIZE, RAM_BASE, RAM_START, Shared, SIZES, TlbEntry } from "../memory/layout.ts";
import type { Code, WasmLabel } from "./code.ts";
import type { Operands } from "./operands.ts";

export interface Translation {
  readonly ramBytes: number;
  /** A `DATA` value, when the code is translated for one. */
  readonly dataMode: number | undefined;
}

/** `span` bytes that start `before` bytes below `address`. */
interface Range {
  readonly address: Value;
  readonly before: number;
  readonly span: number;
  readonly writes: boolean;
}

const ENTRY_SHIFT = Math.log2(TlbEntry.size);
const BANK_BYTES = SIZES.TLB_ENTRIES * TlbEntry.size;

function pushPlus(operands: Operands, address: Value, step: number): Code {
  operands.push(address);
  return step === 0 ? operands.code : operands.code.constant("i64", step).op("i64", "add");
}

/** Finds the entry of the range's first byte, and compares its tag with the bits `mask` of the byte at `probed`. */
function probeTlb(
  operands: Operands,
  bank: number | undefined,
  range: Range,
  probed: number,
  mask: number,
  miss: WasmLabel,
): void {
  const { code } = operands;
  const { address, before, writes } = range;
  const entry = operands.scratch("entry", "i32");
  pushPlus(operands, address, -before).convert("wrap");
  code.i32(PAGE_SHIFT - ENTRY_SHIFT).op("i32", "shr_u");
  code.i32((SIZES.TLB_ENTRIES - 1) << ENTRY_SHIFT).op("i32", "and");
  if (bank === undefined) {
    operands.pushEnv().memory("load", "i32", Hart.at.tlbBank);
    code.i32(BANK_BYTES).op("i32", "mul").op("i32", "add");
  }
  const base = operands.addEnv() + Hart.at.tlb + (bank ?? 0) * BANK_BYTES;
  code.tee(entry).memory("load", "i64", base + (writes ? TlbEntry.at.writeTag : TlbEntry.at.readTag));
  pushPlus(operands, address, probed).constant("i64", mask).op("i64", "and");
  code.op("i64", "ne").brIf(miss, -1);
  code.get(entry).memory("load", "i32", base + TlbEntry.at.addend);
  pushPlus(operands, address, -before).convert("wrap").op("i32", "add");
}

/** With no translation, a load needs only a range check and a store also the page's flags. Leaves the offset in RAM. */
function probeRam(operands: Operands, ramBytes: number, range: Range, isAligned: boolean, miss: WasmLabel): void {
  const { code } = operands;
  const { address, before, span, writes } = range;
  const offset = operands.scratch("offset", "i64");
  const missIfFlagged = (step: number): void => {
    code.get(offset).convert("wrap");
    if (step) code.i32(step).op("i32", "add");
    code.i32(PAGE_SHIFT).op("i32", "shr_u");
    code.memory("load", "i32", Shared.at.pageFlags, 1).brIf(miss, -1);
  };
  pushPlus(operands, address, -RAM_BASE - before).tee(offset);
  if (writes && isAligned) {
    // Rotating puts any misaligned bits at the top, where they fail the range check. So the store lies in one page.
    if (span > 1) code.constant("i64", Math.log2(span)).op("i64", "rotr");
    code.constant("i64", ramBytes / span - 1);
  } else code.constant("i64", ramBytes - span);
  code.op("i64", "gt_u").brIf(miss, -1);
  if (writes) missIfFlagged(0);
  if (writes && !isAligned) missIfFlagged(span - 1);
  code.get(offset).convert("wrap");
}

/** One compare covers page, permission and alignment. Returns what must be added to the address that it leaves. */
export function probeAccess(
  operands: Operands,
  { dataMode, ramBytes }: Translation,
  { address, bytes, writes }: { readonly address: Value; readonly bytes: number; readonly writes: boolean },
  miss: WasmLabel,
): number {
  const range = { address, before: 0, span: bytes, writes };
  if (dataMode === DATA.DIRECT) probeRam(operands, ramBytes, range, true, miss);
  else probeTlb(operands, dataMode, range, 0, -PAGE_SIZE | (bytes - 1), miss);
  return dataMode === DATA.DIRECT ? RAM_START : 0;
}

/** The first byte picks the entry and the last one is compared, so a range that crosses a page misses. */
export function probeRange(
  operands: Operands,
  { dataMode, ramBytes }: Translation,
  range: Range,
  miss: WasmLabel,
): void {
  if (dataMode !== DATA.DIRECT) {
    probeTlb(operands, dataMode, range, range.span - 1 - range.before, -PAGE_SIZE, miss);
    return;
  }
  probeRam(operands, ramBytes, range, false, miss);
  operands.code.i32(RAM_START).op("i32", "add");
}
