// A machine's options, and the check that they are within its limits.

import * as Effect from "effect/Effect";
import type { BoardSettings } from "./board/service.ts";
import { byteSize } from "./describe.ts";
import { type InputError, inputError } from "./errors.ts";
import { MAX_HARTS, MAX_RAM_BYTES, MIN_RAM_BYTES } from "./limits.ts";
import { SLOT } from "./memory/codes.ts";
import { PAGE_SIZE, SIZES } from "./memory/layout.ts";
import type { DefinitionFile, RuntimePart } from "./memory/part.ts";
import type { SchedulerSettings } from "./scheduler/settings.ts";
import type { ObserverDescriptor } from "./tb/observer.ts";
import { type CacheSettings, JUMP_MODES, TIERS } from "./tb/settings.ts";

export interface MachineOptions extends BoardSettings, SchedulerSettings, Partial<CacheSettings> {
  /** 128 MiB by default. */
  readonly ramBytes?: number;
  /** 1 by default. */
  readonly harts?: number;
  /** Counts hits in generated code from the start, for `stats`. */
  readonly countsHits?: boolean;
  /** A module that sees each translation. */
  readonly observer?: ObserverDescriptor;
  /** Further definitions for the runtime, which hooks can call. They are trusted as the emulator's own are. */
  readonly parts?: readonly RuntimePart[];
  /** Definitions of further instructions. */
  readonly isa?: readonly Omit<DefinitionFile, "trusted">[];
}

export const DEFAULT_RAM_BYTES = 128 << 20;

interface Rule {
  readonly option: keyof MachineOptions;
  readonly demand: string;
  isValid(value: unknown): boolean;
  show?(value: unknown): string;
}

const between =
  (minimum: number, maximum: number, step = 1) =>
  (value: unknown): boolean =>
    typeof value === "number" && value >= minimum && value <= maximum && value % step === 0;
const oneOf =
  (choices: readonly unknown[]) =>
  (value: unknown): boolean =>
    choices.includes(value);
const asSize = (value: unknown): string => (Number.isInteger(value) ? byteSize(BigInt(Number(value))) : String(value));
const MAX_CAPACITY = SIZES.MAX_TB_SLOTS - SLOT.FIRST_TB;

const RULES: readonly Rule[] = [
  { option: "harts", isValid: between(1, MAX_HARTS), demand: `the number of harts must be from 1 to ${MAX_HARTS}` },
  {
    option: "ramBytes",
    isValid: between(MIN_RAM_BYTES, MAX_RAM_BYTES),
    demand: `RAM must be from ${asSize(MIN_RAM_BYTES)} to ${asSize(MAX_RAM_BYTES)}`,
    show: asSize,
  },
  {
    option: "ramBytes",
    isValid: between(MIN_RAM_BYTES, MAX_RAM_BYTES, PAGE_SIZE),
    demand: `RAM must be a multiple of ${PAGE_SIZE} bytes`,
  },
  { option: "tier", isValid: oneOf(TIERS), demand: `the tier must be one of ${TIERS.join(", ")}` },
  { option: "jumps", isValid: oneOf(JUMP_MODES), demand: `the jump mode must be one of ${JUMP_MODES.join(", ")}` },
  { option: "hotAfter", isValid: between(2, 30_000), demand: "hotAfter must be from 2 to 30000" },
  {
    option: "capacity",
    isValid: between(2, MAX_CAPACITY),
    demand: `the code cache must hold from 2 to ${MAX_CAPACITY} TBs`,
  },
];

export function checkOptions(options: MachineOptions): Effect.Effect<void, InputError> {
  for (const { option, isValid, demand, show = String } of RULES) {
    const value = options[option];
    if (value !== undefined && !isValid(value)) return Effect.fail(inputError(`${demand}, not ${show(value)}`));
  }
  return Effect.void;
}
