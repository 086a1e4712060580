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
/** The size of each kind of record, and the offsets of the fields that are read. */
const HEADER = {
  BYTES: 64,
  CLASS: 4,
  DATA: 5,
  MACHINE: 18,
  ENTRY: 24,
  SEGMENTS_AT: 32,
  SECTIONS_AT: 40,
  SEGMENT_COUNT: 56,
  SECTION_COUNT: 60,
  NAMES_SECTION: 62,
} as const;
const SEGMENT = { BYTES: 56, TYPE: 0, OFFSET: 8, VIRTUAL: 16, PHYSICAL: 24, FILE_SIZE: 32, SIZE: 40 } as const;
const SECTION = { BYTES: 64, NAME: 0, TYPE: 4, OFFSET: 24, SIZE: 32, LINK: 40 } as const;
const SYMBOL = { BYTES: 24, NAME: 0, INFO: 4, SECTION: 6, VALUE: 8, SIZE: 16 } as const;

const [CLASS_32, DATA_LITTLE_ENDIAN] = [1, 1];
const MACHINE_RISCV = 243;
const MACHINE_NAMES: Readonly<Record<number, string>> = { 3: "x86", 40: "Arm", 62: "x86-64", 183: "AArch64" };
const PT_LOAD = 1;
const [SHT_SYMTAB, SHT_NOBITS] = [2, 8];
const STT_FUNC = 2;
/** Longer names are cut, so that a damaged table cannot make each one as long as the file. */
const MAX_NAME_BYTES = 4096;

/** A file that is cut off inside the magic counts. */
export const isElf = (bytes: Uint8Array): boolean =>
  bytes.length > 1 && bytes.subarray(0, MAGIC.length).every((byte, index) => byte === MAGIC[index]);

const decoder = new TextDecoder();

function stringAt(table: Uint8Array, offset: number): string {
  const rest = table.subarray(offset, offset + MAX_NAME_BYTES);
  const end = rest.indexOf(0);
  return decoder.decode(end < 0 ? rest : rest.subarray(0, end));
}

const u16 = (record: DataView, at: number): number => record.getUint16(at, true);
const u32 = (record: DataView, at: number): number => record.getUint32(at, true);
const u64 = (record: DataView, at: number): bigint => record.getBigUint64(at, true);

class Reader {
  readonly name: string;
  private readonly bytes: Uint8Array;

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

function readHeader(reader: Reader): DataView {
  const { name } = reader;
  if (reader.slice(HEADER.CLASS, 1, "its header")[0] === CLASS_32)
    throw inputError(`${name} is a 32-bit ELF file; hartscope runs RV64, so build it with -march=rv64gc -mabi=lp64`);
  const [header] = reader.records(0, 1, HEADER.BYTES, "its header");
  const machine = u16(header, HEADER.MACHINE);
  if (header.getUint8(HEADER.DATA) === DATA_LITTLE_ENDIAN && machine === MACHINE_RISCV) return header;
  const architecture = MACHINE_NAMES[machine] ?? "another architecture";
  throw inputError(`${name} is built for ${architecture}; build it with a riscv64 compiler`);
}

function readSegments(reader: Reader, header: DataView): Pick<Elf, "segments" | "entry" | "virtualEntry"> {
  const count = u16(header, HEADER.SEGMENT_COUNT);
  const segments: Segment[] = [];
  const virtualEntry = u64(header, HEADER.ENTRY);
  let entry = virtualEntry;
  for (const record of reader.records(u64(header, HEADER.SEGMENTS_AT), count, SEGMENT.BYTES, "its program headers")) {
    const [virtual, address] = [u64(record, SEGMENT.VIRTUAL), u64(record, SEGMENT.PHYSICAL)];
    const [fileSize, size] = [u64(record, SEGMENT.FILE_SIZE), u64(record, SEGMENT.SIZE)];
    if (u32(record, SEGMENT.TYPE) !== PT_LOAD || size === 0n) continue;
    if (fileSize > size)
      throw inputError(
        `${reader.name} is damaged: a segment holds more than its size in memory; build or copy it again`,
      );
    const data = reader.slice(fileSize ? u64(record, SEGMENT.OFFSET) : 0, fileSize, "a segment");
    segments.push({ address, data, size: Number(size) });
    // A kernel that is linked high still starts with paging off.
    if (virtualEntry >= virtual && virtualEntry < virtual + size) entry = virtualEntry - virtual + address;
  }
  return { segments, entry, virtualEntry };
}

function readSymbols(reader: Reader, table: DataView, names: Uint8Array): ElfSymbol[] {
  const count = Math.floor(Number(u64(table, SECTION.SIZE)) / SYMBOL.BYTES);
  return reader.records(u64(table, SECTION.OFFSET), count, SYMBOL.BYTES, "its symbols").flatMap((record) => {
    const name = stringAt(names, u32(record, SYMBOL.NAME));
    const type = record.getUint8(SYMBOL.INFO) & 0xf;
    // Undefined symbols, files, sections and the assembler's own marks name no place.
    if (u16(record, SYMBOL.SECTION) === 0 || type > STT_FUNC || /^($|\$[xd]|\.L)/.test(name)) return [];
    const size = Number(u64(record, SYMBOL.SIZE));
    return { name, address: u64(record, SYMBOL.VALUE), size, isFunction: type === STT_FUNC };
  });
}

/** `name` is for error messages. */
export function parseElf(bytes: Uint8Array, name: string): Elf {
  if (!isElf(bytes)) throw inputError(`${name} is not an ELF file; give the file that the linker wrote`);
  const reader = new Reader(bytes, name);
  const header = readHeader(reader);
  const count = u16(header, HEADER.SECTION_COUNT);
  const sections = reader.records(u64(header, HEADER.SECTIONS_AT), count, SECTION.BYTES, "its section headers");
  const content = (section: DataView | undefined): Uint8Array =>
    !section || u32(section, SECTION.TYPE) === SHT_NOBITS
      ? new Uint8Array()
      : reader.slice(u64(section, SECTION.OFFSET), u64(section, SECTION.SIZE), "a section");
  const names = content(sections[u16(header, HEADER.NAMES_SECTION)]);
  const table = sections.find((section) => u32(section, SECTION.TYPE) === SHT_SYMTAB);
  return {
    ...readSegments(reader, header),
    symbols: table ? readSymbols(reader, table, content(sections[u32(table, SECTION.LINK)])) : [],
    sections: new Map(sections.map((section) => [stringAt(names, u32(section, SECTION.NAME)), content(section)])),
  };
}
