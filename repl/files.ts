// The files that the command line itself reads and writes.

import {
  accessSync,
  closeSync,
  constants,
  existsSync,
  openSync,
  readSync,
  realpathSync,
  statSync,
  unlinkSync,
  writeFileSync,
} from "node:fs";
import { dirname } from "node:path";
import * as Effect from "effect/Effect";
import { fileErrorReason, type InputError, inputError } from "../core/index.ts";

/** How the image formats begin that QEMU would recognise by itself. */
const IMAGE_FORMATS = { qcow2: "QFI\xfb", qed: "QED\0", vmdk: "KDMV", vhdx: "vhdxfile", vpc: "conectix" };

const MARK_BYTES = 8;

/** Gives nothing for a file that cannot be read, which is left for the board to report. */
function startOf(path: string): string {
  const start = Buffer.alloc(MARK_BYTES);
  let file: number | undefined;
  try {
    file = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
    return start.toString("latin1", 0, readSync(file, start));
  } catch {
    return "";
  } finally {
    if (file !== undefined) closeSync(file);
  }
}

/** For a drive that names no format. */
export const requireRawImage = Effect.fnUntraced(function* (path: string) {
  const start = startOf(path);
  const [format] = Object.entries(IMAGE_FORMATS).find(([, mark]) => start.startsWith(mark)) ?? [];
  const remedy = "convert it with 'qemu-img convert -O raw', or add format=raw to take it as it is";
  if (format) yield* Effect.fail(inputError(`${path} is a ${format} image, which is not supported; ${remedy}`));
});

export function cannotWrite(path: string, error: unknown): InputError {
  const folder = dirname(path);
  if ((error as NodeJS.ErrnoException).code !== "ENOENT")
    return inputError(`cannot write ${path}: ${fileErrorReason(error)}`);
  const reason = existsSync(folder) ? `no file can be made in ${folder}` : `there is no folder ${folder}`;
  return inputError(`cannot write ${path}: ${reason}; choose another path`);
}

/** Throws what a write would throw. It leaves the path as it is, and opens no pipe or device. */
function tryWriting(path: string): void {
  const existing = statSync(path, { throwIfNoEntry: false });
  if (existing && !existing.isDirectory()) {
    accessSync(path, constants.W_OK);
  } else {
    closeSync(openSync(path, "a"));
    // The path may be a link to the file that was just made.
    unlinkSync(realpathSync(path));
  }
}

/** Finds out before a long run whether its result could be kept. */
export function requireWritable(path: string): Effect.Effect<void, InputError> {
  return Effect.try({ try: () => tryWriting(path), catch: (error) => cannotWrite(path, error) });
}

export function writeOutput(path: string, content: string | Uint8Array): Effect.Effect<void, InputError> {
  return Effect.try({
    try: () => writeFileSync(path, content),
    catch: (error) => cannotWrite(path, error),
  });
}
