// The harts' requests for translations, as the translator holds them until it gets to them.

import { HEAT } from "../memory/codes.ts";
import { SIZES } from "../memory/layout.ts";
import type { SharedMemory } from "../memory/shared.ts";
import type { TbKey } from "./store.ts";

/** Beyond this, requests stay in the harts' queue, and a full queue turns new ones away. */
const MAX_WAITING = 8192;

export interface Request extends TbKey {
  readonly heatIndex: number;
}

export class Requests {
  private readonly state: SharedMemory["state"];
  private readonly heat: Uint16Array;
  /** The next to be served comes last. */
  private waiting: Request[] = [];

  constructor({ state }: SharedMemory) {
    this.state = state;
    this.heat = state.heat;
  }

  get isEmpty(): boolean {
    return this.waiting.length === 0 && this.state.requestsTaken === this.state.requestsMade;
  }

  /** Takes in new requests, and puts the hottest first. Of about equally hot ones, the earlier is the better entry. */
  collect(): void {
    const { state, heat } = this;
    const arrived: Request[] = [];
    while (state.requestsTaken !== state.requestsMade && this.waiting.length + arrived.length < MAX_WAITING) {
      const { pc, offset, mode, heatIndex } = state.requests(state.requestsTaken % SIZES.REQUEST_ENTRIES);
      arrived.push({ pc, offset, mode, heatIndex });
      state.requestsTaken++;
    }
    const byMagnitude: Request[][] = Array.from({ length: 17 }, () => []);
    for (const request of [...arrived.reverse(), ...this.waiting]) {
      byMagnitude[32 - Math.clz32(Math.max(0, heat[request.heatIndex] - HEAT.REQUESTED))].push(request);
    }
    this.waiting = byMagnitude.flat();
  }

  get next(): Request | undefined {
    return this.waiting.at(-1);
  }

  /** Removes the next request, and with it those that `isAnswered` picks. */
  take(isAnswered: (request: Request) => boolean): Request[] {
    const taken = this.waiting.splice(-1);
    const left: Request[] = [];
    for (const request of this.waiting) (isAnswered(request) ? taken : left).push(request);
    this.waiting = left;
    return taken;
  }

  /** How many requests have been taken from the harts, if none of them is still waiting. */
  get served(): number | undefined {
    return this.waiting.length === 0 ? this.state.requestsTaken : undefined;
  }
}
