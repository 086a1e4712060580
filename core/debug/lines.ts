// Maps addresses to source lines and back, from an ELF file's DWARF line table. Only the bounds of each
// sequence are kept, and a look-up runs that sequence again, so a large kernel's table stays small.

import { inflateSync } from "node:zlib";
import { DwarfError, DwarfReader } from "./dwarf-reader.ts";
import { type LineUnit, readLineUnit, type SectionReader } from "./line-header.ts";

export interface SourceLine {
  readonly file: string;
  readonly line: number;
}

interface Row {
  /** The address is `base + offset`. */
  base: bigint;
  offset: number;
  file: number;
  line: number;
  isStatement: boolean;
}

interface Sequence {
  readonly unit: LineUnit;
  readonly program: Uint8Array;
  readonly start: bigint;
  readonly end: bigint;
}

const OP = { EXTENDED: 0, COPY: 1, PC: 2, LINE: 3, FILE: 4, NEGATE_STATEMENT: 6, CONSTANT_PC: 8, FIXED_PC: 9 } as const;
const EXTENDED = { END_SEQUENCE: 1, SET_ADDRESS: 2 } as const;
const LAST_OPCODE = 255;

const addressOf = ({ base, offset }: Row): bigint => base + BigInt(offset);

/** Visits each row of one sequence, always in the same object, and gives the address at which it ends. */
function runSequence(unit: LineUnit, reader: DwarfReader, visit: (row: Row) => void): bigint {
  const { instructionBytes, lineBase, lineRange, firstSpecialOpcode } = unit;
  const row: Row = { base: 0n, offset: 0, file: 1, line: 1, isStatement: unit.isStatementAtFirst };
  const advanceOf = (opcode: number): number =>
    Math.floor((opcode - firstSpecialOpcode) / lineRange) * instructionBytes;
  while (!reader.isAtEnd) {
    const opcode = reader.byte();
    if (opcode >= firstSpecialOpcode) {
      row.offset += advanceOf(opcode);
      row.line += lineBase + ((opcode - firstSpecialOpcode) % lineRange);
      visit(row);
    } else if (opcode === OP.EXTENDED) {
      const operation = new DwarfReader(reader.take(reader.leb()));
      const kind = operation.byte();
      if (kind === EXTENDED.END_SEQUENCE) break;
      if (kind === EXTENDED.SET_ADDRESS) [row.base, row.offset] = [operation.address(operation.rest.length), 0];
    } else if (opcode === OP.COPY) visit(row);
    else if (opcode === OP.PC) row.offset += reader.leb() * instructionBytes;
    else if (opcode === OP.LINE) row.line += reader.leb(true);
    else if (opcode === OP.FILE) row.file = reader.leb();
    else if (opcode === OP.NEGATE_STATEMENT) row.isStatement = !row.isStatement;
    else if (opcode === OP.CONSTANT_PC) row.offset += advanceOf(LAST_OPCODE);
    else if (opcode === OP.FIXED_PC) row.offset += reader.unsigned(2);
    else for (let count = unit.operandCounts[opcode - 1]; count > 0; count--) reader.leb();
  }
  return addressOf(row);
}

const COMPRESSION_HEADER_BYTES = 24;
const MAX_INFLATED_BYTES = 1 << 29;

/** A compressed section opens with its method as eight bytes, which no plain debug section does. */
function inflated(bytes: Uint8Array): Uint8Array {
  const isCompressed =
    bytes.length > COMPRESSION_HEADER_BYTES && bytes[0] > 0 && bytes.subarray(1, 8).every((byte) => byte === 0);
  if (!isCompressed) return bytes;
  try {
    return inflateSync(bytes.subarray(COMPRESSION_HEADER_BYTES), { maxOutputLength: MAX_INFLATED_BYTES });
  } catch {
    throw new DwarfError("it is compressed, and not readably with zlib");
  }
}

export class LineTable {
  /** Why part or all of the table could not be read. The units before that part still answer. */
  readonly damage: string | undefined;
  private readonly sequences: Sequence[] = [];

  constructor(sections: ReadonlyMap<string, Uint8Array>) {
    const contents = new Map<string, Uint8Array>();
    const section: SectionReader = (name) => {
      const content = contents.get(name) ?? inflated(sections.get(name) ?? new Uint8Array());
      contents.set(name, content);
      return content;
    };
    try {
      for (const all = new DwarfReader(section(".debug_line")); !all.isAtEnd; ) this.index(readLineUnit(all, section));
    } catch (error) {
      if (!(error instanceof DwarfError)) throw error;
      this.damage = `the DWARF line table is damaged: ${error.message}`;
    }
  }

  private index(unit: LineUnit): void {
    for (const reader = new DwarfReader(unit.program); !reader.isAtEnd; ) {
      const program = reader.rest;
      let start: bigint | undefined;
      const end = runSequence(unit, reader, (row) => {
        start ??= addressOf(row);
      });
      if (start !== undefined && start < end) this.sequences.push({ unit, program, start, end });
    }
  }

  lineAt(address: bigint): SourceLine | undefined {
    // The linker leaves the lines of discarded code at address 0, so the sequence that starts nearest counts.
    const covering = this.sequences.filter(({ start, end }) => start <= address && address < end);
    if (covering.length === 0) return undefined;
    const { unit, program } = covering.reduce((best, other) => (other.start > best.start ? other : best));
    let found: SourceLine | undefined;
    let statementAt: bigint | undefined;
    runSequence(unit, new DwarfReader(program), (row) => {
      const here = addressOf(row);
      // Optimised code has several rows at one address, and the last statement among them is what runs there.
      if (here > address || (here === statementAt && !row.isStatement)) return;
      if (row.isStatement) statementAt = here;
      found = { file: unit.files[row.file] ?? "?", line: row.line };
    });
    return found && found.line > 0 ? found : undefined;
  }

  /** Where a line begins, or the next one that has code. `file` is a path, or its last parts. */
  addressOf({ file, line }: SourceLine): bigint | undefined {
    const isNamed = (path: string | undefined): boolean => path === file || path?.endsWith(`/${file}`) === true;
    let best: { line: number; address: bigint } | undefined;
    for (const { unit, program } of this.sequences.filter(({ unit }) => unit.files.some(isNamed))) {
      runSequence(unit, new DwarfReader(program), (row) => {
        const isBetter = row.isStatement && row.line >= line && row.line < (best?.line ?? Number.POSITIVE_INFINITY);
        if (isBetter && isNamed(unit.files[row.file])) best = { line: row.line, address: addressOf(row) };
      });
    }
    return best?.address;
  }
}
