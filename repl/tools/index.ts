// What the command line needs for definitions, the IR, `-d` and `--lockstep`.

import { buffer } from "node:stream/consumers";
import type { MachineOptions, OpenMachine } from "../../core/index.ts";
import { choice } from "../options/values.ts";
import { STATUS, tell } from "../status.ts";
import { print, readTextFile, type TextFile, tools } from "./files.ts";
import { soundDefinitions } from "./isa.ts";

export { irCommand } from "./ir.ts";
export { isaCommand } from "./isa.ts";

export interface LogRequest {
  readonly items: readonly string[];
  readonly file?: string;
  /** The end of each is excluded. */
  readonly ranges?: readonly (readonly [bigint, bigint])[];
}

const MAX_DETAILS = 12;

/** Prints the files' warnings, and rejects with all their errors. */
export async function readDefinitionFiles(paths: readonly string[]): Promise<TextFile[]> {
  const files = paths.map(readTextFile);
  if (files.length > 0) soundDefinitions(files);
  return files;
}

export function logItemsHelp(): string {
  const lines = Object.entries(tools.LOG_ITEMS).map(([name, help]) => `${name.padEnd(16)}${help}`);
  return ["Log items (comma separated):", ...lines].join("\n");
}

export async function openLoggedMachine(
  options: MachineOptions,
  { items, file, ranges }: LogRequest,
): Promise<OpenMachine> {
  const known = Object.keys(tools.LOG_ITEMS) as (keyof typeof tools.LOG_ITEMS)[];
  return tools.openLoggedMachine(options, {
    items: items.map((item) => choice(item, "log item", known)),
    file,
    ranges,
    onFailure: (reason) => tell(`the log stops short: ${reason}`),
  });
}

/** Standard input, unless it is a terminal, is read to its end and typed at both guests. */
export async function lockstepCommand(
  options: MachineOptions,
  { signal }: { signal?: AbortSignal } = {},
): Promise<number> {
  signal?.addEventListener("abort", () => process.stdin.destroy());
  const input = process.stdin.isTTY ? undefined : await buffer(process.stdin).catch(() => undefined);
  const { agreed, ending, difference } = await tools.checkLockstep(options, { input, signal });
  if (!difference) {
    const why = ending === "poweroff" ? "the guest powered off" : ending === "idle" ? "the guest is idle" : "stopped";
    print(`the tiers agree on ${agreed} instructions; ${why}`);
    return STATUS.OK;
  }
  const { instruction, details } = difference;
  print(
    instruction
      ? `the tiers differ at instruction ${instruction.number} of hart ${instruction.hart}\n  ${instruction.text}`
      : `the tiers differ some time after instruction ${agreed}, but not while each instruction is traced`,
  );
  for (const detail of details.slice(0, MAX_DETAILS)) print(`  ${detail}`);
  if (details.length > MAX_DETAILS) print(`  and ${details.length - MAX_DETAILS} more`);
  return STATUS.FAILED;
}
