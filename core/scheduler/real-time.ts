// The normal mode: each of a thread's harts runs whenever it can, and timers follow the host's clock.

import { YIELD } from "../memory/codes.ts";
import type { HartState } from "../memory/shared.ts";
import { TICKS_PER_MILLISECOND } from "./clock.ts";
import { type Policy, Slices, type ThreadParts, UNTIL_WOKEN } from "./slices.ts";

/** A hart that waits for a guest lock gives up its core, which the holder may need. */
const SPIN_SLEEP_MILLISECONDS = 0.02;

export class RealTime implements Policy {
  private readonly parts: ThreadParts;
  private readonly slices: Slices;

  constructor(parts: ThreadParts) {
    this.parts = parts;
    this.slices = new Slices(parts);
  }

  advance(): number {
    let sleep = UNTIL_WOKEN;
    for (const hart of this.parts.harts) {
      try {
        if (this.slices.enter(hart)) sleep = Math.min(sleep, this.runSlice(hart));
      } finally {
        hart.epoch = 0;
      }
    }
    return sleep;
  }

  private runSlice(hart: HartState): number {
    const { exports } = this.parts.runtime;
    const ticksToTimer = exports.updateTimers(hart.address);
    if (exports.staysAsleep(hart.address)) return ticksToTimer / TICKS_PER_MILLISECOND;
    const fuel = this.slices.allowance(hart);
    if (fuel <= 0) return UNTIL_WOKEN;
    const reason = this.slices.run(hart, fuel);
    this.slices.report(hart, fuel - hart.fuel, reason);
    return reason === YIELD.SPIN ? SPIN_SLEEP_MILLISECONDS : 0;
  }
}
