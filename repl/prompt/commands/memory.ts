// The commands that show memory and code.

import { littleEndianBigInt } from "../../../core/index.ts";
import { integer } from "../../options/values.ts";
import { UsageError } from "../../status.ts";
import { dim, type Line, table } from "../../text.ts";
import { addressNames, addressOf } from "../addresses.ts";
import type { Command, Context } from "../context.ts";
import { hexDump, meaningOf } from "../views/values.ts";

const UNIT_BYTES: Readonly<Record<string, number>> = { b: 1, h: 2, w: 4, g: 8 };
const DEFAULT_BYTES = 64;
const MAX_UNITS = 65_536;
const LONGEST_STRING = 256;
const DEFAULT_INSTRUCTIONS = 10;
const LONGEST_FUNCTION = 200;

type Reader = (address: bigint, length: number) => Uint8Array;

function showString(read: Reader, start: bigint, limit: number): Line {
  const bytes: number[] = [];
  while (bytes.length < limit) {
    const [byte] = read(start + BigInt(bytes.length), 1);
    if (byte === 0) break;
    bytes.push(byte);
  }
  return JSON.stringify(new TextDecoder().decode(Uint8Array.from(bytes))) + (bytes.length === limit ? "..." : "");
}

function showUnits({ places }: Context, bytes: Uint8Array, start: bigint, size: number): Line[] {
  const rows = Array.from({ length: bytes.length / size }, (_, index) => {
    const value = littleEndianBigInt(bytes.subarray(index * size, (index + 1) * size));
    const digits = `0x${value.toString(16).padStart(2 * size, "0")}`;
    return [places.address(start + BigInt(index * size)), digits, meaningOf(value, places)];
  });
  return table(rows);
}

export const examine: Command = {
  name: "x",
  usage: "[/FORM] ADDR [N]",
  summary: "show memory as a hex dump, or in a FORM such as /4g or /s",
  details: [
    "FORM is a count and then letters: b, h, w or g for units of 1, 2, 4 or 8 bytes,",
    "s for a string, i for instructions, p for a physical address. N is the count too.",
  ],
  maxWords: 3,
  complete: addressNames,
  async run(context, { words, signal }) {
    const [form, where, amount, extra] = words[0]?.startsWith("/") ? words : ["/", ...words];
    const [, given, letters] = /^\/(\d*)([bhwgsipx]*)$/.exec(form) ?? [];
    if (letters === undefined) throw new UsageError(`'${form}' is no form; use a count and b, h, w, g, s, i or p`);
    if (extra) throw new UsageError(`'${extra}' is one word too many; write .x /FORM ADDR N`);
    const { machine, places, hart } = context;
    const start = await addressOf(context, where, signal);
    const count = (amount ?? given) ? integer(amount ?? given, "the count", 1, MAX_UNITS) : undefined;
    const source = letters.includes("p") ? machine.memory : machine.harts[hart];
    const read: Reader = (address, length) => source.read(address, length);
    const size = UNIT_BYTES[/[bhwg]/.exec(letters)?.[0] ?? "b"];
    if (letters.includes("i"))
      return context.print(places.code(hart, places.following(hart, start, count ?? DEFAULT_INSTRUCTIONS)));
    if (letters.includes("s"))
      return context.print([[places.address(start), "  ", showString(read, start, count ?? LONGEST_STRING)]]);
    // Unless it is asked for, the next page is not needed: it may not be mapped.
    const inPage = Math.ceil(Number(4096n - (start % 4096n)) / size);
    const bytes = read(start, size * (count ?? Math.min(size === 1 ? DEFAULT_BYTES : 8, inPage)));
    context.print(size === 1 ? hexDump(bytes, start) : showUnits(context, bytes, start, size));
  },
};

export const dis: Command = {
  name: "dis",
  aliases: ["disassemble"],
  usage: "[ADDR] [N]",
  summary: "disassemble a function, or N instructions, or from pc",
  maxWords: 2,
  complete: addressNames,
  async run(context, { words: [where = "pc", amount], signal }) {
    const { places, hart, machine } = context;
    const start = await addressOf(context, where, signal);
    const symbol = amount === undefined ? machine.symbols.find(where) : undefined;
    const end = symbol?.size ? start + BigInt(symbol.size) : undefined;
    const usual = end === undefined ? DEFAULT_INSTRUCTIONS : LONGEST_FUNCTION;
    const count = amount === undefined ? usual : integer(amount, "the count", 1, MAX_UNITS);
    const addresses = places.following(hart, start, count, end);
    const isCut = end !== undefined && addresses.length === count;
    context.print([...places.code(hart, addresses), ...(isCut ? [dim(`and more; .dis ${where} N shows N`)] : [])]);
  },
};
