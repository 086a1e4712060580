// The files that the command line itself reads and writes.

import { accessSync, closeSync, constants, openSync, readSync, statSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import * as Effect from "effect/Effect";
import { fileErrorReason, type InputError, inputError } from "../core/index.ts";

/** How the image formats begin that QEMU would recognise by itself. */
const IMAGE_FORMATS = { qcow2: "QFI\xfb", qed: "QED\0", vmdk: "KDMV", vhdx: "vhdxfile", vpc: "conectix" };

/** For a drive that names no format. A file that cannot be read is left for the board to report. */
export function requireRawImage(path: string): Effect.Effect<void, InputError> {
  const readStart = Effect.try(() => {
    const start = Buffer.alloc(8);
    const file = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
    try {
      readSync(file, start);
    } finally {
      closeSync(file);
    }
    return start.toString("latin1");
  });
  return Effect.flatMap(
    Effect.orElseSucceed(readStart, () => ""),
    (start) => {
      const [format] = Object.entries(IMAGE_FORMATS).find(([, mark]) => start.startsWith(mark)) ?? [];
      const remedy = "convert it with 'qemu-img convert -O raw', or add format=raw to take it as it is";
      return format
        ? Effect.fail(inputError(`${path} is a ${format} image, which is not supported; ${remedy}`))
        : Effect.void;
    },
  );
}

export const cannotWrite = (path: string, reason: string): InputError =>
  inputError(`cannot write ${path}: ${reason}; choose another path`);

/** Finds out before a long run whether its result could be kept. It leaves the file as it is. */
export function requireWritable(path: string): Effect.Effect<void, InputError> {
  return Effect.suspend(() => {
    try {
      const existing = statSync(path, { throwIfNoEntry: false });
      if (existing?.isDirectory()) return Effect.fail(cannotWrite(path, "it is a folder"));
      if (!existing && !statSync(dirname(path), { throwIfNoEntry: false })) {
        return Effect.fail(cannotWrite(path, `there is no folder ${dirname(path)}`));
      }
      accessSync(existing ? path : dirname(path), constants.W_OK);
      return Effect.void;
    } catch (error) {
      return Effect.fail(cannotWrite(path, fileErrorReason(error)));
    }
  });
}

export function writeOutput(path: string, content: string | Uint8Array): Effect.Effect<void, InputError> {
  return Effect.try({
    try: () => writeFileSync(path, content),
    catch: (error) => cannotWrite(path, fileErrorReason(error)),
  });
}
