// Checks the paths that a user gives, before a sandbox is started for them. Each check throws an `InputError`.

import { accessSync, constants, realpathSync, type Stats, statSync } from "node:fs";
import { fileErrorReason, inputError } from "../core/index.ts";
import { MAX_SCRIPT_BYTES } from "../core/limits.ts";
import { tooLarge } from "./sandbox/protocol.ts";

export function requireScript(path: string, what = "script"): void {
  let stats: Stats;
  try {
    accessSync(path, constants.R_OK);
    stats = statSync(path);
  } catch (error) {
    throw inputError(`cannot read the ${what} '${path}': ${fileErrorReason(error)}`);
  }
  if (!stats.isFile()) throw inputError(`cannot read the ${what} '${path}': it is not a file`);
  if (stats.size > MAX_SCRIPT_BYTES) throw inputError(tooLarge(path));
}

/** Gives its real path. */
export function grantedFolder(flag: string, path: string): string {
  try {
    if (statSync(path).isDirectory()) return realpathSync(path);
  } catch (error) {
    throw inputError(`${flag} '${path}': ${fileErrorReason(error).replace("file", "folder")}`);
  }
  throw inputError(`${flag} '${path}': it is not a folder`);
}
