// Keeps generated runtimes on disk, since generating one is most of start-up. A file's name is a hash
// of all that went into it, the generator included. Whatever goes wrong here only costs time.

import { createHash } from "node:crypto";
import { mkdirSync, readdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { cacheFolder } from "../cache-folder.ts";
import type { RuntimePart } from "../memory/part.ts";
import { siblingModule } from "../workers.ts";

const GENERATOR_FOLDERS = ["codegen", "idef", "ir", "memory", "riscv"];
const MAX_FILES = 64;

let generatorHash: string | undefined;

function hashGenerator(): string {
  const hash = createHash("sha256")
    .update(JSON.stringify([process.arch, process.versions]))
    .update(readFileSync(siblingModule("../limits", import.meta.url)));
  for (const name of GENERATOR_FOLDERS) {
    const folder = new URL(`../${name}/`, import.meta.url);
    for (const file of readdirSync(folder, { recursive: true, encoding: "utf8" }).sort()) {
      if (/(?<!\.d)\.(ts|js|idef)$/.test(file)) hash.update(readFileSync(new URL(file, folder)));
    }
  }
  return hash.digest("hex");
}

/** Where the runtime for these parts is, or would be. */
export function runtimeCacheFile(parts: readonly RuntimePart[]): string | undefined {
  try {
    const folder = cacheFolder();
    if (!folder) return undefined;
    generatorHash ??= hashGenerator();
    const text = JSON.stringify(parts, (_key, value: unknown) => (typeof value === "bigint" ? `${value}n` : value));
    return join(folder, `${createHash("sha256").update(generatorHash).update(text).digest("hex")}.runtime`);
  } catch {
    return undefined;
  }
}

const CHECKSUM_BYTES = 32;
const checksum = (bytes: Uint8Array): Buffer => createHash("sha256").update(bytes).digest();

export function loadRuntime(file: string | undefined): WebAssembly.Module | undefined {
  try {
    const content = file && readFileSync(file);
    if (!content) return undefined;
    const bytes = content.subarray(CHECKSUM_BYTES);
    return checksum(bytes).equals(content.subarray(0, CHECKSUM_BYTES)) ? new WebAssembly.Module(bytes) : undefined;
  } catch {
    return undefined;
  }
}

export function saveRuntime(file: string | undefined, bytes: Uint8Array): void {
  if (!file) return;
  const folder = join(file, "..");
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    const partial = `${file}.${Math.random().toString(36).slice(2)}.runtime`;
    writeFileSync(partial, Buffer.concat([checksum(bytes), bytes]));
    renameSync(partial, file);
    const newestFirst = readdirSync(folder)
      .filter((name) => name.endsWith(".runtime"))
      .map((name) => ({ path: join(folder, name), time: statSync(join(folder, name)).mtimeMs }))
      .sort((a, b) => b.time - a.time);
    for (const { path } of newestFirst.slice(MAX_FILES)) rmSync(path, { force: true });
  } catch {
    // The next start generates it again.
  }
}
