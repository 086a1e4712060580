// Shows plain values and tables as text. A bigint is an address or a register, so it is shown in hex.

import { formatWithOptions, inspect } from "node:util";

/** Stands for what cannot leave the sandbox, such as a function or a cycle. */
export interface Opaque {
  readonly $opaque: string;
}

export const isOpaque = (value: unknown): value is Opaque =>
  typeof value === "object" && value !== null && "$opaque" in value;

const INSPECT = { depth: 6, breakLength: 100, colors: false };

const hex = (value: bigint): string => (value < 0n ? `-0x${(-value).toString(16)}` : `0x${value.toString(16)}`);
const verbatim = (text: string): object => ({ [inspect.custom]: () => text, toString: () => text });

function prepare(value: unknown): unknown {
  if (typeof value === "bigint") return verbatim(hex(value));
  if (typeof value !== "object" || value === null || value instanceof Uint8Array || value instanceof RegExp)
    return value;
  if (isOpaque(value)) return verbatim(String(value.$opaque));
  if (Array.isArray(value)) return value.map(prepare);
  if (value instanceof Map) return new Map([...value].map(([key, item]) => [prepare(key), prepare(item)]));
  if (value instanceof Set) return new Set([...value].map(prepare));
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, prepare(item)]));
}

/** A string is shown in quotes. */
export const formatValue = (value: unknown): string => inspect(prepare(value), INSPECT);

/** As `console.log` shows its arguments. */
export function formatLine(values: readonly unknown[]): string {
  const wantsDecimal = typeof values[0] === "string" && /%[di]/.test(values[0]);
  const prepared = values.map((value) => (wantsDecimal && typeof value === "bigint" ? Number(value) : prepare(value)));
  return formatWithOptions(INSPECT, ...prepared);
}

const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !isOpaque(value);

function formatCell(value: unknown): string {
  if (value === undefined) return "";
  if (typeof value === "number") return String(Number(value.toFixed(4)));
  return formatLine([value]).replace(/\s*\n\s*/g, " ");
}

/** Takes a list of rows, or rows by name. Columns of numbers are aligned to the right. */
export function formatTable(data: unknown, only?: readonly string[]): string {
  if (!isRecord(data)) return formatLine([data]);
  const named = data instanceof Map ? [...data] : Object.entries(data);
  const rows = named.map(([name, row]): Record<string, unknown> => {
    return { ...(Array.isArray(data) ? {} : { "": name }), ...(isRecord(row) ? row : { value: row }) };
  });
  if (rows.length === 0) return "(none)";
  const columns = (only ?? [...new Set(rows.flatMap(Object.keys))]).map((name) => {
    const values = rows.map((row) => row[name]);
    const cells = [name, ...values.map(formatCell)];
    const width = cells.reduce((widest, cell) => Math.max(widest, cell.length), 0);
    const isNumeric = values.every((value) => typeof value === "number" || /^[\d.]+%$/.test(String(value)));
    return cells.map((cell) => (isNumeric ? cell.padStart(width) : cell.padEnd(width)));
  });
  const line = (index: number): string => columns.map((cells) => cells[index]).join("  ");
  return Array.from({ length: rows.length + 1 }, (_, index) => line(index).trimEnd()).join("\n");
}
