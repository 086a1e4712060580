// Reads the files of definitions and IR that users write.

/** Text as editors save it: UTF-8 or UTF-16, with or without a byte-order mark, and with any line ending. */
export function decodeText(bytes: Uint8Array): string {
  const [first, second] = bytes;
  const isBigEndian = (first === 0xfe && second === 0xff) || (first === 0 && second > 0);
  const isLittleEndian = (first === 0xff && second === 0xfe) || (first > 0 && second === 0);
  const ordered = isBigEndian ? bytes.map((_, index) => bytes[index ^ 1]) : bytes;
  return new TextDecoder(isBigEndian || isLittleEndian ? "utf-16le" : "utf-8").decode(ordered).replace(/\r\n?/g, "\n");
}
