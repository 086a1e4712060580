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
}

export function readImageFile(source: ImageSource, role: string): ImageFile {
  const name = typeof source === "string" ? `the ${role} ${source}` : `the ${role}`;
  let bytes: Uint8Array;
  try {
    // Something like /dev/zero would be read for ever.
    if (typeof source === "string" && statSync(source).isCharacterDevice()) throw new Error("it is a device");
    bytes = typeof source === "string" ? readFileSync(source) : source;
  } catch (error) {
    throw inputError(`cannot read ${name}: ${fileErrorReason(error)}`);
  }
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

/** Files that would run as nonsense if they were taken for raw code: the offset and text of their magic, and what to say. */
const NOT_CODE: readonly (readonly [number, string, string])[] = [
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
  if (isElf(bytes)) return { name, ...placeElf(parseElf(bytes, name), rawAddress) };
  const mistake = NOT_CODE.find(([offset, magic]) => holds(bytes, offset, magic));
  if (mistake) throw inputError(`${name} ${mistake[2]}`);
  return rawImage({ name, bytes }, rawAddress, linuxImageSize(bytes, name));
}

/** The address just past its last byte. */
export const endOf = ({ segments }: Image): number =>
  segments.reduce((end, { address, size }) => Math.max(end, Number(address) + size), RAM_BASE);

export function requireFit(image: Image, ramBytes: number): void {
  const { name, segments } = image;
  if (segments.length === 0) throw inputError(`${name} has nothing to load; link it as an executable`);
  const low = segments.find(({ address }) => address < RAM_BASE);
  if (low) throw inputError(`${name} loads at ${hex(low.address)}, below RAM; link it at ${hex(RAM_BASE)} or above`);
  const needed = endOf(image) - RAM_BASE;
  if (needed <= ramBytes) {
    // Segments may overlap, but thousands that each fill RAM would take hours to load.
    if (segments.reduce((sum, { size }) => sum + size, 0) <= 2 * ramBytes) return;
    throw inputError(`${name} is damaged: its segments cover RAM many times over`);
  }
  const remedy =
    needed > MAX_RAM_BYTES
      ? `beyond the largest RAM there can be; link it at ${hex(RAM_BASE)} or a little above`
      : `which needs -m ${Math.ceil(needed / 2 ** 20)}M or more`;
  throw inputError(`${name} does not fit in RAM: it ends at ${hex(BigInt(endOf(image)))}, ${remedy}`);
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
