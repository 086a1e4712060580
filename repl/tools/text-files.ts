// The text that the tools read and print.

import { readFileSync, statSync } from "node:fs";
import { decodeLines } from "../../core/decode-text.ts";
import { fileErrorReason, inputError } from "../../core/index.ts";

const MAX_BYTES = 4 << 20;

export interface TextFile {
  readonly name: string;
  readonly text: string;
}

/** `-` is standard input. */
export function readTextFile(path: string): TextFile {
  let text: string;
  try {
    if (path !== "-" && statSync(path).size > MAX_BYTES)
      throw new Error(`it is larger than ${MAX_BYTES >> 20}M; split it`);
    text = decodeLines(readFileSync(path === "-" ? 0 : path));
  } catch (error) {
    throw inputError(`cannot read '${path}': ${fileErrorReason(error)}`);
  }
  if (text.includes("\0")) throw inputError(`cannot read '${path}': it is not a text file; check the path`);
  return { name: path === "-" ? "stdin" : path, text };
}

export function print(text: string): void {
  process.stdout.write(`${text}\n`);
}

export function printErrors(texts: readonly string[]): void {
  for (const text of texts) process.stderr.write(`${text}\n`);
}
