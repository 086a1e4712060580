// The benchmark's command line.

import { statSync } from "node:fs";
import { join, resolve } from "node:path";
import { parseArgs } from "node:util";
import type { Context } from "./context.ts";
import { findQemu, findRuntime, ROOT, RUNTIME_NAMES } from "./emulators.ts";

export const USAGE = `Usage: npm run bench -- [SUITE | SUITE/ROW | all]... [OPTIONS]

With no suite, runs the integer workloads here and on QEMU.

  --list           name the suites and their rows
  --runtime NAMES  a list from ${RUNTIME_NAMES.join(",")} (default: node)
  --repeat N       rounds of each row (default: the suite's own)
  --scale FACTOR   do that much of the usual work, in rows that have a size
  --quick          one tiny round, to check that the rows run; the figures mean nothing
  --images DIR     ready-built guests: coremark.elf, xv6/ and xv6-relaxed/ (each with kernel and fs.img)
  --linux DIR      where npm run guest:linux put its guest (default: build/linux)
  --qemu PROGRAM   default: qemu-system-riscv64
  --out DIR        where each suite's table, chart and samples go (default: build/bench)`;

const OPTIONS = {
  help: { type: "boolean", short: "h" },
  list: { type: "boolean" },
  runtime: { type: "string", multiple: true },
  repeat: { type: "string" },
  scale: { type: "string" },
  quick: { type: "boolean" },
  images: { type: "string" },
  linux: { type: "string" },
  qemu: { type: "string" },
  out: { type: "string" },
} as const;

export interface Options {
  readonly action: "help" | "list" | "run";
  readonly selectors: readonly string[];
  readonly repeat?: number;
  readonly scale: number;
  readonly out: string;
  readonly context: Context;
}

/** npm runs a script in the package's folder, and says here where the user was. */
const fromUser = (path: string): string => resolve(process.env.INIT_CWD ?? "", path);

function folder(flag: string, path: string | undefined): string | undefined {
  if (path === undefined) return undefined;
  if (statSync(fromUser(path), { throwIfNoEntry: false })?.isDirectory()) return fromUser(path);
  throw new Error(`${flag}: ${path} is not a folder`);
}

export function parseOptions(args: string[]): Options {
  const { values, positionals } = parseArgs({ args, options: OPTIONS, allowPositionals: true });
  const [scale, isQuick] = [Number(values.scale ?? 1), values.quick ?? false];
  if (!(scale > 0 && Number.isFinite(scale))) throw new Error(`--scale needs a number above 0, not '${values.scale}'`);
  if (!/^[1-9]\d*$/.test(values.repeat ?? "1")) throw new Error(`--repeat needs a count, not '${values.repeat}'`);
  const qemu = findQemu(values.qemu ?? "qemu-system-riscv64");
  if (values.qemu !== undefined && !qemu) throw new Error(`--qemu: cannot run ${values.qemu}`);
  const runtimeNames = new Set((values.runtime ?? ["node"]).flatMap((list) => list.split(",")));
  return {
    action: values.help ? "help" : values.list ? "list" : "run",
    selectors: positionals,
    repeat: values.repeat ? Number(values.repeat) : isQuick ? 1 : undefined,
    scale,
    out: values.out === undefined ? join(ROOT, "build/bench") : fromUser(values.out),
    context: {
      qemu,
      runtimes: [...runtimeNames].map(findRuntime),
      images: folder("--images", values.images),
      linux: folder("--linux", values.linux) ?? join(ROOT, "build/linux"),
      isQuick,
      size: (usual, quick = 1) => (isQuick ? quick : Math.max(1, Math.round(usual * scale))),
    },
  };
}
