// Starts and stops the harts, from any thread. A hart stops only between slices, where its state is exact.

import { COMMAND } from "../memory/codes.ts";
import { Shared } from "../memory/layout.ts";
import { type SharedMemory, SPINS_BEFORE_NAP } from "../memory/shared.ts";
import { GuestClock } from "./clock.ts";
import { timelineAddress } from "./timeline.ts";

export class Gate {
  readonly clock: GuestClock;
  /** Does the work that a hart needs from this thread before its slice can end. */
  whileWaiting: (() => void) | undefined;
  private readonly shared: SharedMemory;

  constructor(shared: SharedMemory) {
    this.shared = shared;
    this.clock = new GuestClock(shared);
  }

  get isRunning(): boolean {
    return this.shared.state.command === COMMAND.RUN;
  }

  private change(from: number, to: number): boolean {
    return Atomics.compareExchange(this.shared.views.words, Shared.at.command >> 2, from, to) === from;
  }

  /** Call after changing the guest's state from outside, so that going back does not lose the change. */
  noteChange(): void {
    Atomics.store(this.shared.views.words, timelineAddress("isChanged") >> 2, 1);
  }

  run(): void {
    if (this.shared.state.command !== COMMAND.PAUSE) return;
    this.clock.thaw();
    this.change(COMMAND.PAUSE, COMMAND.RUN);
    this.shared.wakeAllHarts();
  }

  /** For a hart's own thread, which cannot wait for itself. */
  askToPause(): void {
    if (this.change(COMMAND.RUN, COMMAND.PAUSE)) this.clock.freeze();
  }

  pause(): void {
    this.askToPause();
    this.awaitSliceEnds();
  }

  private awaitSliceEnds(): void {
    for (const hart of this.shared.harts) {
      for (let tries = 0; hart.epoch !== 0 && this.shared.state.command !== COMMAND.QUIT; tries++) {
        this.whileWaiting?.();
        if (tries > SPINS_BEFORE_NAP) this.shared.nap();
      }
    }
  }

  /** Keeps every hart between slices until the returned function is called, whether or not the machine is paused. */
  hold(): () => void {
    const { words } = this.shared.views;
    Atomics.add(words, Shared.at.holds >> 2, 1);
    this.awaitSliceEnds();
    return () => {
      Atomics.sub(words, Shared.at.holds >> 2, 1);
      if (this.isRunning) this.shared.wakeAllHarts();
    };
  }

  holding<T>(work: () => T): T {
    const release = this.hold();
    try {
      return work();
    } finally {
      release();
    }
  }

  async holdingAsync<T>(work: () => Promise<T>): Promise<T> {
    const release = this.hold();
    try {
      return await work();
    } finally {
      release();
    }
  }
}
