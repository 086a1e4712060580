// The checkpoints that going back starts from: many in the recent past, and fewer the older they are.

import { PAGE_SIZE } from "../memory/layout.ts";
import { unsharedPages } from "./ram.ts";
import type { Snapshot } from "./snapshots.ts";

export interface Checkpoint {
  readonly snapshot: Snapshot;
  readonly position: number;
  readonly started: readonly number[];
  /** How many of the journal's entries had been served. */
  readonly served: number;
  /** The state was changed from outside here, so running on from an earlier checkpoint does not lead to it. */
  readonly isBreak: boolean;
}

const MAX_CHECKPOINTS = 64;
/** Beyond the first checkpoint's copy of RAM. */
const MAX_BYTES = 512 << 20;

export class History {
  /** Oldest first. */
  readonly checkpoints: Checkpoint[] = [];
  /** What each checkpoint holds that the one before it does not. */
  private readonly bytes: number[] = [];

  private measure(index: number): void {
    const [before, own] = [this.checkpoints[index - 1], this.checkpoints[index]];
    if (own) this.bytes[index] = before ? unsharedPages(before.snapshot.ram, own.snapshot.ram).length * PAGE_SIZE : 0;
  }

  /** The checkpoint whose loss leaves the smallest gap for its age, or else the oldest. */
  private leastNeeded(): number {
    const { checkpoints } = this;
    const now = checkpoints[checkpoints.length - 1].position;
    let [best, smallest] = [0, Number.POSITIVE_INFINITY];
    for (let index = 1; index < checkpoints.length - 2; index++) {
      const [from, to] = [checkpoints[index - 1].position, checkpoints[index + 1].position];
      const gap = (to - from) / (now - to + 1);
      if (!checkpoints[index].isBreak && gap < smallest) [best, smallest] = [index, gap];
    }
    return best;
  }

  add(checkpoint: Checkpoint): void {
    const { checkpoints, bytes } = this;
    this.measure(checkpoints.push(checkpoint) - 1);
    const isTooBig = (): boolean => checkpoints.length > 2 && bytes.reduce((sum, own) => sum + own) > MAX_BYTES;
    while (checkpoints.length > MAX_CHECKPOINTS || isTooBig()) {
      const index = this.leastNeeded();
      checkpoints.splice(index, 1);
      bytes.splice(index, 1);
      this.measure(index);
    }
  }

  /** Keeps only the oldest `count`. */
  truncate(count: number): void {
    this.checkpoints.splice(count);
    this.bytes.splice(count);
  }
}
