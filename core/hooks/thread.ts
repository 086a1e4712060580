// The hooks' half on a thread that runs harts. A slice is cut to what its rings have room for, so a
// hart never waits inside Wasm, and a stop goes straight to the clients that asked for it.

import type { HostFunctions } from "../codegen/runtime.ts";
import { MAX_HOOK_CLIENTS } from "../limits.ts";
import { YIELD } from "../memory/codes.ts";
import type { BellState, HartState, SharedMemory } from "../memory/shared.ts";
import { CLIENT_STOP, HookMemory, type RingState, ringBytes } from "./layout.ts";

/** A module with this default export can be named by the Hooks layer. */
export type MakeHookThread = (shared: SharedMemory) => HookThread;

export interface HookThread {
  /** For `extern` functions that hooks declare. */
  readonly hostFunctions: HostFunctions;
  /** How many instructions the hart may run before hooks need attention; 0 makes it wait for its bell. */
  fuelLimit(hart: HartState): number;
  afterSlice(hart: HartState): void;
  /** Deals with a hart that a hook has stopped and held. False leaves that to the main thread. */
  takesStop(hart: HartState): boolean;
}

/** A quick client answers sooner than a sleeping thread would wake. */
const SPINS_FOR_ANSWER = 4000;

interface Seat {
  readonly bit: number;
  readonly bell: BellState;
  readonly alarms: Float64Array;
  /** By hart. */
  readonly rings: readonly (readonly RingState[])[];
}

const make: MakeHookThread = (shared) => {
  const { area } = new HookMemory(shared);
  const states = shared.harts.map(({ id }) => area.harts(id));
  const capacity = ringBytes(shared.harts.length);
  /** For instructions that write more than expected, such as a store that invalidates many TBs. */
  const margin = capacity / 8;
  let known: { readonly active: number; readonly seats: readonly Seat[] } = { active: 0, seats: [] };

  function seats(): readonly Seat[] {
    const { active } = area;
    if (active === known.active) return known.seats;
    const clients = Array.from({ length: MAX_HOOK_CLIENTS }, (_, client) => client).filter(
      (client) => (active >> client) & 1,
    );
    const seatOf = (client: number): Seat => {
      const { bell, alarms, events, spills } = area.clients(client);
      return { bit: 1 << client, bell, alarms, rings: shared.harts.map(({ id }) => [events(id), spills(id)]) };
    };
    known = { active, seats: clients.map(seatOf) };
    return known.seats;
  }

  function roomInInstructions(ring: RingState): number {
    const { bytesPerInstruction, tail } = ring;
    if (bytesPerInstruction === 0) return Number.POSITIVE_INFINITY;
    ring.limit = tail + capacity;
    const room = capacity - ((ring.head - tail) >>> 0);
    return room < 2 * margin ? 0 : Math.ceil((room - margin) / bytesPerInstruction);
  }

  /** Holds the hart until each of these clients has released it. */
  function handOver(hart: HartState, clients: number): void {
    const state = states[hart.id];
    state.wanted = 0;
    hart.isHeld = Number(clients !== 0);
    state.awaited = clients;
    for (const { bit, bell } of seats()) if (clients & bit) shared.ring(bell);
  }

  return {
    hostFunctions: {},

    fuelLimit(hart) {
      let [limit, due] = [Number.POSITIVE_INFINITY, 0];
      if (area.active === 0) return limit;
      const { id } = hart;
      if (states[id].awaited !== 0) return 0;
      for (const { bit, alarms, rings } of seats()) {
        for (const ring of rings[id]) limit = Math.min(limit, roomInInstructions(ring));
        if (alarms[id] === 0) continue;
        const left = alarms[id] - 1 - Number(hart.retired);
        if (left <= 0) due |= bit;
        limit = Math.min(limit, Math.max(0, left));
      }
      if (due !== 0) handOver(hart, due);
      return limit;
    },

    afterSlice(hart) {
      if (area.active === 0) return;
      const { wanted } = states[hart.id];
      for (const { bit, bell, rings } of seats()) {
        for (const ring of rings[hart.id]) {
          if (ring.head === ring.published) continue;
          ring.published = ring.head;
          if (!(wanted & bit)) shared.ring(bell);
        }
      }
      if (wanted !== 0 && hart.yield !== YIELD.STOP) handOver(hart, wanted & area.active);
    },

    takesStop(hart) {
      const state = states[hart.id];
      const isForClients = hart.stopCode === CLIENT_STOP;
      if (isForClients || state.wanted !== 0) handOver(hart, state.wanted & area.active);
      for (let spins = 0; isForClients && spins < SPINS_FOR_ANSWER && hart.isHeld; ) spins++;
      return isForClients;
    },
  };
};

export default make;
