// Reads the header of a Linux `Image`, and the PE header that follows it in a kernel which EFI can boot.

import { inputError } from "../errors.ts";

const IMAGE = { SIZE_AT: 0x10, MAGIC_AT: 0x38, MAGIC: "RSC\x05", PE_AT: 0x3c, HEADER_BYTES: 0x40 } as const;
const PE = { MAGIC: "PE\0\0", MACHINE_AT: 4, SECTIONS_AT: 6, OPTIONAL_BYTES_AT: 20, HEADER_BYTES: 24 } as const;
const SECTION = { BYTES: 40, FILE_BYTES_AT: 16, FILE_OFFSET_AT: 20 } as const;
const MACHINE_RISCV32 = 0x5032;
/** A section's size is rounded up, and the file need not be. */
const FILE_ALIGNMENT = 4096;

function checkPeHeader(file: Buffer, name: string): void {
  const at = file.readUInt32LE(IMAGE.PE_AT);
  if (at + PE.HEADER_BYTES > file.length || file.toString("latin1", at, at + 4) !== PE.MAGIC) return;
  if (file.readUInt16LE(at + PE.MACHINE_AT) === MACHINE_RISCV32)
    throw inputError(`${name} is a 32-bit Linux kernel; hartscope runs RV64, so use one for riscv64`);
  const table = at + PE.HEADER_BYTES + file.readUInt16LE(at + PE.OPTIONAL_BYTES_AT);
  const isWhole = (section: number): boolean =>
    section + SECTION.BYTES <= file.length &&
    file.readUInt32LE(section + SECTION.FILE_OFFSET_AT) + file.readUInt32LE(section + SECTION.FILE_BYTES_AT) <
      file.length + FILE_ALIGNMENT;
  for (let index = 0; index < file.readUInt16LE(at + PE.SECTIONS_AT); index++) {
    if (!isWhole(table + index * SECTION.BYTES)) throw inputError(`${name} is cut off; build or copy it again`);
  }
}

/** How much memory the kernel takes with its zeroed data, or nothing when it is no `Image`. */
export function linuxImageSize(bytes: Uint8Array, name: string): number | undefined {
  const file = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  if (file.length < IMAGE.HEADER_BYTES || file.toString("latin1", IMAGE.MAGIC_AT, IMAGE.PE_AT) !== IMAGE.MAGIC)
    return undefined;
  checkPeHeader(file, name);
  return Math.max(file.length, Number(file.readBigUInt64LE(IMAGE.SIZE_AT)));
}
