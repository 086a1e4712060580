// What the guest has printed, as text, and the search in it for a pattern, a prompt or a shell's echo.
// The text holds whole characters only: the first bytes of one wait in `partial` for the rest.

import { Buffer } from "node:buffer";
import { MAX_UNREAD_CHARACTERS } from "../limits.ts";

const TAIL_CHARACTERS = 2000;
const TAIL_LINES = 10;

const ESCAPE = `${String.fromCharCode(0x1b)}\\[[0-9;?]*[A-Za-z]`;
const ESCAPES = new RegExp(ESCAPE, "g");
/** Line editors follow their prompt with escape sequences. */
export const ANY_PROMPT = new RegExp(`[$#>] (?:${ESCAPE})*$`);

export type Pattern = string | RegExp;
/** Gives where what it looks for ends in the text, or -1. */
export type FindEnd = (text: string) => number;

export const withoutEscapes = (text: string): string => text.replace(ESCAPES, "");
export const lastLineOf = (text: string): string => text.slice(text.lastIndexOf("\n") + 1);

/** Where the first match ends, or -1. */
export function matchEnd(pattern: Pattern, text: string): number {
  if (typeof pattern === "string") {
    const start = text.indexOf(pattern);
    return start < 0 ? -1 : start + pattern.length;
  }
  const match = new RegExp(pattern.source, pattern.flags.replace(/[gy]/g, "")).exec(text);
  return match ? match.index + match[0].length : -1;
}

/** Where the shell's echo of a typed line ends, or 0 if it has not yet. A line editor may wrap a long one. */
export function echoEnd(text: string, line: string): number {
  let echoed = "";
  for (let start = 0, end = text.indexOf("\n") + 1; end > 0; start = end, end = text.indexOf("\n", end) + 1) {
    echoed += withoutEscapes(text.slice(start, end)).replace(/[\r\n]/g, "");
    if (echoed === line) return end;
    if (echoed === "" || !line.startsWith(echoed)) return text.indexOf("\n") + 1;
  }
  return 0;
}

const NO_BYTES = new Uint8Array(0);
const decoder = new TextDecoder("utf-8", { ignoreBOM: true });

/** Decodes UTF-8 up to a last character that lacks some bytes, and gives those that it has. */
function decodeWhole(bytes: Uint8Array): [text: string, partial: Uint8Array] {
  const last = bytes.subarray(-3);
  const lead = last.findLastIndex((byte) => (byte & 0xc0) !== 0x80);
  // A first byte begins with as many 1 bits as its character has bytes.
  const needed = lead < 0 ? 0 : Math.clz32(~last[lead] << 24);
  const partial = needed > last.length - lead ? Uint8Array.from(last.subarray(lead)) : NO_BYTES;
  return [decoder.decode(bytes.subarray(0, bytes.length - partial.length)), partial];
}

export interface TranscriptState {
  readonly unread: string;
  readonly tail: string;
  readonly lastLine: string;
  readonly partial?: readonly number[];
}

export class Transcript {
  /** What no wait has consumed. */
  unread = "";
  /** The last line that a wait consumed. */
  lastLine = "";
  /** The latest text, consumed or not. */
  private tail = "";
  private partial: Uint8Array = NO_BYTES;

  append(bytes: Uint8Array): void {
    const [text, partial] = decodeWhole(this.partial.length > 0 ? Buffer.concat([this.partial, bytes]) : bytes);
    this.partial = partial;
    this.unread += text;
    if (this.unread.length > 2 * MAX_UNREAD_CHARACTERS) this.unread = this.unread.slice(-MAX_UNREAD_CHARACTERS);
    this.tail = (this.tail + text).slice(-TAIL_CHARACTERS);
  }

  /** Takes back the last bytes that were appended. */
  undo(byteCount: number): void {
    const shortened = (text: string): [text: string, partial: Uint8Array] =>
      decodeWhole(Buffer.concat([Buffer.from(text), this.partial]).subarray(0, -byteCount));
    const [unread, unreadPartial] = shortened(this.unread);
    const [tail, tailPartial] = shortened(this.tail);
    // Either may be too short to reach that far back.
    this.partial = unreadPartial.length > 0 ? unreadPartial : tailPartial;
    this.unread = unread;
    this.tail = tail;
    if (unread === "") this.lastLine = lastLineOf(tail);
  }

  /** Takes the unread text up to the end that is found, if one is. */
  consume(findEnd: FindEnd): string | undefined {
    const end = findEnd(this.unread);
    if (end < 0) return undefined;
    const text = this.unread.slice(0, end);
    this.unread = this.unread.slice(end);
    this.lastLine = lastLineOf(this.lastLine + text);
    return text;
  }

  lastLines(): string {
    return this.tail.replaceAll("\r", "").trimEnd().split("\n").slice(-TAIL_LINES).join("\n");
  }

  save(): TranscriptState {
    const { unread, tail, lastLine, partial } = this;
    return { unread, tail, lastLine, ...(partial.length > 0 && { partial: [...partial] }) };
  }

  restore({ unread, tail, lastLine, partial = [] }: TranscriptState): void {
    Object.assign(this, { unread, tail, lastLine, partial: Uint8Array.from(partial) });
  }
}
