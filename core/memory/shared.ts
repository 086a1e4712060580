// One thread's window on a machine's shared memory.

import { MAX_HARTS } from "../limits.ts";
import { type Bell, Hart, RAM_START, Shared } from "./layout.ts";
import type { View } from "./struct.ts";
import { Views } from "./view.ts";

/** How often a thread looks again before it gives up its core, which the thread that it waits for may need. */
export const SPINS_BEFORE_NAP = 1000;

export type HartState = View<typeof Hart>;
export type BellState = View<typeof Bell>;

/** All that another thread needs to open the same memory. */
export interface MemoryDescriptor {
  readonly memory: WebAssembly.Memory;
  readonly ramBytes: number;
  readonly hartCount: number;
  /** Whether each hart has a thread of its own. Otherwise one thread runs them all in turn. */
  readonly isParallel: boolean;
}

export class SharedMemory {
  readonly descriptor: MemoryDescriptor;
  readonly views: Views;
  readonly state: View<typeof Shared>;
  readonly harts: readonly HartState[];
  /** For reading only: a write has to go through the bus, which keeps translations and QASIDs right. */
  readonly ram: Uint8Array;
  readonly threadBells: readonly BellState[];

  constructor(descriptor: MemoryDescriptor) {
    this.descriptor = descriptor;
    this.views = new Views(descriptor.memory);
    this.state = this.views.at(Shared, 0);
    this.harts = Array.from({ length: descriptor.hartCount }, (_, id) => this.state.harts(id));
    this.threadBells = Array.from({ length: MAX_HARTS }, (_, id) => this.state.threadBells(id));
    this.ram = new Uint8Array(this.views.buffer, RAM_START, descriptor.ramBytes);
  }

  ring(bell: BellState): void {
    Atomics.add(this.views.words, bell.address >> 2, 1);
    Atomics.notify(this.views.words, bell.address >> 2);
  }

  /** Sleeps unless the bell has rung since it showed `rings`. Read that before testing what you wait for. */
  sleep(bell: BellState, rings: number, milliseconds = Number.POSITIVE_INFINITY): void {
    Atomics.wait(this.views.words, bell.address >> 2, rings, milliseconds);
  }

  wakeHart(id: number): void {
    this.ring(this.threadBells[this.descriptor.isParallel ? id : 0]);
  }

  /** Raises or lowers bits of a hart's `mip`. */
  setLines(id: number, lines: number, level: boolean): void {
    const index = (this.harts[id].address + Hart.at.lines) >> 2;
    if (!level) Atomics.and(this.views.words, index, ~lines);
    else if (~Atomics.or(this.views.words, index, lines) & lines) this.wakeHart(id);
  }

  wakeAllHarts(): void {
    for (let id = 0; id < this.harts.length; id++) this.ring(this.threadBells[id]);
  }

  /** Sleeps for a moment, so that a thread which this one waits for can have the core. */
  nap(milliseconds = 0.05): void {
    Atomics.wait(this.views.words, Shared.at.unused >> 2, 0, milliseconds);
  }

  /** Runs `work` holding the lock at `address`, which Wasm code takes in the same way. */
  withLock<T>(address: number, work: () => T): T {
    const { words } = this.views;
    for (let tries = 0; Atomics.compareExchange(words, address >> 2, 0, 1) !== 0; tries++) {
      if (tries > SPINS_BEFORE_NAP) this.nap();
    }
    try {
      return work();
    } finally {
      Atomics.store(words, address >> 2, 0);
    }
  }
}
