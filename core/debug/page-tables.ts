// Reads a guest's page tables for display: one walk level by level, or all that they map. Nothing is written.

import { PAGE_SHIFT, PAGE_SIZE } from "../memory/layout.ts";
import type { PhysicalMemory } from "../memory/physical.ts";

export interface AddressSpace {
  /** Such as `Sv39`. */
  readonly mode: string;
  readonly levels: number;
  /** The physical address of the top table. */
  readonly root: bigint;
}

export interface WalkStep {
  /** The root has the highest level, and 4 KiB pages have level 0. */
  readonly level: number;
  readonly index: number;
  readonly entryAddress: bigint;
  readonly entry: bigint;
  /** The next table, or the page. */
  readonly target: bigint;
}

export type Walk = { readonly steps: readonly WalkStep[] } & (
  | { readonly physical: bigint; readonly pageBytes: bigint }
  | { readonly fault: string }
);

export interface Mapping {
  readonly virtual: bigint;
  readonly physical: bigint;
  readonly bytes: bigint;
  /** As `pteFlags` gives them, without A and D, which differ from page to page. */
  readonly flags: string;
}

/** By the MODE field of `satp`. */
export const PAGING_MODES: Readonly<Record<number, string>> = { 0: "Bare", 8: "Sv39", 9: "Sv48", 10: "Sv57" };

const [V, R, W, X, U, A, D] = [1n, 2n, 4n, 8n, 0x10n, 0x40n, 0x80n];
const INDEX_BITS = 9;
const ENTRY_BYTES = 8;
const SV39 = 8;
/** Tables that lead back to themselves map more than could ever be listed. */
const MAX_TABLES = 4096;

const shiftAt = (level: number): bigint => BigInt(PAGE_SHIFT + INDEX_BITS * level);
const targetOf = (entry: bigint): bigint => BigInt.asUintN(44, entry >> 10n) << BigInt(PAGE_SHIFT);
const isLeaf = (entry: bigint): boolean => (entry & (R | X)) !== 0n;
const canonical = (address: bigint, levels: number): bigint =>
  BigInt.asUintN(64, BigInt.asIntN(Number(shiftAt(levels)), address));

/** Such as `rw-u-ad`. */
export const pteFlags = (entry: bigint): string =>
  [..."rwxugad"].map((letter, index) => ((entry >> BigInt(index + 1)) & 1n ? letter : "-")).join("");

/** Gives nothing when `satp` has paging off. */
export function addressSpace(satp: bigint): AddressSpace | undefined {
  const mode = Number(satp >> 60n);
  if (mode === 0 || !(mode in PAGING_MODES)) return undefined;
  return { mode: PAGING_MODES[mode], levels: mode - SV39 + 3, root: BigInt.asUintN(44, satp) << BigInt(PAGE_SHIFT) };
}

function faultOf(entry: bigint, level: number): string | undefined {
  if (!(entry & V)) return "is not valid";
  if ((entry & (R | W)) === W) return "is writable but not readable, which is reserved";
  if (entry >> 54n) return "has reserved bits set";
  if (isLeaf(entry)) return targetOf(entry) % (1n << shiftAt(level)) ? "is a misaligned superpage" : undefined;
  if (level === 0) return "points to a table below the last level";
  return entry & (U | A | D) ? "points to a table but has U, A or D set" : undefined;
}

const readTable = (memory: PhysicalMemory, table: bigint): BigUint64Array | undefined =>
  memory.contains(table, PAGE_SIZE) ? new BigUint64Array(memory.read(table, PAGE_SIZE).buffer) : undefined;

export function walkPages(memory: PhysicalMemory, { mode, levels, root }: AddressSpace, address: bigint): Walk {
  const steps: WalkStep[] = [];
  if (canonical(address, levels) !== address) {
    return { steps, fault: `in ${mode}, bits 63 to ${shiftAt(levels)} must equal bit ${shiftAt(levels) - 1n}` };
  }
  for (let level = levels - 1, table = root; ; level--) {
    const index = Number(BigInt.asUintN(INDEX_BITS, address >> shiftAt(level)));
    const entry = readTable(memory, table)?.[index];
    if (entry === undefined) return { steps, fault: `the level ${level} table is not in RAM` };
    const target = targetOf(entry);
    steps.push({ level, index, entryAddress: table + BigInt(index * ENTRY_BYTES), entry, target });
    const fault = faultOf(entry, level);
    if (fault) return { steps, fault: `the level ${level} entry ${fault}` };
    const pageBytes = 1n << shiftAt(level);
    if (isLeaf(entry)) return { steps, physical: target + (address % pageBytes), pageBytes };
    table = target;
  }
}

/** In order of address. Neighbours with the same flags are joined when their physical pages are neighbours too. */
export function listMappings(
  memory: PhysicalMemory,
  { levels, root }: AddressSpace,
): { readonly mappings: readonly Mapping[]; readonly isComplete: boolean } {
  const mappings: Mapping[] = [];
  let tables = 0;
  const add = (next: Mapping): void => {
    const last = mappings.at(-1);
    const continues =
      last && last.virtual + last.bytes === next.virtual && last.physical + last.bytes === next.physical;
    if (continues && last.flags === next.flags)
      mappings[mappings.length - 1] = { ...last, bytes: last.bytes + next.bytes };
    else mappings.push(next);
  };
  const visit = (table: bigint, level: number, base: bigint): void => {
    if (++tables > MAX_TABLES) return;
    readTable(memory, table)?.forEach((entry, index) => {
      if (entry === 0n || tables > MAX_TABLES || faultOf(entry, level)) return;
      const virtual = canonical(base + (BigInt(index) << shiftAt(level)), levels);
      const physical = targetOf(entry);
      if (isLeaf(entry)) add({ virtual, physical, bytes: 1n << shiftAt(level), flags: pteFlags(entry).slice(0, -2) });
      else visit(physical, level - 1, virtual);
    });
  };
  visit(root, levels - 1, 0n);
  return { mappings, isComplete: tables <= MAX_TABLES };
}
