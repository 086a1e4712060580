// Reads text files as people save them: in UTF-8 or UTF-16, with or without a byte order mark.

import { Buffer, isUtf8 } from "node:buffer";

/** With no mark, UTF-16 shows in the zero bytes of its first two characters. */
function encodingOf([first, second, third, fourth]: Uint8Array): "utf-8" | "utf-16le" | "utf-16be" {
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0 && third === 0)) return "utf-16be";
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0 && fourth === 0)) return "utf-16le";
  return "utf-8";
}

export function decodeText(bytes: Uint8Array): string {
  const encoding = encodingOf(bytes);
  if (encoding === "utf-8") return new TextDecoder().decode(bytes);
  const units = Buffer.from(bytes.subarray(0, bytes.length & ~1));
  return (encoding === "utf-16be" ? units.swap16() : units).toString("utf16le").replace(/^\ufeff/, "");
}

/** The same, with every kind of line ending as `\n`. */
export const decodeLines = (bytes: Uint8Array): string => decodeText(bytes).replace(/\r\n?/g, "\n");

/** The first line, from 1, that is in some other encoding, such as a Windows code page. */
export function firstUndecodableLine(bytes: Buffer): number | undefined {
  if (encodingOf(bytes) !== "utf-8" || isUtf8(bytes)) return undefined;
  const lines = bytes.toString("latin1").split(/\r\n?|\n/);
  return 1 + lines.findIndex((line) => !isUtf8(Buffer.from(line, "latin1")));
}
