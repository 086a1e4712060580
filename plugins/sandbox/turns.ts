// Keeps the time limit. A turn lasts from one entry into script code until that and its promise jobs have returned.

import { CONTROL, type Cut } from "./protocol.ts";

/** A wait for the main thread that is longer than this is not the script's doing. */
const LONG_WAIT_MILLISECONDS = 20;
/** An interruption lets a turn this short finish, so that it does not cut a callback that merely happens to be running. */
const SHORT_TURN_MILLISECONDS = 100;
const MAX_CALLBACKS_PER_TICK = 64;

export class Turns {
  /** Why the running turn is being cut short. */
  cut: Cut | undefined;
  private readonly control: Int32Array;
  private readonly limit: number;
  private startedAt = 0;
  private isLimited = false;
  private callbacksPerTick = 1;

  constructor(control: Int32Array, limit: number) {
    this.control = control;
    this.limit = limit;
  }

  private get isInside(): boolean {
    return (this.control[CONTROL.TURN] & 1) === 1;
  }

  enter(isLimited: boolean): void {
    this.cut = undefined;
    this.isLimited = isLimited;
    this.startedAt = performance.now();
    this.control[CONTROL.IS_LIMITED] = Number(isLimited);
    this.control[CONTROL.TURN]++;
  }

  leave(): void {
    this.control[CONTROL.TURN]++;
  }

  mustStop(): boolean {
    if (!this.isInside) return false;
    const elapsed = performance.now() - this.startedAt;
    if (Atomics.load(this.control, CONTROL.INTERRUPT) && elapsed > SHORT_TURN_MILLISECONDS) this.cut ??= "interrupted";
    if (this.isLimited && elapsed > this.limit) this.cut ??= "too slow";
    return this.cut !== undefined;
  }

  /** Starts the time again for the next callbacks of a batch. Quick ones need to say so less often. */
  tick(): number {
    const now = performance.now();
    this.callbacksPerTick = now - this.startedAt > 1 ? 1 : Math.min(2 * this.callbacksPerTick, MAX_CALLBACKS_PER_TICK);
    this.startedAt = now;
    this.control[CONTROL.TURN] += 2;
    return this.callbacksPerTick;
  }

  /** Runs `wait`, which blocks on the main thread, outside the time limit. */
  waiting<T>(wait: () => T): T {
    const before = performance.now();
    this.control[CONTROL.IS_LIMITED] = 0;
    try {
      return wait();
    } finally {
      const waited = performance.now() - before;
      if (waited > LONG_WAIT_MILLISECONDS) this.startedAt += waited;
      this.control[CONTROL.TURN] += 2;
      this.control[CONTROL.IS_LIMITED] = Number(this.isLimited);
    }
  }
}
