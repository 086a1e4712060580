// Reads the values that options take. Each function throws a `UsageError` that shows the right form.

import { distance } from "fastest-levenshtein";
import { UsageError } from "../status.ts";

const LONGEST_NAME = 40;

const sorted = (word: string): string => [...word].sort().join("");
/** Letters in the wrong order count as one slip. */
const editsBetween = (a: string, b: string): number => (a !== b && sorted(a) === sorted(b) ? 1 : distance(a, b));

/** The candidate that `word` may be a slip for, or the start of. */
export function nearest(word: string, candidates: readonly string[]): string | undefined {
  if (word === "" || word.length > LONGEST_NAME) return undefined;
  const [best] = candidates
    .map((candidate) => ({ candidate, edits: editsBetween(word.toLowerCase(), candidate.toLowerCase()) }))
    .sort((a, b) => a.edits - b.edits);
  if (best && best.edits <= Math.min(Math.ceil(word.length / 3), word.length - 1)) return best.candidate;
  return word.length > 2 ? candidates.find((candidate) => candidate.startsWith(word)) : undefined;
}

/** The end of a message about an unknown word: its nearest candidate, or nothing. */
export function hint(word: string, candidates: readonly string[]): string {
  const near = nearest(word, candidates);
  return near ? `; did you mean ${near}?` : "";
}

/** Such as `a, b or c`. */
export function alternatives(words: readonly string[]): string {
  return words.length < 2 ? words.join("") : `${words.slice(0, -1).join(", ")} or ${words.at(-1)}`;
}

/** The remedy for a word that is not one of the choices. */
export function suggestion(word: string, choices: readonly string[]): string {
  const near = nearest(word, choices);
  return near ? `did you mean ${near}?` : `use ${alternatives(choices)}`;
}

export function choice<const Choice extends string>(text: string, what: string, choices: readonly Choice[]): Choice {
  const found = choices.find((candidate) => candidate === text);
  if (found === undefined) throw new UsageError(`the ${what} '${text}' is not supported; ${suggestion(text, choices)}`);
  return found;
}

export function toggle(text: string, what: string): boolean {
  if (["on", "yes", "true", "y"].includes(text)) return true;
  if (["off", "no", "false", "n"].includes(text)) return false;
  throw new UsageError(`${what} must be on or off, not '${text}'`);
}

/** Decimal, or hexadecimal after `0x`. */
export function uint64(text: string, what: string): bigint {
  if (/^(\d{1,20}|0x[\da-f]{1,16})$/i.test(text) && BigInt(text) < 1n << 64n) return BigInt(text);
  throw new UsageError(`${what} must be a whole number of up to 64 bits, such as 16 or 0x10, not '${text}'`);
}

export function integer(text: string, what: string, least = 0, most = Number.MAX_SAFE_INTEGER): number {
  const value = /^(\d+|0x[\da-f]+)$/i.test(text) ? Number(text) : Number.NaN;
  if (value >= least && value <= most) return value;
  const range = most === Number.MAX_SAFE_INTEGER ? `of at least ${least}` : `from ${least} to ${most}`;
  throw new UsageError(`${what} must be a whole number ${range}, not '${text}'`);
}

export function seconds(text: string): number {
  const value = /^(\d+\.?\d*|\.\d+)s?$/.test(text) ? Number.parseFloat(text) : 0;
  if (value > 0 && Number.isFinite(value)) return value;
  throw new UsageError("give a number of seconds above 0, such as 30 or 0.5");
}

/** In bytes. As in QEMU, a bare number counts mebibytes. */
export function size(text: string): number {
  const [, amount, unit = "M"] = /^(\d{1,15}(?:\.\d{1,15})?)(?:([BKMGT])(?:i?B)?)?$/i.exec(text) ?? [];
  if (!amount) throw new UsageError(`'${text}' is not a size; write one like 128M or 2G`);
  return Math.ceil(Number(amount) * 1024 ** "BKMGT".indexOf(unit.toUpperCase()));
}

export function path(text: string): string {
  if (text === "") throw new UsageError("the path is empty; name a file or folder");
  return text;
}
