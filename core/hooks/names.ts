// Reads the names and numbers that scripts give, and answers a wrong name with the nearest right one.

import { closest, distance } from "fastest-levenshtein";
import type { Inspector } from "../control/inspector.ts";
import { hex } from "../describe.ts";

const MAX_LISTED = 24;
const MAX_COMPARED_LENGTH = 100;

export const shown = (value: unknown): string =>
  typeof value === "string" ? `'${value}'` : typeof value === "object" && value ? "an object" : String(value);

export function unknownName(what: string, name: unknown, known: readonly string[]): string {
  const text = String(name).slice(0, MAX_COMPARED_LENGTH);
  const nearest = known.length > 0 ? closest(text, known) : undefined;
  const isNear = nearest !== undefined && (known.length > MAX_LISTED || distance(text, nearest) <= 1 + text.length / 2);
  const choices = known.length > 0 && known.length <= MAX_LISTED ? ` (the choices: ${known.join(", ")})` : "";
  return `there is no ${what} ${shown(name)}${isNear ? `; did you mean '${nearest}'?` : ""}${choices}`;
}

export function fieldsOf(what: string, value: unknown, known: readonly string[]): Record<string, unknown> {
  if (value === undefined) return {};
  if (typeof value !== "object" || value === null || Array.isArray(value) || "$opaque" in value)
    throw new TypeError(`expected an object with any of ${known.join(", ")}, not ${shown(value)}`);
  const entries = Object.entries(value).filter(([, item]) => item !== undefined);
  const unknown = entries.find(([name]) => !known.includes(name));
  if (unknown) throw new RangeError(unknownName(what, unknown[0], known));
  return Object.fromEntries(entries);
}

export function wholeNumber(what: string, value: unknown, least = 0, most = Number.MAX_SAFE_INTEGER): number {
  const isNumeric = typeof value === "bigint" || Number.isInteger(value);
  if (isNumeric && Number(value) >= least && Number(value) <= most) return Number(value);
  const range = most === Number.MAX_SAFE_INTEGER ? `from ${least} up` : `from ${least} to ${most}`;
  throw new RangeError(`${what} must be a whole number ${range}, not ${shown(value)}`);
}

export class Names {
  private readonly inspector: Inspector;

  constructor(inspector: Inspector) {
    this.inspector = inspector;
  }

  refuse(what: string, name: unknown, known: readonly string[]): never {
    throw new RangeError(unknownName(what, name, known));
  }

  choice<Name extends string>(what: string, value: unknown, known: readonly Name[]): Name {
    return known.find((name) => name === value) ?? this.refuse(what, value, known);
  }

  /** The number that has this name in the table. */
  numberOf(what: string, value: unknown, table: Readonly<Record<number, string>>): number {
    const known = Object.values(table);
    return Number(Object.keys(table)[known.indexOf(this.choice(what, value, known))]);
  }

  functionAt(address: bigint): string {
    return this.inspector.symbols.containing(address)?.name ?? "(unknown)";
  }

  /** Takes a hart's number, or a script's object for it. */
  hart(value: unknown): number {
    return wholeNumber("hart", (value as { id?: unknown } | null)?.id ?? value, 0, this.inspector.harts.length - 1);
  }

  private symbolRange(name: string): [start: bigint, end: bigint] {
    const { symbols } = this.inspector;
    const symbol = symbols.find(name);
    if (symbol) return symbols.range(symbol);
    if (symbols.all.length === 0)
      throw new RangeError(`there is no symbol '${name}': the guest has none; see --symbols`);
    return this.refuse("symbol", name, [...new Set(symbols.all.map((each) => each.name))]);
  }

  /** Takes a bigint, a number, or text such as `kalloc`, `kalloc+0x10` or `0x80000000`. */
  address(value: unknown): bigint {
    if (typeof value === "bigint" || Number.isSafeInteger(value)) return BigInt.asUintN(64, BigInt(value as bigint));
    if (Number.isInteger(value)) throw new RangeError(`${value} is too large for a number; write it as a bigint: 0x…n`);
    if (typeof value !== "string") throw new TypeError(`expected a bigint, a number or a symbol, not ${shown(value)}`);
    if (/^(0x[\da-f]+|\d+)$/i.test(value)) return this.address(BigInt(value));
    const [, name = value, offset = "0"] = /^(.+)\+(0x[\da-f]+|\d+)$/i.exec(value) ?? [];
    return this.address(this.symbolRange(name)[0] + BigInt(offset));
  }

  /** Takes a symbol, an address within one, or `[start, end]` with the end excluded. */
  range(value: unknown): [start: bigint, end: bigint] {
    if (Array.isArray(value)) {
      const [start, end] = value.map((each) => this.address(each));
      if (value.length === 2 && start < end) return [start, end];
      throw new RangeError("a range is [start, end], with the start below the end");
    }
    if (typeof value === "string" && !/^\d|\+/.test(value)) return this.symbolRange(value);
    const { symbols } = this.inspector;
    const address = this.address(value);
    const symbol = symbols.containing(address);
    if (symbol) return symbols.range(symbol);
    throw new RangeError(`no symbol covers ${hex(address)}; give a range, [start, end]`);
  }
}
