// What a command that is about to start a machine can do first. This is the one way into core beside
// its index, since its whole use is to run before that has loaded. It changes the process, so a
// program that only embeds a machine does not get it.

import nodeModule from "node:module";
import { join } from "node:path";
import { cacheFolder } from "./cache-folder.ts";
import { siblingModule, startSpareWorker } from "./workers.ts";

/** Node 22 and later can keep modules compiled, and their types stripped, between runs. Workers follow the variable. */
export function cacheCompiledModules(): void {
  const { enableCompileCache } = nodeModule as { enableCompileCache?(folder: string): { directory?: string } };
  const folder = cacheFolder();
  if (!folder || "Deno" in globalThis || "Bun" in globalThis || !enableCompileCache) return;
  process.env.NODE_COMPILE_CACHE ??= join(folder, "modules");
  enableCompileCache(process.env.NODE_COMPILE_CACHE);
}

/** For a command that is sure to start a machine. */
export function warmUp(): void {
  for (const worker of ["tb/translator-worker", "scheduler/hart-worker"])
    startSpareWorker(siblingModule(worker, import.meta.url));
}
