// The main thread's half of deterministic mode. It tells the harts' thread where to stop next, and there
// it hands over input, checks a replay against its recording, and takes checkpoints.

import { createHash } from "node:crypto";
import type { Inspector } from "../control/inspector.ts";
import type { Serial } from "../control/serial.ts";
import type { Signal } from "../scheduler/signals.ts";
import { type TimelineState, timelineOf } from "../scheduler/timeline.ts";
import { History } from "./history.ts";
import { Journal } from "./journal.ts";
import { countRewritten } from "./ram.ts";
import type { Snapshot, Snapshots } from "./snapshots.ts";

const NEVER = Number.POSITIVE_INFINITY;
/** Input that found the UART full is offered again after this many steps. */
const FEED_STEPS = 20_000;
const RECORDED_CHECK_STEPS = 50_000_000;
const MIN_CHECKPOINT_STEPS = 200_000;
/** Going back one instruction runs up to this much of the past again. */
const CHECKPOINT_MILLISECONDS = 80;
/**
 * A guest that keeps rewriting much of its memory gets rarer checkpoints: this is about ten times what
 * copying a page takes. A page's first copy does not count, since waiting would not have saved it.
 */
const MILLISECONDS_PER_REWRITTEN_PAGE = 0.05;

export interface CourseParts {
  readonly inspector: Inspector;
  readonly serial: Serial;
  readonly snapshots: Snapshots;
  readonly keepsHistory: boolean;
  signal(signal: Signal): void;
}

export interface Replay {
  readonly name: string;
  readonly journal: Journal;
  /** Where the recorded session first changed the machine by other means than its console. */
  readonly changedAt: number | undefined;
}

/** The past as it is being run again. */
export interface Rerun {
  readonly until: number;
  readonly takesCheckpoints: boolean;
  isAtGoal(): boolean;
  finish(): void;
}

export class Course {
  readonly history = new History();
  journal = new Journal();
  rerun: Rerun | undefined;
  feedAt = NEVER;

  private readonly parts: CourseParts;
  private readonly timeline: TimelineState;
  private readonly servedAt = new WeakMap<Snapshot, number>();
  private replay: Replay | undefined;
  private limit = NEVER;

  constructor(parts: CourseParts) {
    this.parts = parts;
    this.timeline = timelineOf(parts.inspector.shared);
    this.timeline.checkpointMilliseconds = CHECKPOINT_MILLISECONDS;
  }

  get keepsHistory(): boolean {
    return this.parts.keepsHistory;
  }

  /** Starts history at the present state. */
  begin(replay?: Replay): void {
    this.replay = replay;
    this.journal = replay?.journal ?? this.journal;
    this.history.truncate(0);
    this.checkpoint(true);
    this.schedule();
  }

  schedule(): void {
    const { timeline, journal, rerun } = this;
    const checkAt = journal.sink ? (journal.entries.at(-1)?.at ?? 0) + RECORDED_CHECK_STEPS : NEVER;
    const next = journal.next?.at ?? (rerun ? NEVER : Math.min(this.feedAt, checkAt));
    // What cannot happen in the middle of a step waits for its end.
    const due = Math.max(next, timeline.position + timeline.isMidStep);
    timeline.dueAt = Math.min(journal.next?.at ?? due, rerun?.until ?? this.limit);
    const last = this.history.checkpoints.at(-1);
    timeline.checkpointAt = last && rerun?.takesCheckpoints !== false ? last.position + MIN_CHECKPOINT_STEPS : NEVER;
  }

  /** Takes a checkpoint of the present, which is a break if anything was changed. */
  checkpoint(isBreak = this.timeline.isChanged !== 0): void {
    const { timeline, history } = this;
    timeline.isChanged = 0;
    if (!this.keepsHistory) return;
    const before = history.checkpoints.at(-1)?.snapshot.ram ?? [];
    const snapshot = this.parts.snapshots.take();
    const { position } = timeline;
    history.add({ snapshot, position, started: [...timeline.started], served: this.journal.served, isBreak });
    if (isBreak) return;
    const pause = MILLISECONDS_PER_REWRITTEN_PAGE * countRewritten(before, snapshot.ram);
    timeline.checkpointMilliseconds = Math.max(CHECKPOINT_MILLISECONDS, pause);
  }

  /** After a change from outside, the future that was known no longer follows. */
  absorbChange(): void {
    if (!this.timeline.isChanged) return;
    if (!this.replay) this.journal.dropFuture();
    this.journal.sink?.noteChange(this.timeline.position);
    this.checkpoint();
  }

  private digest(): string {
    const hash = createHash("sha256").update(`${this.parts.serial.outputBytes}`);
    for (const { pc, x, retired } of this.parts.inspector.shared.harts) hash.update(` ${pc} ${retired} ${x.join()}`);
    return hash.digest("hex").slice(0, 16);
  }

  private diverge(how: string): void {
    const { replay, journal } = this;
    const { position } = this.timeline;
    const agreed = journal.entries[journal.served - 1]?.at ?? 0;
    const cause =
      replay?.changedAt !== undefined && replay.changedAt <= position
        ? `; the recorded session changed the machine at step ${replay.changedAt}, and only console input is recorded`
        : "";
    const what = replay ? `the replay of ${replay.name}` : "running the past again";
    this.replay = undefined;
    journal.dropFuture();
    this.parts.signal({
      kind: "failed",
      reason: `${what} diverged between steps ${agreed} and ${position}: ${how}${cause}`,
    });
  }

  private serveJournal(): void {
    const { journal, timeline } = this;
    for (let entry = journal.next; entry && entry.at <= timeline.position; entry = journal.next) {
      if (entry.state !== undefined && entry.state !== this.digest()) {
        this.diverge("the registers or the console's output differ");
        return;
      }
      journal.served++;
      if (entry.input) this.deliver(entry.input);
    }
  }

  private deliver(input: Uint8Array): void {
    this.parts.serial.deliver(input);
    this.timeline.isIdle = 0;
  }

  private feed(): void {
    const { serial } = this.parts;
    const { position } = this.timeline;
    const input = serial.takeUnsent();
    this.feedAt = serial.unsentBytes > 0 ? position + FEED_STEPS : NEVER;
    if (input.length === 0) return;
    this.journal.append({ at: position, state: this.journal.sink && this.digest(), input });
    this.deliver(input);
  }

  /** The host has sent input. It enters now, or at the end of the step that has begun. */
  admitInput(): void {
    const { serial, inspector } = this.parts;
    if (this.replay) {
      serial.dropUnsent();
      return;
    }
    this.feedAt = this.timeline.position;
    if (this.rerun) return;
    inspector.gate.holding(() => {
      serial.exchange();
      this.journal.dropFuture();
      if (!this.timeline.isMidStep) this.feed();
      this.schedule();
    });
  }

  /** The harts' thread has stopped for this one. */
  serve(): void {
    const { timeline, rerun } = this;
    this.parts.inspector.gate.holding(() => {
      timeline.awaitsHost = 0;
      if (rerun && (timeline.position >= rerun.until || rerun.isAtGoal())) {
        rerun.finish();
        return;
      }
      this.absorbChange();
      if (timeline.wantsCheckpoint) this.checkpoint();
      timeline.wantsCheckpoint = 0;
      this.serveJournal();
      if (!rerun) this.servePresent();
      this.schedule();
    });
  }

  private servePresent(): void {
    const { journal, parts } = this;
    const { position, isMidStep } = this.timeline;
    if (this.replay && !journal.next) {
      this.replay = undefined;
      parts.signal({ kind: "replayEnded" });
    }
    if (!journal.next && !isMidStep) {
      if (position >= this.feedAt) this.feed();
      if (journal.sink && position >= (journal.entries.at(-1)?.at ?? 0) + RECORDED_CHECK_STEPS) {
        journal.append({ at: position, state: this.digest() });
      }
    }
    if (position >= this.limit) this.runOut();
  }

  private runOut(): void {
    this.limit = NEVER;
    this.parts.signal({ kind: "outOfSteps" });
  }

  /** Ends every wait after so many more steps, or as soon as the guest sleeps for good. */
  limitSteps(steps: number): void {
    this.limit = this.timeline.position + steps;
    this.timeline.isIdle = 0;
    this.schedule();
  }

  /** The guest has powered off, or sleeps with no timer set. */
  noteStandstill(kind: "poweroff" | "idle"): void {
    if (kind === "idle" && this.timeline.isIdle && this.feedAt !== NEVER && !this.journal.next) this.admitInput();
    if (kind === "idle" && !this.timeline.isIdle) return;
    // The signal is sent within the slice, which has to end before its steps are counted.
    if (this.replay && kind === "poweroff") this.parts.inspector.gate.holding(() => this.serveJournal());
    if (this.replay && this.journal.next)
      this.diverge(kind === "idle" ? "the guest sleeps for good" : "the guest powered off");
    else if (kind === "idle" && this.limit !== NEVER) this.runOut();
  }

  noteTaken(snapshot: Snapshot): void {
    this.servedAt.set(snapshot, this.journal.served);
  }

  /** A restored snapshot may come from another run, so history starts again there. */
  noteRestored(snapshot: Snapshot): void {
    const { journal, timeline } = this;
    const upToNow = journal.entries.findLastIndex(({ at }) => at <= timeline.position) + 1;
    journal.served = Math.min(this.servedAt.get(snapshot) ?? upToNow, upToNow);
    if (!this.replay) journal.dropFuture();
    journal.sink?.noteChange(timeline.position);
    this.feedAt = this.parts.serial.unsentBytes > 0 ? (snapshot.console.feedAt ?? timeline.position) : NEVER;
    this.limit = NEVER;
    this.begin(this.replay);
  }

  /** Ends the recording, if there is one, at the present. */
  close(): void {
    const { journal, timeline } = this;
    if (!journal.sink) return;
    journal.append({ at: timeline.position, state: timeline.isMidStep ? undefined : this.digest() });
    journal.sink.close();
    journal.sink = undefined;
  }
}
