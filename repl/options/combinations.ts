// What the options mean together: who gets stdio, and which combinations could do nothing.

import { UsageError } from "../status.ts";
import type { CommandLine } from "./command-line.ts";
import type { Option } from "./option.ts";

/** `console` is the guest's with Ctrl-A escapes, and `plain` is the guest's with none. */
export type StdioUser = "script" | "prompt" | "console" | "plain" | "nobody";

export function stdioUser({ command, display, serial, monitor }: CommandLine): StdioUser {
  if (command !== "emulate") return "script";
  if (serial?.kind === "stdio") return serial.hasEscapes ? "console" : "plain";
  if (monitor === "stdio") return "prompt";
  if (display === "nographic" && !serial) return monitor === "none" ? "plain" : "console";
  return display || monitor === "none" ? "nobody" : "prompt";
}

export function checkCombination(line: CommandLine, given: readonly Option[]): void {
  const isGiven = (name: string): boolean => given.some((option) => option.name === name);
  for (const { name, needs, excludes = [] } of given) {
    if (needs && !isGiven(needs))
      throw new UsageError(`${name} does nothing without ${needs}; add that, or leave it out`);
    const excluded = excludes.find(isGiven);
    if (excluded) throw new UsageError(`${excluded} does not work with ${name}; leave one out`);
  }

  const { serial, monitor, startsPaused, gdb } = line;
  const user = stdioUser(line);
  if (user === "script" && (serial?.kind === "stdio" || monitor === "stdio")) {
    throw new UsageError("stdio is the script's; to see the guest's console, use --console or -serial file:PATH");
  }
  if (serial?.kind === "stdio" && monitor === "stdio") {
    throw new UsageError("-serial and -monitor cannot both have stdio; use -serial mon:stdio");
  }
  const { parallel, deterministic, seed, record, replay } = line.machine;
  if (parallel && [deterministic, seed, record, replay].some((setting) => setting !== undefined)) {
    throw new UsageError("in a deterministic run the harts take turns; leave thread=multi out");
  }
  if (startsPaused && !gdb && user !== "prompt" && user !== "console") {
    throw new UsageError("with -S nothing could start the guest; add -gdb tcp::PORT, or leave -S out");
  }
}
