// The programs that are compared: QEMU, and hartscope on each runtime.

import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { isBuildFresh } from "../../repl/build.ts";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));

export interface Emulator {
  readonly name: string;
  readonly version: string;
  /** The program and its first arguments. */
  readonly command: readonly string[];
}

function installed(program: string): string {
  const local = join(ROOT, "node_modules/.bin", program);
  return existsSync(local) ? local : program;
}

const ENGINES: Readonly<Record<string, readonly string[]>> = {
  node: [installed("node")],
  deno: [installed("deno"), "run", "-A"],
  bun: [installed("bun")],
};

/** A plain name runs the built package, as an installed one would run; with this ending, it runs a clone's entry. */
const CLONE = "-clone";
export const RUNTIME_NAMES = ["", CLONE].flatMap((ending) => Object.keys(ENGINES).map((engine) => engine + ending));

function versionOf(program: string): string | undefined {
  const { stdout } = spawnSync(program, ["--version"], { encoding: "utf8" });
  return /\d+\.\d+\.\d+/.exec(stdout ?? "")?.[0];
}

export function findRuntime(name: string): Emulator {
  if (!RUNTIME_NAMES.includes(name)) throw new Error(`no runtime '${name}'; choose from ${RUNTIME_NAMES.join(", ")}`);
  const engine = name.replace(CLONE, "");
  if (name === engine && !isBuildFresh(ROOT)) throw new Error("dist/ is missing or out of date; run npm run build");
  const main = join(ROOT, name === engine ? "dist/repl/main.js" : "repl/main.ts");
  const version = versionOf(ENGINES[engine][0]);
  if (!version) throw new Error(`cannot run ${engine}; run npm install`);
  return { name, version: `${engine} ${version}`, command: [...ENGINES[engine], main] };
}

export function findQemu(program: string): Emulator | undefined {
  const version = versionOf(program);
  return version ? { name: "QEMU", version: `QEMU ${version}`, command: [program] } : undefined;
}
