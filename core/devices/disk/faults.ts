// Faults that wait for a disk request. They lie in shared memory, so any thread can arm one.

import type { SharedMemory } from "../../memory/shared.ts";
import { array, atomic, f64, nested, struct, u32, type View } from "../../memory/struct.ts";

export interface DiskFault {
  /** Which of the matching requests from now on, counting from 1. */
  readonly nth: number;
  /** `fail` gives an I/O error and moves no data. `corrupt` flips a bit of the data read or written. */
  readonly kind: "fail" | "corrupt";
  /** `any` by default, which is reads and writes. */
  readonly on?: "read" | "write" | "any";
  /** Counted from the start of the request's data, modulo its size. */
  readonly bit?: number;
}

export interface ArmedDiskFault {
  hasFired(): boolean;
  off(): void;
}

const MAX_FAULTS = 16;
const DIRECTIONS = { read: 1, write: 2, any: 3 } as const;

const Slot = struct("DiskFault", {
  /** Tells one use of the slot from the next; 0 when it is free. */
  ticket: atomic(u32),
  directions: u32,
  fails: u32,
  /** Matching requests until it fires, and 0 once it has. */
  remaining: f64,
  bit: f64,
});

export const FaultState = struct("DiskFaults", { lastTicket: u32, slots: array(nested(Slot), MAX_FAULTS) });

/** Plain data, from which a worker makes its own `DiskFaults`. */
export interface DiskFaultsDescriptor {
  readonly faultsModule: string;
  readonly lockAddress: number;
  readonly faultsAddress: number;
}

export const FAULTS_MODULE = import.meta.url;

const slotsOf = (state: View<typeof FaultState>): View<typeof Slot>[] =>
  Array.from({ length: MAX_FAULTS }, (_, index) => state.slots(index));

/** Counts a request, under the disk's lock, and gives the faults that it sets off. */
export function faultsOfRequest(state: View<typeof FaultState>, direction: "read" | "write"): View<typeof Slot>[] {
  if (state.lastTicket === 0) return [];
  const waiting = slotsOf(state).filter(
    (slot) => slot.ticket && slot.remaining && slot.directions & DIRECTIONS[direction],
  );
  for (const slot of waiting) slot.remaining--;
  return waiting.filter((slot) => slot.remaining === 0);
}

export default class DiskFaults {
  private readonly state: View<typeof FaultState>;
  private readonly locked: <T>(work: () => T) => T;

  constructor(shared: SharedMemory, { lockAddress, faultsAddress }: DiskFaultsDescriptor) {
    this.state = shared.views.at(FaultState, faultsAddress);
    this.locked = (work) => shared.withLock(lockAddress, work);
  }

  inject({ nth, kind, on = "any", bit = 0 }: DiskFault): ArmedDiskFault {
    if (!Number.isSafeInteger(nth) || nth < 1) throw new RangeError(`nth counts from 1, so it cannot be ${nth}`);
    if (!Number.isSafeInteger(bit) || bit < 0) throw new RangeError(`bit counts from 0, so it cannot be ${bit}`);
    if (kind !== "fail" && kind !== "corrupt") throw new RangeError(`a disk fault is fail or corrupt, not ${kind}`);
    if (!Object.hasOwn(DIRECTIONS, on)) throw new RangeError(`a disk fault is on read, write or any, not ${on}`);
    return this.locked(() => {
      const slot = slotsOf(this.state).find(({ ticket, remaining }) => ticket === 0 || remaining === 0);
      if (!slot) throw new RangeError(`a disk can have at most ${MAX_FAULTS} faults waiting`);
      const ticket = ++this.state.lastTicket;
      Object.assign(slot, { ticket, directions: DIRECTIONS[on], fails: Number(kind === "fail"), remaining: nth, bit });
      let wasCancelled = false;
      // Until `off`, only firing lets another fault have the slot.
      const isWaiting = (): boolean => slot.ticket === ticket && slot.remaining > 0;
      return {
        hasFired: () => !wasCancelled && !isWaiting(),
        off: () =>
          this.locked(() => {
            if (!isWaiting()) return;
            wasCancelled = true;
            slot.ticket = 0;
          }),
      };
    });
  }
}
