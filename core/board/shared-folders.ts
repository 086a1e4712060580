// Checks the host folders that a machine is to share. It is loaded only when there are any.

import { realpathSync, statSync } from "node:fs";
import { isAbsolute, relative, sep } from "node:path";
import { fileErrorReason } from "../describe.ts";
import { inputError } from "../errors.ts";
import type { SharedFolder } from "./settings.ts";

/** The state of more would not fit in shared memory. */
const MAX_SHARED_FOLDERS = 4;
const MAX_TAG_BYTES = 255;

function rootOf({ path }: SharedFolder): string {
  try {
    if (!statSync(path).isDirectory()) throw new Error("it is not a folder");
    return realpathSync(path);
  } catch (error) {
    throw inputError(`cannot share ${path}: ${fileErrorReason(error)}`);
  }
}

function isWithin(inner: string, outer: string): boolean {
  const way = relative(outer, inner);
  return way.split(sep)[0] !== ".." && !isAbsolute(way);
}

/** Gives their real paths. */
export function checkFolders(folders: readonly SharedFolder[]): string[] {
  if (folders.length > MAX_SHARED_FOLDERS) throw inputError(`at most ${MAX_SHARED_FOLDERS} folders can be shared`);
  const roots = folders.map(rootOf);
  for (const [index, folder] of folders.entries()) {
    const tagBytes = Buffer.byteLength(folder.tag);
    if (tagBytes === 0 || tagBytes > MAX_TAG_BYTES)
      throw inputError(`the mount tag of ${folder.path} must have 1 to ${MAX_TAG_BYTES} bytes`);
    for (const [otherIndex, other] of folders.slice(0, index).entries()) {
      if (other.tag === folder.tag)
        throw inputError(`two shared folders have the mount tag '${folder.tag}'; change one`);
      // Through one, the guest could swap a folder for a symlink just after the other had checked it.
      const overlaps = isWithin(roots[index], roots[otherIndex]) || isWithin(roots[otherIndex], roots[index]);
      if (overlaps && !(folder.isReadOnly && other.isReadOnly))
        throw inputError(`the shared folders ${other.path} and ${folder.path} overlap; share only the outer one`);
    }
  }
  return roots;
}
