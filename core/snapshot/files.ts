// What the stored formats share: reading with a clear error, writing atomically, and checking JSON.

import type { Buffer } from "node:buffer";
import { closeSync, fsyncSync, openSync, writeFileSync } from "node:fs";
import { readFile, rename, rm, stat } from "node:fs/promises";
import { fileErrorReason, writeErrorReason } from "../describe.ts";
import { inputError } from "../errors.ts";

/** Gives nothing for text that is not JSON of this shape. */
export function parseAs<T>(isValid: (value: unknown) => value is T, text: string): T | undefined {
  try {
    const value: unknown = JSON.parse(text);
    return isValid(value) ? value : undefined;
  } catch {
    return undefined;
  }
}

export async function readWhole(path: string, what: string): Promise<Buffer> {
  try {
    const stats = await stat(path);
    if (!stats.isFile() && !stats.isDirectory()) throw new Error("it is not a regular file");
    return await readFile(path);
  } catch (error) {
    throw inputError(`cannot read the ${what} ${path}: ${fileErrorReason(error)}`);
  }
}

/** Whatever happens meanwhile, the path holds either its old content or all of the new. */
export async function writeAtomically(path: string, pieces: readonly (Uint8Array | string)[]): Promise<void> {
  const temporary = `${path}.${process.pid}.tmp`;
  try {
    const existing = await stat(path).catch(() => undefined);
    if (existing && !existing.isFile()) throw new Error("it is not a regular file");
    const file = openSync(temporary, "w");
    try {
      for (const piece of pieces) writeFileSync(file, piece);
      fsyncSync(file);
    } finally {
      closeSync(file);
    }
    await rename(temporary, path);
  } catch (error) {
    await rm(temporary, { force: true }).catch(() => {});
    throw inputError(`cannot write ${path}: ${writeErrorReason(error)}`);
  }
}
