// `-d`: opens a machine that logs.

import type { MachineOptions, OpenMachine } from "../../core/index.ts";
import type { CommandLine } from "../options/command-line.ts";
import { choice } from "../options/values.ts";
import { tell } from "../status.ts";
import { tools } from "./toolkit.ts";

export function logItemsHelp(): string {
  const lines = Object.entries(tools.LOG_ITEMS).map(([name, help]) => `${name.padEnd(16)}${help}`);
  return ["Log items (comma separated):", ...lines].join("\n");
}

export async function openLoggedMachine(
  options: MachineOptions,
  { items, file, ranges }: CommandLine["log"],
): Promise<OpenMachine> {
  const known = Object.keys(tools.LOG_ITEMS) as (keyof typeof tools.LOG_ITEMS)[];
  return tools.openLoggedMachine(options, {
    items: items.map((item) => choice(item, "log item", known)),
    file,
    ranges,
    onFailure: (reason) => tell(`the log stops short: ${reason}`),
  });
}
