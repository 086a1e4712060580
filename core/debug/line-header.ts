// Reads the header of one unit of `.debug_line`, in DWARF 2 to 5: its files, and how its program is encoded.

import { DwarfError, DwarfReader } from "./dwarf-reader.ts";

export interface LineUnit {
  /** By the number that the program uses. */
  readonly files: readonly string[];
  readonly instructionBytes: number;
  readonly isStatementAtFirst: boolean;
  readonly lineBase: number;
  readonly lineRange: number;
  readonly firstSpecialOpcode: number;
  /** By standard opcode, less one. */
  readonly operandCounts: Uint8Array;
  readonly program: Uint8Array;
}

/** A section's content, which is empty if the file has no such section. */
export type SectionReader = (name: string) => Uint8Array;

const MARK_OF_64_BITS = 0xffff_ffff;
const CONTENT = { PATH: 1, DIRECTORY: 2 } as const;
const FORM = { STRING: 0x08, BLOCK: 0x09, STRP: 0x0e, UDATA: 0x0f, LINE_STRP: 0x1f } as const;
/** The forms data1, data2, data4, data8 and data16. */
const FIXED_FORM_BYTES: Readonly<Record<number, number>> = { 11: 1, 5: 2, 6: 4, 7: 8, 30: 16 };

interface Entry {
  path: string;
  directory: number;
}

function readForm(reader: DwarfReader, form: number, offsetBytes: number, section: SectionReader): string | number {
  if (form === FORM.STRING) return reader.string();
  if (form === FORM.UDATA) return reader.leb();
  if (form === FORM.BLOCK) return reader.take(reader.leb()).length;
  if (form in FIXED_FORM_BYTES) return reader.unsigned(FIXED_FORM_BYTES[form]);
  if (form !== FORM.STRP && form !== FORM.LINE_STRP) throw new DwarfError(`it uses the unknown form ${form}`);
  const strings = section(form === FORM.STRP ? ".debug_str" : ".debug_line_str");
  return new DwarfReader(strings.subarray(reader.unsigned(offsetBytes))).string();
}

function readDescribedEntries(reader: DwarfReader, offsetBytes: number, section: SectionReader): Entry[] {
  const fields = Array.from({ length: reader.byte() }, () => ({ content: reader.leb(), form: reader.leb() }));
  const count = reader.leb();
  if (count > reader.rest.length) throw new DwarfError("it lists more files than it has room for");
  return Array.from({ length: count }, () => {
    const entry = { path: "", directory: 0 };
    for (const { content, form } of fields) {
      const value = readForm(reader, form, offsetBytes, section);
      if (content === CONTENT.PATH) entry.path = String(value);
      else if (content === CONTENT.DIRECTORY) entry.directory = Number(value);
    }
    return entry;
  });
}

/** Before DWARF 5, both lists count from 1. */
function readPlainEntries(reader: DwarfReader, areFiles: boolean): Entry[] {
  const entries = [{ path: "", directory: 0 }];
  for (let path = reader.string(); path !== ""; path = reader.string()) {
    const [directory] = areFiles ? [reader.leb(), reader.leb(), reader.leb()] : [0];
    entries.push({ path, directory });
  }
  return entries;
}

export function readLineUnit(all: DwarfReader, section: SectionReader): LineUnit {
  const length = all.unsigned(4);
  const offsetBytes = length === MARK_OF_64_BITS ? 8 : 4;
  const unit = new DwarfReader(all.take(offsetBytes === 8 ? all.unsigned(8) : length));
  const version = unit.unsigned(2);
  if (version < 2 || version > 5) throw new DwarfError(`it has version ${version}, and versions 2 to 5 are known`);
  // The sizes of an address and of a segment selector.
  if (version >= 5) unit.take(2);
  const header = new DwarfReader(unit.take(unit.unsigned(offsetBytes)));
  const instructionBytes = header.byte();
  // Operations in an instruction, which only VLIW machines use.
  if (version >= 4) header.byte();
  const [isStatement, lineBase, lineRange, firstSpecialOpcode] = header.take(4);
  if (lineRange === 0 || firstSpecialOpcode === 0) throw new DwarfError("its header leaves no room for opcodes");
  const operandCounts = header.take(firstSpecialOpcode - 1);
  const [directories, files] = [false, true].map((areFiles) =>
    version >= 5 ? readDescribedEntries(header, offsetBytes, section) : readPlainEntries(header, areFiles),
  );
  // Directory 0 is where the compiler ran, and names are shorter without it.
  const pathOf = ({ path, directory }: Entry): string =>
    directory === 0 || path.startsWith("/") || !directories[directory]
      ? path
      : `${directories[directory].path}/${path}`;
  return {
    files: files.map((file) => pathOf(file).replace(/^(\.\/)+/, "")),
    instructionBytes,
    isStatementAtFirst: isStatement !== 0,
    lineBase: (lineBase << 24) >> 24,
    lineRange,
    firstSpecialOpcode,
    operandCounts,
    program: unit.rest,
  };
}
