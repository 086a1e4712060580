// The one table that lays out shared memory. `Shared` lies at address 0 and guest RAM after it.
// Definitions see these records by name, and memory that is never touched costs nothing.

import { MAX_HARTS, MAX_RAM_BYTES } from "../limits.ts";
import { alignUp, array, atomic, f64, guest, nested, pointer, s32, struct, u8, u16, u32, u64 } from "./struct.ts";

export const PAGE_SHIFT = 12;
export const PAGE_SIZE = 1 << PAGE_SHIFT;
const MAX_PAGES = MAX_RAM_BYTES / PAGE_SIZE;

export const SIZES = {
  TLB_ENTRIES: 4096,
  TLB_BANKS: 4,
  FETCH_TLB_ENTRIES: 256,
  H0_ENTRIES: 4096,
  H0_BANKS: 32,
  H1_ENTRIES: 1 << 16,
  H2_BUCKETS: 1 << 16,
  HEAT_ENTRIES: 1 << 20,
  DECODE_ENTRIES: 1 << 14,
  REQUEST_ENTRIES: 1024,
  MAX_TB_SLOTS: 1 << 15,
  MAX_LINKS: 1 << 18,
  PMP_ENTRIES: 16,
  PMP_CONFIGS: 512,
} as const;

/** Any aligned piece of memory, at each width. */
export const Cell = struct("Cell", { u8, u16, u32, u64 }, { overlay: true });
export const AtomicCell = struct("AtomicCell", { u32: atomic(u32), u64: atomic(u64) }, { overlay: true });
export const Lock = struct("Lock", { held: atomic(u32) });

/** A tag is a page's virtual address; any low bit set makes the inline compare fail. */
export const TlbEntry = struct("TlbEntry", { readTag: u64, writeTag: u64, addend: u32, isListed: u32 }, { align: 32 });
export const FetchEntry = struct("FetchEntry", { tag: u64, key: u64, host: u32 }, { align: 32 });
export const H0Entry = struct("H0Entry", { pc: u64, key: atomic(u64), slot: u32 }, { align: 32 });

/** The paper's TB wrapper. `sequence` is odd while a hart writes the entry. */
export const H1Entry = struct("H1Entry", {
  sequence: atomic(u32),
  tb: atomic(pointer("Tb")),
  serial: atomic(u32),
  mode: atomic(u32),
  pc: atomic(u64),
  qasid: atomic(u64),
});

export const PmpConfig = struct("PmpConfig", {
  cfg: array(u8, SIZES.PMP_ENTRIES),
  addr: array(u64, SIZES.PMP_ENTRIES),
});

export const Counters = struct("Counters", {
  instructions: u64,
  interpreted: u64,
  fetchWalks: u64,
  tlbMisses: u64,
  h0Hits: u64,
  h0Misses: u64,
  h1Hits: u64,
  h1Misses: u64,
  h2Hits: u64,
  h2Misses: u64,
  asidFast: u64,
  asidSlow: u64,
  links: u64,
});

const csr = guest(u64);

export const Hart = struct(
  "Hart",
  {
    x: guest(array(u64, 32)),
    pc: guest(u64),
    f: guest(array(u64, 32)),
    fflags: guest(u32),
    frm: guest(u32),
    /** `mstatus.FS`, which `mstatus` below leaves out. */
    floatStatus: guest(u32),
    /** Not 0 while host floating point gives the guest's results and flags. Derived: see float.idef. */
    floatGate: u32,
    priv: guest(u32),
    /** In WFI. */
    isWaiting: guest(u32),
    reservedAddress: guest(u64),
    reservedValue: guest(u64),
    isReserved: guest(u32),

    mstatus: csr,
    mie: csr,
    /** The bits of `mip` that software writes. */
    mip: csr,
    medeleg: csr,
    mideleg: csr,
    mtvec: csr,
    mscratch: csr,
    mepc: csr,
    mcause: csr,
    mtval: csr,
    mcounteren: csr,
    mcountinhibit: csr,
    menvcfg: csr,
    /** Added to the count of retired instructions, or the value itself while the counter is inhibited. */
    mcycleBase: csr,
    minstretBase: csr,
    stvec: csr,
    sscratch: csr,
    sepc: csr,
    scause: csr,
    stval: csr,
    scounteren: csr,
    senvcfg: csr,
    satp: csr,
    stimecmp: csr,
    pmpcfg: guest(array(u8, SIZES.PMP_ENTRIES)),
    pmpaddr: guest(array(u64, SIZES.PMP_ENTRIES)),
    /** The bits of `mip` that the timers drive. */
    timerLines: guest(u32),

    // The dispatcher. Instructions retired so far are `sliceEnd - fuel`.
    id: u32,
    fuel: s32,
    sliceEnd: u64,
    /** Why translated code returned: an `EXIT` value, or the address of the link that it took. */
    exit: u32,
    /** Why the slice must end early: a `YIELD` value. */
    yield: u32,
    cause: u64,
    tval: u64,
    /** The interpreter returns once `fuel` is no higher. */
    interpretUntil: s32,
    interpreterSlot: u32,
    fetched: u32,
    /** Which access of a TB has to be retried in the interpreter. */
    site: u32,
    /** A group of accesses has failed its probe, so the next TB should be a careful one. */
    isCareful: u32,
    /** The request that this hart last handed to the translator. */
    ticket: u32,
    ioValue: u64,
    /** A hash of pc and the registers at the end of the last slice. */
    lastFingerprint: u64,
    /** Exceptions since the last one that a handler got past, and the first of them. */
    trapsInARow: u32,
    firstTrapCause: u64,
    firstTrapPc: u64,
    firstTrapValue: u64,

    // Hooks.
    /** A bit for each probe that has a hook. */
    probes: u32,
    /** Given by the hook that stopped the hart. */
    stopCode: u32,
    stoppedAt: u64,
    /** Set while an instruction runs again, after a stop or a failed fast path. */
    isResuming: u32,

    // Derived from the guest's state.
    /** What a TB may assume: the privilege, and how data addresses are translated. */
    mode: u32,
    tlbBank: u32,
    /** The QASID of the code that is running: one of the next two. */
    qasid: u64,
    spaceQasid: u64,
    /** For code from `topStart` up, which the root's last entry maps through the table at `topTable`. */
    topQasid: u64,
    topStart: u64,
    topTable: u64,
    topVersion: u32,
    /** Tags H0 and the fetch TLB. 0 when it has to be worked out again. */
    jumpKey: u64,
    /** This hart's copy of its root's version, or 0 after a TLB flush. */
    rootVersion: u32,
    flushCount: u64,
    /** Whether the last fetch translation may be cached under the QASID. */
    fetchIsWatched: u32,
    /** A bit for each gigabyte, hashed, in which the TLB may hold part of a superpage. */
    superpages: u64,
    tlbFillCount: u32,
    pmpId: u32,
    pmpCount: u32,
    /** A bit for each privilege in which PMP allows everything in RAM. */
    pmpOpen: u32,
    pmpFirst: array(u64, SIZES.PMP_ENTRIES),
    pmpLast: array(u64, SIZES.PMP_ENTRIES),
    counters: nested(Counters),

    // Shared with other threads.
    /** The bits of `mip` that devices drive. */
    lines: guest(atomic(u32)),
    mtimecmp: guest(atomic(u64)),
    timerMoved: atomic(u32),
    /** The epoch at which the running slice began, or 0 between slices. */
    epoch: atomic(s32),
    /** The epoch up to which this hart's TLB respects the page flags. */
    syncedEpoch: s32,
    /** Not 0 while a hook keeps the hart from running. */
    isHeld: atomic(u32),
    /** How many more instructions it may start. */
    budget: f64,
    /** Instructions retired, as of the last slice. */
    retired: guest(atomic(u64)),

    tlbFills: array(pointer("TlbEntry"), SIZES.TLB_BANKS * SIZES.TLB_ENTRIES),
    tlb: array(nested(TlbEntry), SIZES.TLB_BANKS * SIZES.TLB_ENTRIES),
    fetchTlb: array(nested(FetchEntry), SIZES.FETCH_TLB_ENTRIES),
    h0: array(nested(H0Entry), SIZES.H0_BANKS * SIZES.H0_ENTRIES),
  },
  { align: PAGE_SIZE },
);

/** A page descriptor. */
export const Page = struct("Page", {
  /** As a page-table root: its QASID version, unless the floor is higher. */
  version: atomic(u32),
  /** As a watched page table: the epoch after which no hart can write it unseen, or 0 once that has passed. */
  settlesAt: atomic(s32),
  /** The root that walked it (high half) and that root's version then. */
  watcher: atomic(u64),
  harmlessWrites: u32,
  firstTb: pointer("Tb"),
  /** A bit for each 64 bytes that some TB was translated from. */
  codeChunks: atomic(u64),
});

export const Tb = struct(
  "Tb",
  {
    pc: u64,
    mode: u32,
    /** The offset in RAM of its first instruction. */
    offset: u32,
    /** Unique to this TB while it may be run, and 0 before and after. */
    serial: atomic(u32),
    isRetired: u32,
    /** Its place in every thread's function table. */
    slot: u32,
    /** The bytes of its page that it was translated from. */
    start: u16,
    end: u16,
    chunks: u64,
    nextInBucket: atomic(pointer("Tb")),
    /** In its page's list, and then in the list of retired TBs. */
    next: pointer("Tb"),
    firstIncoming: atomic(pointer("Link")),
    firstOutgoing: pointer("Link"),
    jmp_lock: nested(Lock),
  },
  { align: 64 },
);

/** For debuggers: a bit for each halfword of a TB's page at which one of its instructions starts. */
const TbMap = struct("TbMap", { starts: array(u8, PAGE_SIZE / 2 / 8) });

/** One direct jump out of a TB. */
export const Link = struct(
  "Link",
  {
    /** The table slot to jump to, or 0. */
    slot: atomic(u32),
    isCrossPage: u32,
    /** For each hart, the QASID under which `slot` is known to be right. */
    qasid: array(atomic(u64), MAX_HARTS),
    pc: u64,
    owner: pointer("Tb"),
    target: atomic(pointer("Tb")),
    nextIncoming: pointer("Link"),
    nextOutgoing: pointer("Link"),
    link_resolving: u32,
    /** The last target's offset in RAM, plus 1, and the root that it was seen under. */
    jmp_candidate: u32,
    candidateRoot: u32,
    hasSeveralTargets: u32,
  },
  { align: 128 },
);

export const Request = struct("Request", { pc: u64, offset: u32, mode: u32, heatIndex: u32 });

/** A word that threads sleep on, alone in its cache line. */
export const Bell = struct("Bell", { rings: atomic(s32) }, { align: 64 });

export const Clock = struct(
  "Clock",
  {
    /** The moment that host time counts from, in milliseconds since 1970. */
    origin: f64,
    /** The latest host time that any thread has read, in ticks. */
    latest: f64,
    /** Host time minus guest time, while the machine runs. */
    offset: f64,
    /** Guest time while the machine is paused, or -1. */
    frozenAt: f64,
  },
  { align: 64 },
);

const DEVICE_BYTES = 4 << 20;
const SCHEDULER_BYTES = 8 << 20;
const LOG_BYTES = 8 << 20;
const HOOK_BYTES = 96 << 20;

export const Shared = struct("Shared", {
  /** Keeps every record's address above the `EXIT` values, and away from 0. */
  unused: array(u8, PAGE_SIZE),
  /** A `COMMAND` value. */
  command: atomic(u32),
  /** How many threads are keeping every hart between slices for a moment. */
  holds: atomic(s32),
  /** Odd, and raised whenever harts must pass a safe point. */
  epoch: atomic(s32),
  modulesPosted: atomic(u32),
  commandsPosted: atomic(u32),
  /** QASID versions or PMP numbers are running out, and the caches must be emptied. */
  needsRenewal: atomic(u32),
  /** No root's version is below this. */
  versionFloor: atomic(u32),
  clock: nested(Clock),
  threadBells: array(nested(Bell), MAX_HARTS),
  translatorBell: nested(Bell),

  /** Guards page flags, the page-table watch, each page's TBs and changes to H2. */
  pageLock: nested(Lock),
  lastVersion: u32,
  lastSerial: u32,
  firstRetired: atomic(pointer("Tb")),
  pmpConfigCount: u32,
  qasidBumps: u64,
  translations: u64,
  invalidations: u64,
  evictions: u64,
  staleEntries: atomic(u32),

  requestLock: nested(Lock),
  requestsMade: atomic(u32),
  requestsTaken: atomic(u32),
  requestsDone: atomic(u32),
  requests: array(nested(Request), SIZES.REQUEST_ENTRIES),

  /** The last one is not a hart: it is the `env` of threads that run no guest code. */
  harts: array(nested(Hart), MAX_HARTS + 1),
  h1: array(nested(H1Entry), SIZES.H1_ENTRIES),
  h2: array(atomic(pointer("Tb")), SIZES.H2_BUCKETS),
  heat: array(u16, SIZES.HEAT_ENTRIES),
  /** Recently decoded words (low half), each with its instruction's number. */
  decoded: array(u64, SIZES.DECODE_ENTRIES),
  tbs: array(nested(Tb), SIZES.MAX_TB_SLOTS),
  tbMaps: array(nested(TbMap), SIZES.MAX_TB_SLOTS),
  links: array(nested(Link), SIZES.MAX_LINKS),
  pmpConfigs: array(nested(PmpConfig), SIZES.PMP_CONFIGS),
  /** The `PAGE_FLAG` bits of each page of RAM. A store to a page with any of them takes the slow path. */
  pageFlags: array(atomic(u8), MAX_PAGES),
  pages: array(nested(Page), MAX_PAGES),
  /** The board, the scheduler, the log and the hooks each lay out their own part. */
  devices: array(u64, DEVICE_BYTES / 8),
  scheduler: array(u64, SCHEDULER_BYTES / 8),
  log: array(u64, LOG_BYTES / 8),
  hooks: array(u64, HOOK_BYTES / 8),
});

export const WASM_PAGE_SIZE = 1 << 16;
/** Where guest RAM lies in shared memory. */
export const RAM_START = alignUp(Shared.size, 2 << 20);
/** Where guest RAM lies for the guest. */
export const RAM_BASE = 0x8000_0000;

export const STRUCTS = [
  ...[Cell, AtomicCell, Lock, TlbEntry, FetchEntry, H0Entry, H1Entry, PmpConfig, Counters],
  ...[Hart, Page, Tb, TbMap, Link, Request, Bell, Shared],
];

export const hartAddress = (id: number): number => Shared.at.harts + id * Hart.size;
/** The `env` for calls into the runtime that are made on behalf of no hart. */
export const HOST_ENV = hartAddress(MAX_HARTS);
