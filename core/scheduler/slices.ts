// Runs a hart a slice at a time. The gap between slices is the safe point: there a hart installs new
// code, catches up with page flags, and can be paused.

import type { Runtime } from "../codegen/runtime.ts";
import type { Bus } from "../devices/bus.ts";
import type { HookThread } from "../hooks/thread.ts";
import { COMMAND, YIELD } from "../memory/codes.ts";
import type { Mailbox } from "../memory/mailbox.ts";
import type { HartState, SharedMemory } from "../memory/shared.ts";
import type { Gate } from "./gate.ts";
import type { Signal } from "./signals.ts";

/**
 * About 50 µs of compiled code: short enough for prompt timers, and for the engine to move a long loop to its optimised
 * code. Shorter slices cost several percent, and longer ones are slow to notice a hart that waits for a guest lock.
 */
export const SLICE_FUEL = 160_000;
/** As a time to sleep. */
export const UNTIL_WOKEN = Number.POSITIVE_INFINITY;

export interface ThreadParts {
  readonly shared: SharedMemory;
  readonly harts: readonly HartState[];
  readonly runtime: Runtime;
  readonly modules: Mailbox;
  readonly gate: Gate;
  readonly bus: Bus;
  readonly hooks: HookThread;
  signal(signal: Signal): void;
}

/** Decides which hart runs, and for how long. */
export interface Policy {
  /** Runs a little, and gives how long the thread may then sleep, in milliseconds. */
  advance(): number;
}

export class Slices {
  private readonly parts: ThreadParts;
  private hasAskedForRenewal = false;

  constructor(parts: ThreadParts) {
    this.parts = parts;
  }

  /** Marks the hart active, and says whether the machine may run. The caller sets `hart.epoch` to 0 afterwards. */
  enter(hart: HartState): boolean {
    const { shared, runtime, modules } = this.parts;
    const { state } = shared;
    // First show that the hart is active, then look: whoever waits for an epoch or a pause does the reverse.
    hart.epoch = hart.syncedEpoch || 1;
    const { epoch } = state;
    for (;;) {
      const module = modules.next<WebAssembly.Module>(state.modulesPosted);
      if (!module) break;
      runtime.install(module);
    }
    if (!this.mayRun(hart)) return false;
    // A hold that ended just now may have raised the epoch after it was read.
    if (epoch !== hart.syncedEpoch || epoch !== state.epoch) {
      runtime.exports.respectPageFlags(hart.address);
      hart.epoch = hart.syncedEpoch = epoch;
    }
    return true;
  }

  private mayRun(hart: HartState): boolean {
    const { shared, bus, signal } = this.parts;
    const { state } = shared;
    if (state.command !== COMMAND.RUN || state.holds !== 0 || hart.isHeld || bus.isCongested()) return false;
    if (state.needsRenewal && !this.hasAskedForRenewal) signal({ kind: "needsRenewal" });
    this.hasAskedForRenewal = state.needsRenewal !== 0;
    if (hart.yield === YIELD.TRANSLATION && ((state.requestsDone - hart.ticket) | 0) < 0) return false;
    return !this.hasAskedForRenewal;
  }

  /** The most instructions that a step or a hook allows the hart now. */
  allowance(hart: HartState): number {
    return Math.min(SLICE_FUEL, hart.budget, this.parts.hooks.fuelLimit(hart));
  }

  /** Gives a YIELD value, and leaves the unused fuel in `hart.fuel`. Only a full slice may end early. */
  run(hart: HartState, fuel: number): number {
    const resumes = hart.stopCode !== 0 && hart.pc === hart.stoppedAt;
    hart.stopCode = 0;
    const reason = this.parts.runtime.exports.runSlice(hart.address, fuel, Number(fuel < SLICE_FUEL), Number(resumes));
    if (reason === YIELD.STOP) hart.stoppedAt = hart.pc;
    return reason;
  }

  /** Tells hooks and the main thread how a slice ended. */
  report(hart: HartState, used: number, reason: number): void {
    const { hooks, gate, signal } = this.parts;
    hart.budget -= used;
    hooks.afterSlice(hart);
    if (reason === YIELD.STOP) {
      hart.isHeld = 1;
      if (hooks.takesStop(hart)) return;
      gate.askToPause();
      signal({ kind: "stopped", hart: hart.id, code: hart.stopCode });
    } else if (hart.budget === 0) {
      gate.askToPause();
      signal({ kind: "stepped", hart: hart.id });
    }
  }
}
