// The settings of the translation caches.

export const JUMP_MODES = ["baseline", "pte", "qasid"] as const;
export type JumpMode = (typeof JUMP_MODES)[number];

export const TIERS = ["auto", "interp", "wasm"] as const;
export type Tier = (typeof TIERS)[number];

export interface CacheSettings {
  readonly jumps: JumpMode;
  readonly tier: Tier;
  /** How often the interpreter enters a block before it is translated. */
  readonly hotAfter: number;
  /** How many TBs there can be at once. */
  readonly capacity: number;
  /** Checks every entry into a TB against a real page walk. */
  readonly checksJumps: boolean;
}

/** Before V8 12, every Wasm instance pays in time and memory for the size of the table that it imports. */
const paysForTable = !("Bun" in globalThis) && Number.parseInt(process.versions.v8, 10) < 12;

export const DEFAULT_CACHE_SETTINGS: CacheSettings = {
  jumps: "qasid",
  tier: "auto",
  hotAfter: 1000,
  capacity: paysForTable ? 4000 : 16_000,
  checksJumps: false,
};
