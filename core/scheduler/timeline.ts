// The scheduler's part of shared memory. In deterministic mode a run is a line of steps: each is one
// instruction of one hart, or one skip over idle time. Whatever the guest can see depends on steps alone.

import { MAX_HARTS } from "../limits.ts";
import { Shared, SIZES } from "../memory/layout.ts";
import type { SharedMemory } from "../memory/shared.ts";
import { array, atomic, f64, guest, nested, struct, u8, u32, u64, type View } from "../memory/struct.ts";

/** A data TLB entry in a snapshot is two words: see translations.idef. */
export const TRANSLATION_WORDS = 2;
export const MAX_TRANSLATIONS = SIZES.TLB_BANKS * SIZES.TLB_ENTRIES;

export const TRACE_ENTRIES = 1 << 16;
export const TraceEntry = struct("TraceEntry", {
  pc: u64,
  instret: u64,
  /** The position at which the slice began, and the steps since. */
  slicePosition: f64,
  sliceSteps: u32,
  word: u32,
  hart: u32,
  priv: u32,
});

export const Timeline = struct("Timeline", {
  /** Steps taken, as of the last slice. */
  position: guest(f64),
  /** Instructions that each hart has started. */
  started: guest(array(f64, MAX_HARTS)),
  /** The clock was last set at this position, to this many ticks. */
  clockPosition: guest(f64),
  clockTicks: guest(f64),
  seed: guest(u32),
  turns: guest(u32),
  turnHart: guest(u32),
  turnLeft: guest(u32),
  /** The next step has begun: its hart is chosen, and may have taken an interrupt. Input must wait for its end. */
  isMidStep: guest(u32),

  isDeterministic: u32,
  /** The fuel that the running slice began with, or 0. */
  sliceFuel: u32,
  /** The only hart that may take turns, plus 1, or 0. */
  onlyHart: u32,
  /** Every hart sleeps, and no timer will wake one. */
  isIdle: atomic(u32),
  signalsSent: atomic(u32),

  // The harts' thread stops for the main thread at these.
  awaitsHost: atomic(u32),
  dueAt: f64,
  /** No checkpoint is wanted before this position, or sooner after the last than this. */
  checkpointAt: f64,
  checkpointMilliseconds: f64,
  wantsCheckpoint: u32,
  /** Something other than the guest has changed its state, so running the past again would not lead here. */
  isChanged: atomic(u32),

  // Running the past again.
  isRerunning: u32,
  /** The rerun ends once this hart has started so many instructions, or at a hook's stop at `goalStop`. */
  goalHart: u32,
  goalStarted: f64,
  goalStop: f64,
  /** The latest stop in the rerun. */
  stopPosition: f64,
  stopHart: u32,
  stopCode: u32,

  /** Counts changes of `watchText`: see console-watch.ts. */
  watchVersion: u32,
  watchBytes: u32,
  watchText: array(u8, 1 << 20),
  translations: array(u64, TRANSLATION_WORDS * MAX_TRANSLATIONS),

  // See trace.idef.
  exceptions: u32,
  traceCount: u32,
  trace: array(nested(TraceEntry), TRACE_ENTRIES),
});

export type TimelineState = View<typeof Timeline>;

export const timelineAddress = (field: keyof typeof Timeline.at): number => Shared.at.scheduler + Timeline.at[field];
export const timelineOf = (shared: SharedMemory): TimelineState => shared.views.at(Timeline, Shared.at.scheduler);
