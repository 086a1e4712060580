// The pieces of JSON that snapshot files and recordings share.

import { Buffer } from "node:buffer";
import * as Schema from "effect/Schema";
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
