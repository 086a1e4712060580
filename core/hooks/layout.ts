// Lays out the hooks' part of shared memory: a few fixed records, and a heap that any thread allocates from.

import { MAX_HARTS, MAX_HOOK_CLIENTS } from "../limits.ts";
import { Bell, Lock, Shared } from "../memory/layout.ts";
import type { SharedMemory } from "../memory/shared.ts";
import { alignUp, array, atomic, f64, fieldSize, nested, struct, u8, u32, type View } from "../memory/struct.ts";

const CHUNK_BYTES = 4096;
const AREA_BYTES = fieldSize(Shared.fields.hooks);

/** Carries one hart's records to one client. Positions only grow, and wrap at 2^32. */
export const Ring = struct(
  "Ring",
  {
    /** Where the hart writes next. The client sees it as `published`, after each slice. */
    head: u32,
    /** The hart's copy of `tail`, plus the ring's size. */
    limit: u32,
    /** The address of its records, or 0 while it is not in use. */
    data: atomic(u32),
    published: atomic(u32),
    tail: atomic(u32),
    /** The most that one instruction is expected to write. */
    bytesPerInstruction: atomic(u32),
    /** Records that found no room, because an instruction wrote far more than was expected. */
    lost: u32,
  },
  { align: 64 },
);

/** A client is a user of hooks, such as one script. Each has a bit in the masks below. */
const Client = struct("Client", {
  bell: nested(Bell),
  events: array(nested(Ring), MAX_HARTS),
  /** The entries that histograms have had to evict. */
  spills: array(nested(Ring), MAX_HARTS),
  /** For each hart, the count of retired instructions at which it stops for this client, plus 1; or 0. */
  alarms: array(f64, MAX_HARTS),
});

export const HartHooks = struct(
  "HartHooks",
  {
    /** The clients whose hooks have asked, during this slice, to stop the hart. */
    wanted: u32,
    /** The clients that have yet to deal with its stop. */
    awaited: atomic(u32),
    /** How far its instruction had come when it was stopped: a `STAGE` value. */
    stage: u32,
  },
  { align: 64 },
);

const HookArea = struct("HookArea", {
  harts: array(nested(HartHooks), MAX_HARTS),
  clients: array(nested(Client), MAX_HOOK_CLIENTS),
  /** The clients that harts have to look after. */
  active: atomic(u32),
  heapLock: nested(Lock),
  /** For each chunk of the heap, its client's number plus 1, or 0. */
  owners: array(u8, AREA_BYTES / CHUNK_BYTES),
});

export type RingState = View<typeof Ring>;

const AREA_START = alignUp(Shared.at.hooks, CHUNK_BYTES);
const HEAP_START = alignUp(AREA_START + HookArea.size, CHUNK_BYTES);
const HEAP_CHUNKS = Math.floor((Shared.at.hooks + AREA_BYTES - HEAP_START) / CHUNK_BYTES);

export const HART_HOOKS_START = AREA_START + HookArea.at.harts;

const ACTIVE_WORD = (AREA_START + HookArea.at.active) >> 2;
const awaitedWord = (hart: number): number => (HART_HOOKS_START + hart * HartHooks.size + HartHooks.at.awaited) >> 2;

/** The stop code of every stop that is handed to clients. */
export const CLIENT_STOP = 0x7fff_ffff;

/** A power of two. */
export const ringBytes = (hartCount: number): number => (hartCount <= 2 ? 2 : hartCount <= 4 ? 1 : 0.5) * 2 ** 20;
/** A record that starts near the end of a ring runs on past it, by less than this. */
export const MAX_RECORD_BYTES = 256;

export class HookMemory {
  readonly shared: SharedMemory;
  readonly area: View<typeof HookArea>;

  constructor(shared: SharedMemory) {
    this.shared = shared;
    this.area = shared.views.at(HookArea, AREA_START);
  }

  /** Gives the address of that many zeroed bytes. */
  allocate(client: number, bytes: number): number {
    const { owners, heapLock } = this.area;
    const chunks = Math.ceil(bytes / CHUNK_BYTES);
    const first = this.shared.withLock(heapLock.address, () => {
      for (let index = 0, run = 0; index < HEAP_CHUNKS; index++) {
        run = owners[index] === 0 ? run + 1 : 0;
        if (run < chunks) continue;
        owners.fill(client + 1, index + 1 - run, index + 1);
        return index + 1 - run;
      }
      throw new RangeError(`the hooks have used up their ${AREA_BYTES >> 20} MB; turn some off, or ask for less`);
    });
    const address = HEAP_START + first * CHUNK_BYTES;
    this.shared.views.clear({ size: bytes }, address);
    return address;
  }

  free(address: number, bytes: number): void {
    const first = (address - HEAP_START) / CHUNK_BYTES;
    this.area.owners.fill(0, first, first + Math.ceil(bytes / CHUNK_BYTES));
  }

  /** Makes harts look after a client's rings and alarms. */
  activate(client: number): void {
    Atomics.or(this.shared.views.words, ACTIVE_WORD, 1 << client);
  }

  isStoppedFor(client: number, hart: number): boolean {
    return ((Atomics.load(this.shared.views.words, awaitedWord(hart)) >> client) & 1) === 1;
  }

  /** Ends a client's share in a hart's stop. The last one to do so lets the hart go on. */
  releaseHart(client: number, hart: number): void {
    if (Atomics.and(this.shared.views.words, awaitedWord(hart), ~(1 << client)) !== 1 << client) return;
    this.shared.harts[hart].isHeld = 0;
    this.shared.wakeHart(hart);
  }

  /** Takes back all that a client had. Its hooks must be gone, and no hart may be running. */
  forget(client: number): void {
    const { area, shared } = this;
    Atomics.and(shared.views.words, ACTIVE_WORD, ~(1 << client));
    shared.views.clear(Client, area.clients(client).address);
    const { owners } = area;
    for (let index = 0; index < HEAP_CHUNKS; index++) if (owners[index] === client + 1) owners[index] = 0;
    for (const { id } of shared.harts) this.releaseHart(client, id);
  }
}
