// Snapshots, recordings and going back, as a controller offers them. One such job runs at a time,
// with the guest paused and every signal from the harts received.

import type { BoardSettings } from "../board/service.ts";
import type { Waits } from "../control/waits.ts";
import { inputError } from "../errors.ts";
import type { HooksShape } from "../hooks/service.ts";
import { MAX_SEED } from "../limits.ts";
import { isDeterministic, type SchedulerSettings } from "../scheduler/settings.ts";
import type { Signal } from "../scheduler/signals.ts";
import { type TimelineState, timelineOf } from "../scheduler/timeline.ts";
import { Course, type Replay } from "./course.ts";
import { type BackStop, type BackTargets, Rewind } from "./rewind.ts";
import type { SnapshotFile } from "./snapshot-file.ts";
import { type Snapshot, type SnapshotParts, Snapshots } from "./snapshots.ts";

export interface TimeTravelParts extends SnapshotParts {
  readonly settings: SchedulerSettings & BoardSettings;
  readonly waits: Waits;
  readonly hooks: HooksShape;
  signal(signal: Signal): void;
  caughtUp(): Promise<void>;
  /** The machine is now in another state, which may be powered on or off. */
  afterJump(): void;
}

export interface BackOptions {
  readonly signal?: AbortSignal;
}

function checkSeed(seed: number): void {
  if (Number.isInteger(seed) && seed >= 0 && seed <= MAX_SEED) return;
  throw inputError(`the seed must be a whole number from 0 to ${MAX_SEED}, not ${seed}`);
}

export async function openSnapshotFile(path: string): Promise<SnapshotFile> {
  return (await import("./snapshot-file.ts")).SnapshotFile.open(path);
}

export class TimeTravel {
  readonly snapshots: Snapshots;
  /** Only in deterministic mode. */
  readonly course: Course | undefined;
  private readonly parts: TimeTravelParts;
  private readonly timeline: TimelineState;
  private queue: Promise<unknown> = Promise.resolve();

  constructor(parts: TimeTravelParts) {
    const { inspector, serial, settings, signal } = parts;
    this.parts = parts;
    this.timeline = timelineOf(inspector.shared);
    this.snapshots = new Snapshots(parts);
    if (!isDeterministic(settings)) return;
    const keepsHistory = settings.keepsHistory !== false;
    this.course = new Course({ inspector, serial, snapshots: this.snapshots, keepsHistory, signal });
    serial.inlet = this.course;
  }

  /** Restores the snapshot to start from, and opens the recording that the settings name. */
  async start(file: SnapshotFile | undefined): Promise<void> {
    const { settings, board, afterJump } = this.parts;
    const { seed, record, replay } = settings;
    if (seed !== undefined) checkSeed(seed);
    if (record !== undefined && replay !== undefined) throw inputError("a run cannot be both recorded and replayed");
    if (file) {
      const snapshot = await file.read(this.snapshots, board.disks);
      this.snapshots.restore(snapshot);
      this.course?.noteRestored(snapshot);
      this.timeline.seed = seed ?? this.timeline.seed;
      afterJump();
    }
    const hasRecording = record !== undefined || replay !== undefined;
    this.course?.begin(hasRecording ? await this.openRecording(file?.checksum) : undefined);
  }

  private async openRecording(snapshotChecksum: string | undefined): Promise<Replay | undefined> {
    const { imagesOf, Recorder, readRecording, requireSameStart } = await import("./recording.ts");
    const { settings, board, signal } = this.parts;
    const own = {
      shape: this.snapshots.shape,
      seed: this.timeline.seed,
      images: imagesOf(board, settings, snapshotChecksum),
    };
    if (settings.record !== undefined) {
      const fail = (reason: string): void => signal({ kind: "failed", reason });
      this.requireCourse("recording").journal.sink = new Recorder(settings.record, own, fail);
    }
    if (settings.replay === undefined) return undefined;
    const recording = await readRecording(settings.replay);
    const { seed } = recording.start;
    requireSameStart(settings.replay, recording.start, own);
    if ((settings.seed ?? seed) !== seed) {
      throw inputError(`the recording ${settings.replay} was made with --seed ${seed}, not ${settings.seed}`);
    }
    this.timeline.seed = seed;
    return recording;
  }

  requireCourse(what: string): Course {
    if (this.course) return this.course;
    throw inputError(`${what} needs deterministic mode; start the machine with --deterministic`);
  }

  private still<T>(work: () => T | Promise<T>): Promise<T> {
    const { waits, caughtUp } = this.parts;
    const result = this.queue.then(() => waits.suspended(() => caughtUp().then(work)));
    this.queue = result.catch(() => {});
    return result;
  }

  setSeed(seed: number): void {
    const { gate } = this.parts.inspector;
    this.requireCourse("a seed");
    checkSeed(seed);
    gate.holding(() => {
      this.timeline.seed = seed;
      // The seed decides from the next step on, and not only once this turn is over.
      if (!this.timeline.isMidStep) this.timeline.turnLeft = 0;
      gate.noteChange();
    });
  }

  snapshot(): Promise<Snapshot> {
    return this.still(() => {
      const snapshot = this.snapshots.take();
      this.course?.noteTaken(snapshot);
      return snapshot;
    });
  }

  restore(snapshot: Snapshot): Promise<void> {
    return this.still(() => {
      this.snapshots.restore(snapshot);
      this.course?.noteRestored(snapshot);
      this.parts.afterJump();
    });
  }

  async save(path: string, given: Snapshot | undefined): Promise<void> {
    const snapshot = given ?? (await this.snapshot());
    const { diskContents, writeSnapshot } = await import("./snapshot-file.ts");
    await writeSnapshot(path, snapshot, await this.still(() => diskContents(snapshot, this.parts.board.disks)));
  }

  async load(path: string): Promise<Snapshot> {
    const file = await openSnapshotFile(path);
    return this.still(() => file.read(this.snapshots, this.parts.board.disks));
  }

  private async goBack<T>(signal: AbortSignal | undefined, travel: (rewind: Rewind) => Promise<T>): Promise<T> {
    const course = this.requireCourse("going back");
    if (!course.keepsHistory) throw inputError("this machine keeps no history, so it cannot go back");
    return this.still(async () => {
      this.parts.waits.setFree(false);
      try {
        return await travel(new Rewind({ ...this.parts, snapshots: this.snapshots, course }, signal));
      } finally {
        this.parts.afterJump();
      }
    });
  }

  stepBack(count: number, hart: number, { signal }: BackOptions): Promise<number> {
    return this.goBack(signal, async (rewind) => (count === 0 ? 0 : rewind.stepBack(count, hart)));
  }

  runBack(targets: BackTargets, orStay: boolean, { signal }: BackOptions): Promise<BackStop | undefined> {
    return this.goBack(signal, (rewind) => rewind.runBack(targets, orStay));
  }
}
