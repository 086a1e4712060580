// Reads the files that a machine boots from, and works out where their bytes go.

import { readFileSync, statSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import { fileErrorReason, hex, messageOf } from "../describe.ts";
import { inputError } from "../errors.ts";
import { MAX_RAM_BYTES } from "../limits.ts";
import { RAM_BASE } from "../memory/layout.ts";
import { type Elf, isElf, parseElf, type Segment } from "./elf.ts";
import { linuxImageSize } from "./linux-image.ts";

/** A path, or the file's content. */
export type ImageSource = string | Uint8Array;

export interface ImageFile {
  readonly name: string;
  readonly bytes: Uint8Array;
}

export interface Image extends Elf {
  readonly name: string;
  readonly isElf?: boolean;
}

const MIB = 1 << 20;
/** The most that Node reads in one piece. */
const MAX_FILE_BYTES = 2 ** 31 - 1;
/** Code of any use is longer, or holds bytes that are not text. */
const MIN_TEXT_BYTES = 8;
const TEXT_SAMPLE_BYTES = 4096;

/** As `-m` takes it, such as `1.5G`, rounded up. */
function sizeText(bytes: number): string {
  const power = [3, 2, 1].find((candidate) => bytes >= 1024 ** candidate);
  return power ? `${Math.ceil((10 * bytes) / 1024 ** power) / 10}${"KMG"[power - 1]}` : `${bytes} bytes`;
}

function readWholeFile(path: string, name: string): Uint8Array {
  try {
    const stats = statSync(path);
    // Something like /dev/zero would be read for ever.
    if (stats.isCharacterDevice()) throw new Error("it is a device; give a file");
    if (stats.size > MAX_FILE_BYTES)
      throw new Error(`it has ${sizeText(stats.size)}, and must have less than 2G; a disk image goes with -drive`);
    return readFileSync(path);
  } catch (error) {
    throw inputError(`cannot read ${name}: ${fileErrorReason(error)}`);
  }
}

export function readImageFile(source: ImageSource, role: string): ImageFile {
  const name = typeof source === "string" ? `the ${role} ${source}` : `the ${role}`;
  const bytes = typeof source === "string" ? readWholeFile(source, name) : source;
  if (bytes.length === 0) throw inputError(`${name} is empty; build or copy it again`);
  return { name, bytes };
}

const holds = (bytes: Uint8Array, offset: number, magic: string): boolean =>
  [...magic].every((character, index) => bytes[offset + index] === character.charCodeAt(0));

function unzipped({ name, bytes }: ImageFile): ImageFile {
  if (!holds(bytes, 0, "\x1f\x8b\x08")) return { name, bytes };
  try {
    return { name, bytes: gunzipSync(bytes, { maxOutputLength: MAX_RAM_BYTES }) };
  } catch (error) {
    throw inputError(`cannot unpack ${name}: ${messageOf(error)}; build or copy it again`);
  }
}

/** Files that would run as nonsense if they were taken for raw code. */
const NOT_CODE: readonly (readonly [offset: number, magic: string, complaint: string])[] = [
  [0, "\xcf\xfa\xed\xfe", "is a macOS program; build it with a riscv64 compiler"],
  [0, "\xfd7zXZ\0", "is packed with xz; unpack it first"],
  [0, "\x28\xb5\x2f\xfd", "is packed with zstd; unpack it first"],
  [0, "\x27\x05\x19\x56", "is a U-Boot image; give the kernel inside it"],
  [0, "MZ\0\0zimg", "is a kernel that unpacks itself under EFI; give its plain Image"],
  [0x38, "ARM\x64", "is a Linux kernel for AArch64; use one for riscv64"],
  [0x202, "HdrS", "is a Linux kernel for x86; use one for riscv64"],
];

export function rawImage({ name, bytes }: ImageFile, address: bigint, size = bytes.length): Image {
  return {
    name,
    entry: address,
    segments: [{ address, data: bytes, size }],
    virtualEntry: address,
    symbols: [],
    sections: new Map(),
  };
}

/** A linker that is given only the address of the text puts the file's own headers just below it. */
function withoutHeaders(segment: Segment): Segment[] {
  const below = RAM_BASE - Number(segment.address);
  if (below <= 0 || !isElf(segment.data)) return [segment];
  if (below >= segment.size) return [];
  return [{ address: BigInt(RAM_BASE), data: segment.data.subarray(below), size: segment.size - below }];
}

function placeElf(elf: Elf, rawAddress: bigint): Elf {
  // Linux's vmlinux counts its physical addresses from 0, and runs wherever it is put.
  if (elf.entry === 0n && elf.virtualEntry >= 2n ** 63n) {
    const segments = elf.segments.map((segment) => ({ ...segment, address: segment.address + rawAddress }));
    return { ...elf, entry: rawAddress, segments };
  }
  return elf.entry < RAM_BASE ? elf : { ...elf, segments: elf.segments.flatMap(withoutHeaders) };
}

/** An ELF file says where it goes; anything else goes to `rawAddress`. Either may be gzipped. */
export function readImage(source: ImageSource, role: string, rawAddress: bigint): Image {
  const { name, bytes } = unzipped(readImageFile(source, role));
  if (isElf(bytes)) return { name, isElf: true, ...placeElf(parseElf(bytes, name), rawAddress) };
  const mistake = NOT_CODE.find(([offset, magic]) => holds(bytes, offset, magic));
  if (mistake) throw inputError(`${name} ${mistake[2]}`);
  return rawImage({ name, bytes }, rawAddress, linuxImageSize(bytes, name));
}

const isTextByte = (byte: number): boolean => (byte >= 0x20 && byte < 0x7f) || (byte >= 0x09 && byte <= 0x0d);

/** As `readImage`, for a file that must be code. A loader's may be data of any kind. */
export function readProgram(source: ImageSource, role: string, rawAddress: bigint): Image {
  const image = readImage(source, role, rawAddress);
  if (image.isElf) return image;
  const [{ data }] = image.segments;
  if (data.length >= MIN_TEXT_BYTES && data.subarray(0, TEXT_SAMPLE_BYTES).every(isTextByte))
    throw inputError(`${image.name} is a text file; build it, and give the ELF file or the raw image`);
  return image;
}

/** An ELF file that only adds symbols and line numbers. */
export function readSymbolFile(source: ImageSource): Elf {
  const { name, bytes } = unzipped(readImageFile(source, "symbol file"));
  const elf = parseElf(bytes, name);
  if (elf.symbols.length === 0 && !elf.sections.has(".debug_line"))
    throw inputError(`${name} has no symbols; give the file as it was before it was stripped`);
  return elf;
}

/** The address just past its last byte. */
export const endOf = ({ segments }: Image): number =>
  segments.reduce((end, { address, size }) => Math.max(end, Number(address) + size), RAM_BASE);

/** Refuses an image that no size of RAM would hold. */
export function requireLoadable(image: Image): void {
  const { name, segments } = image;
  if (segments.length === 0) throw inputError(`${name} has nothing to load; link it as an executable`);
  const low = segments.find(({ address }) => address < RAM_BASE);
  if (low) throw inputError(`${name} loads at ${hex(low.address)}, below RAM; link it at ${hex(RAM_BASE)} or above`);
  if (endOf(image) - RAM_BASE <= MAX_RAM_BYTES) return;
  throw inputError(
    `${name} does not fit in RAM: it ends at ${hex(BigInt(endOf(image)))}, and RAM has at most ${sizeText(MAX_RAM_BYTES)}; ` +
      `make it smaller, or put it nearer to ${hex(RAM_BASE)}`,
  );
}

/** `enough` is a size of RAM that would hold all that the machine loads. */
export function requireFit(image: Image, ramBytes: number, enough: number): void {
  const { name, segments } = image;
  const reach = endOf(image) - RAM_BASE;
  if (reach > ramBytes) {
    const remedy =
      enough <= MAX_RAM_BYTES
        ? `the machine needs -m ${Math.ceil(enough / MIB)}M or more`
        : `RAM has at most ${sizeText(MAX_RAM_BYTES)}, so load less`;
    throw inputError(
      `${name} does not fit in RAM: it reaches to ${sizeText(reach)}, and RAM has ${sizeText(ramBytes)}; ${remedy}`,
    );
  }
  // Segments may overlap, but thousands that each fill RAM would take hours to load.
  if (segments.reduce((sum, { size }) => sum + size, 0) > 2 * ramBytes)
    throw inputError(`${name} is damaged: its segments cover RAM many times over; build or copy it again`);
}

/** Only bytes that come from the files count, since a loader may well fill another image's zeroed data. */
export function requireApart(images: readonly Image[]): void {
  const touch = (a: Segment, b: Segment): boolean =>
    a.address < b.address + BigInt(b.data.length) && b.address < a.address + BigInt(a.data.length);
  for (const [index, image] of images.entries()) {
    const other = images
      .slice(0, index)
      .find(({ segments }) => segments.some((a) => image.segments.some((b) => touch(a, b))));
    if (other) throw inputError(`${image.name} overlaps ${other.name} in RAM; put one of them at another address`);
  }
}
