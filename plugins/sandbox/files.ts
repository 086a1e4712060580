// A script's access to host files. A path is judged by where it really leads, after `..` and every symlink.

import { closeSync, constants, fstatSync, openSync, readFileSync, realpathSync, writeFileSync } from "node:fs";
import { basename, dirname, isAbsolute, join, relative, resolve, sep } from "node:path";
import { decodeText, firstUndecodableLine } from "../../core/decode-text.ts";
import type { Grants } from "./protocol.ts";

const REASONS: Readonly<Record<string, string>> = {
  ENOENT: "there is no such file or folder",
  ELOOP: "it is a symlink that leads nowhere",
  EISDIR: "it is a folder",
  EACCES: "permission is denied",
};

/** The real path of as much of it as exists, and then the rest. */
function realPath(path: string): string {
  try {
    return realpathSync(path);
  } catch {
    return dirname(path) === path ? path : join(realPath(dirname(path)), basename(path));
  }
}

function isInside(path: string, folder: string): boolean {
  const way = relative(folder, path);
  return way !== ".." && !way.startsWith(`..${sep}`) && !isAbsolute(way);
}

/** The path's real place, if that is in one of the folders. */
export function within(folders: readonly string[], path: string): string | undefined {
  const real = realPath(resolve(path));
  return folders.some((folder) => isInside(real, folder)) ? real : undefined;
}

export class Files {
  private readonly grants: Grants;
  private readonly maxBytes: number;

  constructor(grants: Grants, maxBytes: number) {
    this.grants = grants;
    this.maxBytes = maxBytes;
  }

  private use<T>(verb: keyof Grants, path: unknown, flags: number, work: (file: number, size: number) => T): T {
    if (typeof path !== "string" || path === "" || path.includes("\0")) throw new TypeError("a path must be a string");
    const real = within(this.grants[verb], path);
    if (!real) throw new Error(`cannot ${verb} '${path}': it is outside the folders given by --allow-${verb}`);
    let file: number | undefined;
    try {
      // A dangling symlink would create a file wherever it points, and a pipe would never answer.
      file = openSync(real, flags | constants.O_NOFOLLOW | constants.O_NONBLOCK, 0o666);
      const status = fstatSync(file);
      if (!status.isFile()) throw new Error("it is not a plain file");
      return work(file, status.size);
    } catch (error) {
      const { code = "", message } = error as NodeJS.ErrnoException;
      throw new Error(`cannot ${verb} '${path}': ${REASONS[code] ?? message}`);
    } finally {
      if (file !== undefined) closeSync(file);
    }
  }

  readText(path: unknown): string {
    return this.use("read", path, constants.O_RDONLY, (file, size) => {
      if (size > this.maxBytes) throw new Error("it is too large for the script's memory; --script-memory raises that");
      const bytes = readFileSync(file);
      const line = firstUndecodableLine(bytes);
      if (line !== undefined) throw new Error(`line ${line} is neither UTF-8 nor UTF-16; save the file as UTF-8`);
      return decodeText(bytes);
    });
  }

  write(path: unknown, data: Uint8Array, mode: "replace" | "append"): void {
    const flags = constants.O_WRONLY | constants.O_CREAT | (mode === "append" ? constants.O_APPEND : constants.O_TRUNC);
    this.use("write", path, flags, (file) => writeFileSync(file, data));
  }
}
