// The translator's allocator for TBs and their links. A retired TB is reused only after an epoch has
// passed, and when room runs low the oldest TBs are evicted.

import type { RuntimeExports } from "../codegen/runtime.ts";
import { SLOT } from "../memory/codes.ts";
import { HOST_ENV, Link, PAGE_SIZE, SIZES, Tb } from "../memory/layout.ts";
import type { SharedMemory } from "../memory/shared.ts";
import type { View } from "../memory/struct.ts";
import type { LinkTarget } from "./assemble.ts";
import type { RegionNode } from "./region.ts";

export type TbState = View<typeof Tb>;

export interface TbKey {
  readonly pc: bigint;
  /** The offset in RAM of the instruction at `pc`. */
  readonly offset: number;
  readonly mode: number;
}

export const keyText = ({ pc, offset, mode }: TbKey): string => `${offset}:${mode}:${pc}`;

const startBit = (offset: number): number => 1 << ((offset >> 1) & 7);

/** Whether one of a TB's instructions starts at this offset in its page. */
export const holdsInstruction = ({ state }: SharedMemory, tb: TbState, offset: number): boolean =>
  (state.tbMaps(tb.slot).starts[offset >> 4] & startBit(offset)) !== 0;

const CHUNK_BYTES = 64;
const EVICTED_SHARE = 8;
/** Bounds the memory of jumps that were found to have several targets. */
const MAX_DYNAMIC_JUMPS = 4096;

/** Hands out the numbers of a range, the most recently returned first, so that dead code is overwritten soon. */
class Pool {
  private readonly returned: number[] = [];
  private readonly end: number;
  private next: number;

  constructor(first: number, end: number) {
    this.next = first;
    this.end = end;
  }

  get available(): number {
    return this.returned.length + this.end - this.next;
  }

  take(): number {
    return this.returned.pop() ?? this.next++;
  }

  give(number: number): void {
    this.returned.push(number);
  }
}

export class TbStore {
  private readonly shared: SharedMemory;
  private readonly runtime: RuntimeExports;
  private readonly slots: Pool;
  private readonly links = new Pool(0, SIZES.MAX_LINKS);
  /** By slot, oldest first: each TB that is not known to be retired. */
  private readonly live = new Map<number, TbState>();
  private readonly linksOfSlot: number[][] = [];
  private readonly retiring: { epoch: number; slots: number[] }[] = [];
  private readonly dynamicJumps = new Set<string>();

  constructor(shared: SharedMemory, runtime: RuntimeExports, capacity: number) {
    this.shared = shared;
    this.runtime = runtime;
    this.slots = new Pool(SLOT.FIRST_TB, SLOT.FIRST_TB + capacity);
  }

  hasRoomFor(linkCount: number): boolean {
    return this.slots.available > 0 && this.links.available >= linkCount;
  }

  /** Whether a link from this TB to `target` was given up, because address spaces disagree on the target. */
  needsLookup(key: TbKey, target: bigint): boolean {
    return this.dynamicJumps.size > 0 && this.dynamicJumps.has(`${keyText(key)}>${target}`);
  }

  /** Describes a new TB and claims its bytes. Returns it with the addresses of its links. */
  create(key: TbKey, nodes: readonly RegionNode[], targets: readonly LinkTarget[]): { tb: TbState; links: number[] } {
    const { state, views } = this.shared;
    const slot = this.slots.take();
    const tb = state.tbs(slot);
    views.clear(Tb, tb.address);
    let [start, end, chunks] = [PAGE_SIZE, 0, 0n];
    const starts = state.tbMaps(slot).starts.fill(0);
    for (const { offset, bytes } of nodes) {
      starts[offset >> 4] |= startBit(offset);
      const last = offset + Math.max(bytes, 2) - 1;
      start = Math.min(start, offset);
      end = Math.max(end, last + 1);
      chunks |= (1n << BigInt(Math.floor(offset / CHUNK_BYTES))) | (1n << BigInt(Math.floor(last / CHUNK_BYTES)));
    }
    Object.assign(tb, { pc: key.pc, offset: key.offset, mode: key.mode, slot, start, end, chunks });

    this.linksOfSlot[slot] = targets.map(() => this.links.take());
    const links = this.linksOfSlot[slot].map((number, index) => {
      const link = state.links(number);
      const { pc, isCrossPage } = targets[index];
      views.clear(Link, link.address);
      Object.assign(link, { pc, isCrossPage: Number(isCrossPage), owner: tb.address, nextOutgoing: tb.firstOutgoing });
      tb.firstOutgoing = link.address;
      return link.address;
    });
    this.live.set(slot, tb);
    this.runtime.claimCode(HOST_ENV, tb.address);
    return { tb, links };
  }

  /** Whether the slot still belongs to this very TB. */
  holds(tb: TbState): boolean {
    return this.live.get(tb.slot) === tb;
  }

  retireWhere(isDoomed: (tb: TbState) => boolean): void {
    for (const tb of this.live.values()) if (isDoomed(tb)) this.runtime.retireTb(HOST_ENV, tb.address);
  }

  /** Starts to make room, unless that is already under way. */
  evictOldest(): void {
    if (this.retiring.length > 0) return;
    let count = Math.ceil(this.live.size / EVICTED_SHARE);
    this.shared.state.evictions += BigInt(count);
    this.retireWhere(() => count-- > 0);
  }

  /** Notes newly retired TBs, and frees those that no hart can still be in. */
  reclaim(): void {
    const { state, views } = this.shared;
    const slots: number[] = [];
    for (let address = state.firstRetired && this.runtime.takeRetired(HOST_ENV); address !== 0; ) {
      const tb = views.at(Tb, address);
      this.noteDynamicJumps(tb);
      this.live.delete(tb.slot);
      slots.push(tb.slot);
      address = tb.next;
    }
    if (slots.length > 0) this.retiring.push({ epoch: this.runtime.raiseEpoch(HOST_ENV), slots });
    while (this.retiring.length > 0 && this.runtime.othersHavePassed(HOST_ENV, this.retiring[0].epoch)) {
      for (const slot of this.retiring.shift()?.slots ?? []) {
        for (const link of this.linksOfSlot[slot]) this.links.give(link);
        this.slots.give(slot);
      }
    }
  }

  private noteDynamicJumps(tb: TbState): void {
    for (const number of this.linksOfSlot[tb.slot]) {
      const link = this.shared.state.links(number);
      if (!link.hasSeveralTargets) continue;
      if (this.dynamicJumps.size >= MAX_DYNAMIC_JUMPS) this.dynamicJumps.clear();
      this.dynamicJumps.add(`${keyText(tb)}>${link.pc}`);
    }
  }
}
