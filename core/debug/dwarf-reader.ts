// Reads DWARF's encodings of numbers and strings. It never reads past the bytes that it was given.

import { littleEndian, littleEndianBigInt } from "../little-endian.ts";

export class DwarfError extends Error {
  override readonly name = "DwarfError";
}

const MAX_LEB_BYTES = 10;
const decoder = new TextDecoder();

export class DwarfReader {
  private readonly bytes: Uint8Array;
  private offset = 0;

  constructor(bytes: Uint8Array) {
    this.bytes = bytes;
  }

  get isAtEnd(): boolean {
    return this.offset >= this.bytes.length;
  }

  /** What has not been read yet. */
  get rest(): Uint8Array {
    return this.bytes.subarray(this.offset);
  }

  private advance(length: number): number {
    if (length > this.bytes.length - this.offset) throw new DwarfError("it ends in the middle of an entry");
    this.offset += length;
    return this.offset - length;
  }

  take(length: number): Uint8Array {
    return this.bytes.subarray(this.advance(length), this.offset);
  }

  byte(): number {
    return this.bytes[this.advance(1)];
  }

  address(length: number): bigint {
    if (length > 8) throw new DwarfError(`it has an address of ${length} bytes`);
    return littleEndianBigInt(this.take(length));
  }

  unsigned(length: number): number {
    return littleEndian(this.take(length));
  }

  leb(isSigned = false): number {
    let value = 0;
    for (let index = 0, scale = 1; index < MAX_LEB_BYTES; index++, scale *= 128) {
      const byte = this.byte();
      value += (byte & 0x7f) * scale;
      if (byte < 0x80) return isSigned && byte & 0x40 ? value - scale * 128 : value;
    }
    throw new DwarfError("it has a number that is too long");
  }

  string(): string {
    const end = this.bytes.indexOf(0, this.offset);
    if (end < 0) throw new DwarfError("it has a name that never ends");
    return decoder.decode(this.take(end + 1 - this.offset).subarray(0, -1));
  }
}
