// Guest time. It follows the host's while the machine runs, and stands still while it is paused.

import type { Clock } from "../memory/layout.ts";
import type { SharedMemory } from "../memory/shared.ts";
import type { View } from "../memory/struct.ts";

export const TICKS_PER_SECOND = 10_000_000;
export const TICKS_PER_MILLISECOND = TICKS_PER_SECOND / 1000;

const RUNNING = -1;

export class GuestClock {
  private readonly state: View<typeof Clock>;
  /** Each thread counts from its own start, and these differ a little, so none may read earlier than another has. */
  private readonly base: number;

  constructor(shared: SharedMemory) {
    this.state = shared.state.clock;
    this.state.origin ||= performance.timeOrigin;
    this.base = (performance.timeOrigin - this.state.origin) * TICKS_PER_MILLISECOND;
  }

  private hostTicks(): number {
    const ticks = this.base + performance.now() * TICKS_PER_MILLISECOND;
    const { latest } = this.state;
    if (ticks >= latest) {
      this.state.latest = ticks;
      return ticks;
    }
    return latest;
  }

  now(): number {
    const { frozenAt, offset } = this.state;
    return Math.floor(frozenAt === RUNNING ? this.hostTicks() - offset : frozenAt);
  }

  set(ticks: number): void {
    if (this.state.frozenAt === RUNNING) this.state.offset = this.hostTicks() - ticks;
    else this.state.frozenAt = ticks;
  }

  freeze(): void {
    this.state.frozenAt = this.now();
  }

  thaw(): void {
    this.state.offset = this.hostTicks() - this.now();
    this.state.frozenAt = RUNNING;
  }
}
