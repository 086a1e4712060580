// What suites are given: the emulators, the folders of images, the size of the work, and a scratch folder.

import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Emulator } from "./emulators.ts";

export interface Context {
  readonly qemu?: Emulator;
  readonly runtimes: readonly Emulator[];
  readonly images?: string;
  readonly linux: string;
  /** Only enough work to show that a row runs. */
  readonly isQuick: boolean;
  /** How much of some work to do. */
  size(usual: number, quick?: number): number;
}

let scratchFolder: string | undefined;
let scratchCount = 0;
process.on("exit", () => scratchFolder && rmSync(scratchFolder, { recursive: true, force: true }));

/** A new path in a folder that is removed at exit. */
export function scratchPath(name: string): string {
  scratchFolder ??= mkdtempSync(join(tmpdir(), "hartscope-bench-"));
  return join(scratchFolder, `${++scratchCount}-${name}`);
}

/** Makes something when it is first needed, so that listing or skipping a row costs nothing. */
export function once<T>(make: () => T): () => T {
  let made: { value: T } | undefined;
  return () => {
    made ??= { value: make() };
    return made.value;
  };
}
