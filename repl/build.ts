// Finds the command's bundle, which loads in a fraction of the time that its several hundred modules take.
// A checkout uses its bundle only while no source has changed since the build began.

import { existsSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const ROOT = fileURLToPath(new URL("..", import.meta.url));
const SOURCES = ["core", "plugins", "repl", "guest", "scripts/dev", "package.json", "package-lock.json"];
const BUNDLE = "bundle/start.js";

/** A folder changes when a file is removed from it, and `ctime` cannot be set back as `mtime` can. */
function hasChangedSince(path: string, time: number): boolean {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats || stats.ctimeMs > time) return true;
  return stats.isDirectory() && readdirSync(path).some((name) => hasChangedSince(join(path, name), time));
}

/** Whether `dist/` in the checkout at `root` is whole, and was built from the sources as they are now. */
export function isBuildFresh(root: string): boolean {
  // The build writes the first of these before it reads anything, and the second last of all.
  const began = statSync(join(root, "dist/package.json"), { throwIfNoEntry: false })?.mtimeMs;
  if (began === undefined || !existsSync(join(root, "dist", BUNDLE))) return false;
  return !SOURCES.some((source) => hasChangedSince(join(root, source), began));
}

export function loadCommand(): Promise<typeof import("./start.ts")> {
  if (!import.meta.url.endsWith(".ts")) return import(new URL(`../${BUNDLE}`, import.meta.url).href);
  const usesBuild = process.env.HARTSCOPE_SOURCES === undefined && isBuildFresh(ROOT);
  return import(new URL(usesBuild ? `../dist/${BUNDLE}` : "./start.ts", import.meta.url).href);
}
