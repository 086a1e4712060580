// What the stored formats share: reading with a clear error, writing atomically, and checking JSON.

import { Buffer } from "node:buffer";
import { open, readFile, rename, rm, stat } from "node:fs/promises";
import * as Schema from "effect/Schema";
import { fileErrorReason } from "../describe.ts";
import { inputError } from "../errors.ts";
import { MAX_HARTS, MAX_RAM_BYTES } from "../limits.ts";

export const upTo = (maximum: number) => Schema.Int.check(Schema.isBetween({ minimum: 0, maximum }));
export const Count = upTo(Number.MAX_SAFE_INTEGER);

export const StoredShape = Schema.Struct({
  harts: upTo(MAX_HARTS),
  ramBytes: upTo(MAX_RAM_BYTES),
  devices: Schema.Array(Schema.String),
});

export const toBase64 = (bytes: Uint8Array): string => Buffer.from(bytes).toString("base64");
export const fromBase64 = (text: string): Uint8Array => new Uint8Array(Buffer.from(text, "base64"));

/** Gives nothing for text that is not JSON of this shape. */
export function parseAs<T>(schema: Schema.Codec<T>, text: string): T | undefined {
  try {
    const value: unknown = JSON.parse(text);
    return Schema.is(schema)(value) ? value : undefined;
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
    const file = await open(temporary, "w");
    try {
      for (const piece of pieces) await file.writeFile(piece);
      await file.sync();
    } finally {
      await file.close();
    }
    await rename(temporary, path);
  } catch (error) {
    await rm(temporary, { force: true }).catch(() => {});
    throw inputError(`cannot write ${path}: ${fileErrorReason(error)}`);
  }
}
