// Reads a 64-bit RISC-V ELF file: what to load, its sections and its symbols. Every offset in it is checked.

import { inputError } from "../errors.ts";

export interface Segment {
  readonly address: bigint;
  readonly data: Uint8Array;
  /** Its size in memory; what `data` does not fill is zero. */
  readonly size: number;
}

export interface ElfSymbol {
  readonly name: string;
  readonly address: bigint;
  readonly size: number;
  readonly isFunction: boolean;
}

export interface Elf {
  /** Where the first instruction lies in physical memory, and the address that it was linked at. */
  readonly entry: bigint;
  readonly virtualEntry: bigint;
  readonly segments: readonly Segment[];
  readonly symbols: readonly ElfSymbol[];
  readonly sections: ReadonlyMap<string, Uint8Array>;
}

const MAGIC = [0x7f, 0x45, 0x4c, 0x46];
const [HEADER_BYTES, PROGRAM_HEADER_BYTES, SECTION_HEADER_BYTES, SYMBOL_BYTES] = [64, 56, 64, 24];
const MACHINE_RISCV = 243;
const MACHINE_NAMES: Readonly<Record<number, string>> = { 3: "x86", 40: "Arm", 62: "x86-64", 183: "AArch64" };
const PT_LOAD = 1;
const [SHT_SYMTAB, SHT_NOBITS] = [2, 8];
const STT_FUNC = 2;
/** Longer names are cut, so that a damaged table cannot make each one as long as the file. */
const MAX_NAME_BYTES = 4096;

export const isElf = (bytes: Uint8Array): boolean => MAGIC.every((byte, index) => bytes[index] === byte);

const decoder = new TextDecoder();

function stringAt(table: Uint8Array, offset: number): string {
  const rest = table.subarray(offset, offset + MAX_NAME_BYTES);
  const end = rest.indexOf(0);
  return decoder.decode(end < 0 ? rest : rest.subarray(0, end));
}

class Reader {
  private readonly bytes: Uint8Array;
  private readonly name: string;

  constructor(bytes: Uint8Array, name: string) {
    this.bytes = bytes;
    this.name = name;
  }

  slice(offset: bigint | number, length: bigint | number, what: string): Uint8Array {
    const end = Number(offset) + Number(length);
    if (end > this.bytes.length)
      throw inputError(`${this.name} is cut off: it ends inside ${what}; build or copy it again`);
    return this.bytes.subarray(Number(offset), end);
  }

  records(offset: bigint | number, count: number, size: number, what: string): DataView[] {
    const table = this.slice(offset, count * size, what);
    return Array.from(
      { length: count },
      (_, index) => new DataView(table.buffer, table.byteOffset + index * size, size),
    );
  }
}

function readSegments(
  reader: Reader,
  header: DataView,
  name: string,
): Pick<Elf, "segments" | "entry" | "virtualEntry"> {
  const segments: Segment[] = [];
  const virtualEntry = header.getBigUint64(24, true);
  let entry = virtualEntry;
  for (const record of reader.records(
    header.getBigUint64(32, true),
    header.getUint16(56, true),
    PROGRAM_HEADER_BYTES,
    "its program headers",
  )) {
    const [offset, virtual, address, fileSize, size] = [8, 16, 24, 32, 40].map((at) => record.getBigUint64(at, true));
    if (record.getUint32(0, true) !== PT_LOAD || size === 0n) continue;
    if (fileSize > size) throw inputError(`${name} is damaged: a segment holds more than its size in memory`);
    segments.push({ address, data: reader.slice(fileSize ? offset : 0, fileSize, "a segment"), size: Number(size) });
    // A kernel that is linked high still starts with paging off.
    if (virtualEntry >= virtual && virtualEntry < virtual + size) entry = virtualEntry - virtual + address;
  }
  return { segments, entry, virtualEntry };
}

function readSymbols(reader: Reader, table: DataView, names: Uint8Array): ElfSymbol[] {
  const count = Math.floor(Number(table.getBigUint64(32, true)) / SYMBOL_BYTES);
  return reader.records(table.getBigUint64(24, true), count, SYMBOL_BYTES, "its symbols").flatMap((record) => {
    const name = stringAt(names, record.getUint32(0, true));
    const type = record.getUint8(4) & 0xf;
    // Undefined symbols, files, sections and the assembler's own marks name no place.
    if (record.getUint16(6, true) === 0 || type > STT_FUNC || /^($|\$[xd]|\.L)/.test(name)) return [];
    return {
      name,
      address: record.getBigUint64(8, true),
      size: Number(record.getBigUint64(16, true)),
      isFunction: type === STT_FUNC,
    };
  });
}

/** `name` is for error messages. */
export function parseElf(bytes: Uint8Array, name: string): Elf {
  if (!isElf(bytes)) throw inputError(`${name} is not an ELF file`);
  const reader = new Reader(bytes, name);
  if (bytes[4] === 1)
    throw inputError(`${name} is a 32-bit ELF file; hartscope runs RV64, so build it with -march=rv64gc -mabi=lp64`);
  const [header] = reader.records(0, 1, HEADER_BYTES, "its header");
  const machine = header.getUint16(18, true);
  if (bytes[5] !== 1 || machine !== MACHINE_RISCV) {
    throw inputError(
      `${name} is built for ${MACHINE_NAMES[machine] ?? "another architecture"}; build it with a riscv64 compiler`,
    );
  }

  const headers = reader.records(
    header.getBigUint64(40, true),
    header.getUint16(60, true),
    SECTION_HEADER_BYTES,
    "its section headers",
  );
  const content = (section: DataView | undefined): Uint8Array =>
    !section || section.getUint32(4, true) === SHT_NOBITS
      ? new Uint8Array()
      : reader.slice(section.getBigUint64(24, true), section.getBigUint64(32, true), "a section");
  const sectionNames = content(headers[header.getUint16(62, true)]);
  const table = headers.find((section) => section.getUint32(4, true) === SHT_SYMTAB);
  return {
    ...readSegments(reader, header, name),
    symbols: table ? readSymbols(reader, table, content(headers[table.getUint32(40, true)])) : [],
    sections: new Map(headers.map((section) => [stringAt(sectionNames, section.getUint32(0, true)), content(section)])),
  };
}
