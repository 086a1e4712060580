// Reads the files that a machine boots from, and works out where their bytes go.

import { readFileSync } from "node:fs";
import { fileErrorReason, hex } from "../describe.ts";
import { inputError } from "../errors.ts";
import { RAM_BASE } from "../memory/layout.ts";
import { type Elf, isElf, parseElf } from "./elf.ts";

/** A path, or the file's content. */
export type ImageSource = string | Uint8Array;

export interface Image extends Elf {
  readonly name: string;
}

export function readImageFile(source: ImageSource, role: string): { name: string; bytes: Uint8Array } {
  const name = typeof source === "string" ? `the ${role} ${source}` : `the ${role}`;
  let bytes: Uint8Array;
  try {
    bytes = typeof source === "string" ? readFileSync(source) : source;
  } catch (error) {
    throw inputError(`cannot read ${name}: ${fileErrorReason(error)}`);
  }
  if (bytes.length === 0) throw inputError(`${name} is empty; build or copy it again`);
  return { name, bytes };
}

/** An ELF file says where it goes; anything else goes to `rawAddress`. */
export function readImage(source: ImageSource, role: string, rawAddress: bigint): Image {
  const { name, bytes } = readImageFile(source, role);
  if (isElf(bytes)) return { name, ...parseElf(bytes, name) };
  const segments = [{ address: rawAddress, data: bytes, size: bytes.length }];
  return { name, entry: rawAddress, segments, symbols: [], sections: new Map() };
}

export function requireFit({ name, segments }: Image, ramBytes: number): void {
  if (segments.length === 0) throw inputError(`${name} has nothing to load; link it as an executable`);
  for (const { address, size } of segments) {
    if (address < RAM_BASE) {
      throw inputError(`${name} loads at ${hex(address)}, below RAM; link it at ${hex(RAM_BASE)} or above`);
    }
    if (address + BigInt(size) > RAM_BASE + ramBytes) {
      const needed = Math.ceil((Number(address) + size - RAM_BASE) / 2 ** 20);
      throw inputError(
        `${name} does not fit in RAM: it ends at ${hex(address + BigInt(size))}, which needs -m ${needed}M or more`,
      );
    }
  }
}
