// Every option, in the order of the help. Parsing, the help and the nearest match all come from here.

import { DEVICE_OPTIONS } from "./device-options.ts";
import { HOST_OPTIONS } from "./host-options.ts";
import { BOOT_OPTIONS, MACHINE_OPTIONS } from "./machine-options.ts";
import type { Option, OptionGroup } from "./option.ts";
import { ENGINE_OPTIONS, REPEAT_OPTIONS, RUN_OPTIONS, SCRIPT_OPTIONS } from "./own-options.ts";
import { CAMPAIGN_OPTIONS, LOG_OPTIONS } from "./tool-options.ts";

export const OPTION_GROUPS: readonly OptionGroup[] = [
  MACHINE_OPTIONS,
  BOOT_OPTIONS,
  DEVICE_OPTIONS,
  HOST_OPTIONS,
  SCRIPT_OPTIONS,
  ENGINE_OPTIONS,
  REPEAT_OPTIONS,
  LOG_OPTIONS,
  CAMPAIGN_OPTIONS,
  RUN_OPTIONS,
];

export const withoutDashes = (word: string): string => word.replace(/^--?/, "");

/** By every spelling, without its dashes. */
export const OPTIONS: ReadonlyMap<string, Option> = new Map(
  OPTION_GROUPS.flatMap(({ options }) => options).flatMap((option) =>
    [option.name, ...(option.aliases ?? [])].map((name) => [withoutDashes(name), option] as const),
  ),
);
