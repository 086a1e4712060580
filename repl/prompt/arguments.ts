// Reads commands' arguments, and offers completions for them.

import { readdirSync } from "node:fs";
import { homedir } from "node:os";
import { CSRS, INTEGER_REGISTERS } from "../../core/index.ts";
import { nearest } from "../options/values.ts";
import { UsageError } from "../status.ts";
import type { Context } from "./context.ts";

/** Splits at spaces, but not inside brackets or quotes, nor around the `+` or `-` of `sp + 8`. */
export function splitWords(text: string): string[] {
  const words = [""];
  let depth = 0;
  for (const token of text.trim().match(/"[^"]*"|'[^']*'|\s+[-+]\s+|\s+|./gs) ?? []) {
    if ("([{".includes(token)) depth++;
    else if (")]}".includes(token)) depth--;
    if (token.trim() === "" && depth <= 0) words.push("");
    else words[words.length - 1] += token;
  }
  return words.filter(Boolean);
}

export function required(word: string | undefined, what: string): string {
  if (!word) throw new UsageError(`give ${what}`);
  return word;
}

export const pathOf = (text: string): string =>
  required(text, "a file's name")
    .replace(/^(["'])(.*)\1$/, "$2")
    .replace(/^~(?=\/)/, homedir);

export function registerNumber(name: string): number | undefined {
  const index =
    name === "fp" ? 8 : /^x([12]?\d|3[01])$/.test(name) ? Number(name.slice(1)) : INTEGER_REGISTERS.indexOf(name);
  return index < 0 ? undefined : index;
}

/** A number, register, symbol or CSR. As in GDB, `$` may stand before a register or CSR. */
function termValue({ machine, hart: id }: Context, term: string): bigint | undefined {
  if (/^(0x[\da-f_]*[\da-f]|\d+)n?$/i.test(term)) return BigInt(term.replace(/[_n]/gi, ""));
  const hart = machine.harts[id];
  const name = term.replace(/^\$/, "");
  const register = registerNumber(name);
  if (name === "pc") return hart.pc;
  if (register !== undefined) return hart.register(register);
  return machine.symbols.find(term)?.address ?? (CSRS.has(name) ? hart.csr(name) : undefined);
}

function sumOf(context: Context, text: string): bigint | undefined {
  let sum = 0n;
  for (const piece of text.replace(/\s/g, "").split(/(?=[-+])/)) {
    const value = termValue(context, piece.replace(/^[-+]/, ""));
    if (value === undefined) return undefined;
    sum += piece.startsWith("-") ? -value : value;
  }
  return sum;
}

function lineAddress({ debug }: Context, text: string): bigint | undefined {
  const [, file, line] = /^([^\s?]+\.\w+):(\d+)$/.exec(text) ?? [];
  if (!file) return undefined;
  const address = debug.addressOfLine({ file, line: Number(line) });
  if (address !== undefined) return address;
  throw new UsageError(debug.lineDamage ?? `no code comes from ${text}; was the guest built with -g?`);
}

async function evaluatedAddress({ session, machine }: Context, text: string, signal: AbortSignal): Promise<bigint> {
  const result = await session.evaluate(`(${text})`, { signal });
  signal.throwIfAborted();
  if (!result.ok) {
    const [name] = /^[\w.$]+(?=$|\s*[-+]\s*\w+$)/.exec(text) ?? [];
    if (!name) throw new UsageError(result.error.split("\n")[0]);
    const near = nearest(name, symbolNames({ machine }));
    throw new UsageError(`'${name}' is no symbol, register or variable${near ? `; did you mean ${near}?` : ""}`);
  }
  const { value } = result;
  if (typeof value === "bigint" || Number.isSafeInteger(value)) return BigInt(value as bigint | number);
  const symbol = typeof value === "string" ? machine.symbols.find(value) : undefined;
  if (!symbol) throw new UsageError(`${text} is not an address`);
  return symbol.address;
}

/** A sum of numbers, symbols and registers, `FILE:LINE`, or else an expression for the sandbox. */
export async function addressOf(context: Context, word: string | undefined, signal: AbortSignal): Promise<bigint> {
  const text = required(word, "an address, a symbol, a register or FILE:LINE");
  const address = sumOf(context, text) ?? lineAddress(context, text) ?? (await evaluatedAddress(context, text, signal));
  if (address >> 64n > 0n) throw new UsageError(`${text} does not fit in 64 bits`);
  return BigInt.asUintN(64, address);
}

export const symbolNames = ({ machine }: Pick<Context, "machine">): string[] =>
  machine.symbols.all.map(({ name }) => name);

export const addressNames = (context: Context): string[] => ["pc", ...INTEGER_REGISTERS, ...symbolNames(context)];

/** A folder's name ends in `/`. */
export function fileNames(stem: string): string[] {
  const folder = stem.slice(0, stem.lastIndexOf("/") + 1);
  try {
    return readdirSync(pathOf(folder || "."), { withFileTypes: true })
      .filter(({ name }) => !name.startsWith(".") || stem.startsWith(`${folder}.`))
      .map((entry) => folder + entry.name + (entry.isDirectory() ? "/" : ""));
  } catch {
    return [];
  }
}
