// The engine's counters, summed over the harts.

import type { Counters } from "../memory/layout.ts";
import type { SharedMemory } from "../memory/shared.ts";

export interface HitRate {
  readonly hits: number;
  readonly misses: number;
}

/** `h0.hits` and `asidCheck.fast` include hits in generated code only once those are being counted. */
export interface Stats {
  readonly instructions: number;
  readonly compiledInstructions: number;
  readonly translations: number;
  readonly invalidations: number;
  readonly evictions: number;
  readonly links: number;
  readonly fetchWalks: number;
  readonly tlbMisses: number;
  readonly qasidBumps: number;
  readonly h0: HitRate;
  readonly h1: HitRate;
  readonly h2: HitRate;
  readonly asidCheck: { readonly fast: number; readonly slow: number };
}

export function readStats({ harts, state }: SharedMemory): Stats {
  const sum = (counter: keyof typeof Counters.at): number =>
    harts.reduce((total, hart) => total + Number(hart.counters[counter]), 0);
  const instructions = sum("instructions");
  return {
    instructions,
    // A running hart adds to the two counts at different times.
    compiledInstructions: Math.max(0, instructions - sum("interpreted")),
    translations: Number(state.translations),
    invalidations: Number(state.invalidations),
    evictions: Number(state.evictions),
    links: sum("links"),
    fetchWalks: sum("fetchWalks"),
    tlbMisses: sum("tlbMisses"),
    qasidBumps: Number(state.qasidBumps),
    h0: { hits: sum("h0Hits"), misses: sum("h0Misses") },
    h1: { hits: sum("h1Hits"), misses: sum("h1Misses") },
    h2: { hits: sum("h2Hits"), misses: sum("h2Misses") },
    asidCheck: { fast: sum("asidFast"), slow: sum("asidSlow") },
  };
}
