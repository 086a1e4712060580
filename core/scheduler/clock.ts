// Guest time. It follows the host's while the machine runs, and stands still while it is paused.
// In deterministic mode it follows the steps instead.

import type { Clock } from "../memory/layout.ts";
import type { SharedMemory } from "../memory/shared.ts";
import type { View } from "../memory/struct.ts";
import { type TimelineState, timelineOf } from "./timeline.ts";

export const TICKS_PER_SECOND = 10_000_000;
export const TICKS_PER_MILLISECOND = TICKS_PER_SECOND / 1000;
/** A step takes a nanosecond. */
const STEPS_PER_TICK = 1e9 / TICKS_PER_SECOND;

const RUNNING = -1;

export class GuestClock {
  private readonly shared: SharedMemory;
  private readonly state: View<typeof Clock>;
  private readonly timeline: TimelineState;
  /** Each thread counts from its own start, and these differ a little, so none may read earlier than another has. */
  private readonly base: number;

  constructor(shared: SharedMemory) {
    this.shared = shared;
    this.state = shared.state.clock;
    this.timeline = timelineOf(shared);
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

  /** Steps taken, with those of the running slice. */
  private position(): number {
    const { position, sliceFuel, turnHart } = this.timeline;
    return sliceFuel === 0 ? position : position + sliceFuel - this.shared.harts[turnHart].fuel;
  }

  now(): number {
    const { timeline } = this;
    if (timeline.isDeterministic) {
      return timeline.clockTicks + Math.floor((this.position() - timeline.clockPosition) / STEPS_PER_TICK);
    }
    const { frozenAt, offset } = this.state;
    return Math.floor(frozenAt === RUNNING ? this.hostTicks() - offset : frozenAt);
  }

  /** In deterministic mode, how many steps it takes until the clock has gone on by `ticks`. */
  stepsUntil(ticks: number): number {
    return ticks * STEPS_PER_TICK - ((this.position() - this.timeline.clockPosition) % STEPS_PER_TICK);
  }

  set(ticks: number): void {
    if (this.timeline.isDeterministic) {
      this.timeline.clockPosition = this.position();
      this.timeline.clockTicks = ticks;
    } else if (this.state.frozenAt === RUNNING) this.state.offset = this.hostTicks() - ticks;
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
