// The host functions that the sandbox's own thread serves. Their arguments come from a script, so each is checked.

import { isDeepStrictEqual } from "node:util";
import type { Backtrace, HartView, HookClient, Inspector } from "../../core/index.ts";
import { formatLine, formatTable, formatValue } from "../format.ts";
import { Files } from "./files.ts";
import { resolveOptions } from "./options.ts";
import type { SandboxSetup } from "./protocol.ts";

export type LocalFunctions = Readonly<Record<string, (...args: unknown[]) => unknown>>;

const DEFAULT_STRING_LIMIT = 4096;
const DEFAULT_FRAME_LIMIT = 64;

function toBytes(data: unknown): Uint8Array {
  if (data instanceof Uint8Array) return data;
  if (typeof data === "string") return new TextEncoder().encode(data);
  const isByte = (item: unknown): boolean => typeof item === "number" && item === (item & 0xff);
  if (Array.isArray(data) && data.every(isByte)) return Uint8Array.from(data);
  throw new TypeError(`expected a Uint8Array, an array of bytes or a string, not ${formatValue(data)}`);
}

export function localFunctions(
  setup: SandboxSetup,
  inspector: Inspector,
  { names }: HookClient,
  backtrace: Backtrace,
): LocalFunctions {
  const { memory } = inspector;
  const maxBytes = setup.memoryBytes / 4;
  const files = new Files(setup.grants, maxBytes);
  const hart = (id: unknown): HartView => inspector.harts[Number(id)];
  const toAddress = (value: unknown): bigint => names.address(value);
  const toLength = (value: unknown): number => {
    const length = typeof value === "bigint" ? Number(value) : value;
    if (typeof length === "number" && Number.isInteger(length) && length >= 0 && length <= maxBytes) return length;
    throw new RangeError(`a length must be a whole number from 0 to ${maxBytes}, not ${formatValue(value)}`);
  };
  const nameOf = (address: bigint): string => inspector.symbols.describe(address) ?? formatValue(address);
  const plainSymbol = (symbol: (typeof inspector.symbols.all)[number]): object => {
    const [start, end] = inspector.symbols.range(symbol);
    return { name: symbol.name, start, end, isFunction: symbol.isFunction };
  };

  function readString(id: unknown, address: unknown, limit: unknown = DEFAULT_STRING_LIMIT): string {
    const [start, length] = [toAddress(address), toLength(limit)];
    const bytes: number[] = [];
    while (bytes.length < length) {
      const [byte] = hart(id).read(start + BigInt(bytes.length), 1);
      if (byte === 0) break;
      bytes.push(byte);
    }
    return new TextDecoder().decode(Uint8Array.from(bytes));
  }

  return {
    toAddress,
    refuseName: (what, name, known) => names.refuse(String(what), name, known as string[]),
    format: (...values) => formatLine(values),
    show: formatValue,
    table: (rows, columns) => formatTable(rows, Array.isArray(columns) ? columns.map(String) : undefined),
    isEqual: (a, b) => {
      const types = [typeof a, typeof b];
      return types.includes("bigint") && types.includes("number") ? String(a) === String(b) : isDeepStrictEqual(a, b);
    },
    definePlugin: (declaration) => resolveOptions(declaration, setup.facts.options, names),

    pc: (id) => hart(id).pc,
    "pc=": (id, _key, value) => {
      hart(id).pc = toAddress(value);
    },
    priv: (id) => hart(id).priv,
    "priv=": (id, _key, value) => {
      hart(id).priv = names.choice("privilege", value, ["U", "S", "M"] as const);
    },
    instret: (id) => hart(id).instret,
    freg: (id, index) => hart(id).floatRegister(Number(index)),
    "freg=": (id, index, value) => hart(id).setFloatRegister(Number(index), toAddress(value)),
    csr: (id, name) => hart(id).csr(String(name)),
    "csr=": (id, name, value) => hart(id).setCsr(String(name), toAddress(value)),
    "hart.read": (id, address, length) => hart(id).read(toAddress(address), toLength(length)),
    "hart.readString": readString,
    "hart.write": (id, address, data) => hart(id).write(toAddress(address), toBytes(data)),
    "hart.translate": (id, address) => hart(id).translate(toAddress(address)),
    "hart.backtrace": (id, limit = DEFAULT_FRAME_LIMIT) =>
      backtrace(inspector, Number(id), toLength(limit)).map(({ pc, sp, isInterrupted }, depth) => {
        // A return address may lie just past the function that made the call.
        const symbol = inspector.symbols.containing(depth === 0 || isInterrupted ? pc : pc - 1n);
        return { pc, sp, name: symbol?.name ?? nameOf(pc) };
      }),

    "memory.read": (address, length) => memory.read(toAddress(address), toLength(length)),
    "memory.write": (address, data) => memory.write(toAddress(address), toBytes(data)),
    "symbols.address": toAddress,
    "symbols.name": (address) => nameOf(toAddress(address)),
    "symbols.find": (key) => {
      const { symbols } = inspector;
      const symbol = typeof key === "string" ? symbols.find(key) : symbols.containing(toAddress(key));
      return symbol && plainSymbol(symbol);
    },
    "symbols.all": () => inspector.symbols.all.map(plainSymbol),

    "files.read": (path) => files.readText(path),
    "files.write": (path, data) => files.write(path, toBytes(data), "replace"),
    "files.append": (path, data) => files.write(path, toBytes(data), "append"),
  };
}
