// Runs one hart, or several in turn, a slice at a time. The gap between slices is the safe point:
// there a hart installs new code, catches up with page flags, and can be paused.

import type { Runtime } from "../codegen/runtime.ts";
import type { Bus } from "../devices/bus.ts";
import type { HookThread } from "../hooks/thread.ts";
import { COMMAND, YIELD } from "../memory/codes.ts";
import type { Mailbox } from "../memory/mailbox.ts";
import type { BellState, HartState, SharedMemory } from "../memory/shared.ts";
import { TICKS_PER_MILLISECOND } from "./clock.ts";
import type { Gate } from "./gate.ts";
import type { Signal } from "./signals.ts";

/** Short enough for prompt timers, and for the engine to move a long loop to its optimised code. */
const SLICE_FUEL = 40_000;
/** Even an idle thread looks in its mailbox now and then, so that modules do not pile up there. */
const LONGEST_SLEEP_MILLISECONDS = 200;

/** A hart that waits for a guest lock gives up its core, which the holder may need. */
const SPIN_SLEEP_MILLISECONDS = 0.02;

export interface ThreadParts {
  readonly shared: SharedMemory;
  readonly harts: readonly HartState[];
  readonly bell: BellState;
  readonly runtime: Runtime;
  readonly modules: Mailbox;
  readonly gate: Gate;
  readonly bus: Bus;
  readonly hooks: HookThread;
  signal(signal: Signal): void;
}

export class HartThread {
  private readonly parts: ThreadParts;
  private hasAskedForRenewal = false;

  constructor(parts: ThreadParts) {
    this.parts = parts;
  }

  /** Returns false once the machine is closed. */
  runFor(milliseconds: number): boolean {
    const { shared, harts, bell } = this.parts;
    const end = performance.now() + milliseconds;
    for (let turn = 1; ; turn++) {
      const { rings } = bell;
      if (shared.state.command === COMMAND.QUIT) return false;
      let sleep = LONGEST_SLEEP_MILLISECONDS;
      for (const hart of harts) sleep = Math.min(sleep, this.takeTurn(hart));
      if (sleep > 0) shared.sleep(bell, rings, sleep);
      if ((sleep > 0 || turn % 256 === 0) && performance.now() > end) return true;
    }
  }

  /** Gives how long the hart can be left alone, in milliseconds. */
  private takeTurn(hart: HartState): number {
    const { shared, runtime, modules } = this.parts;
    const { state } = shared;
    // First show that the hart is active, then look: whoever waits for an epoch or a pause does the reverse.
    hart.epoch = hart.syncedEpoch || 1;
    try {
      const { epoch } = state;
      for (
        let module = modules.next<WebAssembly.Module>(state.modulesPosted);
        module;
        module = modules.next(state.modulesPosted)
      ) {
        runtime.install(module);
      }
      if (!this.mayRun(hart)) return Number.POSITIVE_INFINITY;
      if (epoch !== hart.syncedEpoch) {
        runtime.exports.respectPageFlags(hart.address);
        hart.epoch = hart.syncedEpoch = epoch;
      }
      const ticksToTimer = runtime.exports.updateTimers(hart.address);
      if (runtime.exports.staysAsleep(hart.address)) return ticksToTimer / TICKS_PER_MILLISECOND;
      return this.runSlice(hart);
    } finally {
      hart.epoch = 0;
    }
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

  private runSlice(hart: HartState): number {
    const { runtime, hooks, gate, signal } = this.parts;
    const fuel = Math.min(SLICE_FUEL, hart.budget, hooks.fuelLimit(hart));
    if (fuel <= 0) return Number.POSITIVE_INFINITY;
    const resumes = hart.stopCode !== 0 && hart.pc === hart.stoppedAt;
    hart.stopCode = 0;
    const reason = runtime.exports.runSlice(hart.address, fuel, Number(fuel < SLICE_FUEL), Number(resumes));
    hart.budget -= fuel - hart.fuel;
    hooks.afterSlice(hart);
    if (reason === YIELD.SPIN && hart.budget > 0) return SPIN_SLEEP_MILLISECONDS;
    if (reason === YIELD.STOP) {
      hart.stoppedAt = hart.pc;
      hart.isHeld = 1;
      if (hooks.takesStop(hart)) return 0;
      gate.askToPause();
      signal({ kind: "stopped", hart: hart.id, code: hart.stopCode });
    } else if (hart.budget === 0) {
      gate.askToPause();
      signal({ kind: "stepped", hart: hart.id });
    }
    return 0;
  }
}
