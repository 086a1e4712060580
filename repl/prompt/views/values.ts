// Shows what an expression gave: addresses with their symbols, bytes as a dump, and counts as tables with bars.

import { hex } from "../../../core/index.ts";
import { isOpaque } from "../../../plugins/index.ts";
import { bar, dim, grouped, heading, type Line, linesOf, styled, table } from "../../text.ts";
import type { Places } from "./places.ts";

const BYTES_PER_ROW = 16;
const MAX_DUMPED_BYTES = 4096;
const MAX_ROWS = 100;
/** A number below this is more likely a count than an address. */
const SMALLEST_ADDRESS = 0x10000n;

export function hexDump(bytes: Uint8Array, start = 0n): Line[] {
  const digits = Math.max(4, (start + BigInt(bytes.length)).toString(16).length);
  return Array.from({ length: Math.ceil(bytes.length / BYTES_PER_ROW) }, (_, index) => {
    const row = [...bytes.subarray(index * BYTES_PER_ROW, (index + 1) * BYTES_PER_ROW)];
    const pairs = row.map((byte, column) => (column === 8 ? " " : "") + byte.toString(16).padStart(2, "0"));
    const text = row.map((byte) => (byte >= 0x20 && byte < 0x7f ? String.fromCharCode(byte) : ".")).join("");
    const address = (start + BigInt(index * BYTES_PER_ROW)).toString(16).padStart(digits, "0");
    return [styled("number", address), "  ", pairs.join(" ").padEnd(3 * BYTES_PER_ROW), "  ", dim(text)];
  });
}

/** What a register's value may mean: a symbol, or a small number in decimal. */
export function meaningOf(value: bigint, places: Places): Line {
  const signed = BigInt.asIntN(64, value);
  const isSmall = (signed > 9n || signed < 0n) && signed < SMALLEST_ADDRESS && signed > -SMALLEST_ADDRESS;
  return (signed !== 0n && places.symbol(value)) || (isSmall ? dim(`(${signed})`) : "");
}

function showInteger(value: bigint, places: Places): Line {
  if (value < 0n) return styled("number", String(value));
  const meaning = meaningOf(value, places) || (value > 9n && value < 1n << 31n ? dim(`(${value})`) : "");
  return [styled("number", hex(value)), meaning && " ", meaning];
}

type Row = Readonly<Record<string, unknown>>;

const isScalar = (value: unknown): boolean => value === null || typeof value !== "object";
const isRecord = (value: unknown): value is Row =>
  typeof value === "object" && value !== null && Object.getPrototypeOf(value) === Object.prototype && !isOpaque(value);
const isFlatRecord = (value: unknown): value is Row =>
  isRecord(value) && Object.keys(value).length > 0 && Object.values(value).every(isScalar);

function cell(value: unknown, places: Places): Line {
  if (typeof value === "bigint") return value < 0n ? String(value) : places.address(value);
  return value === undefined ? "" : Number.isInteger(value) ? grouped(Number(value)) : String(value);
}

function showRows(all: readonly Row[], places: Places): Line[] {
  const rows = all.slice(0, MAX_ROWS);
  // An address is shown with its symbol anyway.
  const isNamed = (row: Row): boolean => Object.values(row).some((field) => typeof field === "bigint");
  const keys = [...new Set(rows.flatMap(Object.keys))].filter((key) => key !== "symbol" || !rows.every(isNamed));
  const counts = rows.map(({ count }) => (typeof count === "number" ? count : 0));
  const most = Math.max(...counts);
  const body = rows.map((row, index) => [...keys.map((key) => cell(row[key], places)), bar(counts[index], most)]);
  const alignment = keys.map((key) => (typeof rows[0][key] === "number" ? "r" : "l")).join("");
  const rest = all.length > rows.length ? [dim(`and ${grouped(all.length - rows.length)} more rows`)] : [];
  return [...table([heading(...keys), ...body], alignment), ...rest];
}

/** `text` is the sandbox's own rendering, which serves for every other kind of value. */
export function showValue(value: unknown, text: string, places: Places): Line[] {
  if (value === undefined) return [];
  if (typeof value === "bigint") return [showInteger(value, places)];
  if (typeof value === "number") return [styled("number", text)];
  if (typeof value === "string" && value.includes("\n")) return linesOf(value);
  if (value instanceof Uint8Array && value.length > 0) {
    const rest = value.length - MAX_DUMPED_BYTES;
    return [
      ...hexDump(value.subarray(0, MAX_DUMPED_BYTES)),
      ...(rest > 0 ? [dim(`and ${grouped(rest)} more bytes`)] : []),
    ];
  }
  if (Array.isArray(value) && value.length > 0 && value.every(isFlatRecord)) return showRows(value, places);
  if (
    isRecord(value) &&
    Object.keys(value).join() === "total,top" &&
    Array.isArray(value.top) &&
    value.top.every(isFlatRecord)
  ) {
    const hasGroups = value.top.some((row) => Object.keys(row).length > 1);
    return [...(hasGroups ? showRows(value.top, places) : []), [cell(value.total, places), " in all"]];
  }
  if (isFlatRecord(value) && Object.values(value).some((field) => typeof field === "bigint" && places.symbol(field))) {
    return table(Object.entries(value).map(([key, field]) => [key, cell(field, places)]));
  }
  return linesOf(text);
}
