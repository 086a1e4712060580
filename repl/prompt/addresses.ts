// Reads the ADDR that commands take, and offers the names that can stand in one.

import { CSRS, INTEGER_REGISTERS } from "../../core/index.ts";
import { hint } from "../options/values.ts";
import { UsageError } from "../status.ts";
import { required } from "./arguments.ts";
import type { Context } from "./context.ts";
import { registerNumber } from "./registers.ts";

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
    throw new UsageError(`'${name}' is no symbol, register or variable${hint(name, symbolNames({ machine }))}`);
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
