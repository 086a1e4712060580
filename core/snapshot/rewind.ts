// Going back: restores an earlier checkpoint and runs forward from it, with hooks and the console silent.

import type { Inspector } from "../control/inspector.ts";
import type { Serial } from "../control/serial.ts";
import { hex } from "../describe.ts";
import { EngineError } from "../errors.ts";
import type { Hook, HooksShape } from "../hooks/service.ts";
import { ACCESS } from "../memory/codes.ts";
import { type TimelineState, timelineOf } from "../scheduler/timeline.ts";
import type { Course } from "./course.ts";
import type { Checkpoint } from "./history.ts";
import type { Snapshots } from "./snapshots.ts";

export interface BackWatchpoint {
  /** Virtual. */
  readonly address: bigint;
  readonly length: number;
  readonly access: "write" | "read" | "any";
}

export interface BackTargets {
  readonly breakpoints?: readonly bigint[];
  readonly watchpoints?: readonly BackWatchpoint[];
}

export interface BackStop {
  readonly hart: number;
  /** Missing at a breakpoint. */
  readonly watchpoint?: BackWatchpoint;
}

export interface RewindParts {
  readonly inspector: Inspector;
  readonly serial: Serial;
  readonly hooks: HooksShape;
  readonly snapshots: Snapshots;
  readonly course: Course;
  /** Settles once every signal that the harts have sent has been received. */
  caughtUp(): Promise<void>;
}

interface Goal {
  readonly until: number;
  readonly hart?: number;
  readonly started?: number;
  readonly stop?: number;
  /** The machine stays where this leads, so what follows the checkpoint is no longer the past. */
  readonly isFinal: boolean;
}

const NO_STOP = -1;
/** One step back is usually followed by more, so a checkpoint is left this far before it. */
const NEARBY_INSTRUCTIONS = 20_000;
const ACCESSES = { read: ACCESS.READ, write: ACCESS.WRITE, any: ACCESS.READ | ACCESS.WRITE } as const;
const literal = (value: bigint): string => `${hex(BigInt.asUintN(64, value))}ul`;

function breakpointHook(address: bigint, code: number): Hook {
  const body = `if (pc == ${literal(address)} && !hart.isResuming) stopHart(${code});`;
  return { bodies: { beforeInstruction: body }, mayStop: true, seesReruns: true, range: [address, address + 1n] };
}

function watchpointHook({ address, length, access }: BackWatchpoint, code: number): Hook {
  const overlaps = `address + bytes - 1 - ${literal(address)} < ${literal(BigInt(length))} + bytes - 1`;
  const body = `if (access & ${ACCESSES[access]} && ${overlaps} && !isRepeat(STAGE_ACCESS)) stopHart(${code});`;
  return { bodies: { beforeAccess: body }, mayStop: true, seesReruns: true };
}

/** One journey back. The machine is paused throughout, but for the reruns. */
export class Rewind {
  private readonly parts: RewindParts;
  private readonly timeline: TimelineState;
  private readonly signal: AbortSignal | undefined;

  constructor(parts: RewindParts, signal: AbortSignal | undefined) {
    this.parts = parts;
    this.timeline = timelineOf(parts.inspector.shared);
    this.signal = signal;
  }

  private restore({ snapshot, served }: Checkpoint): void {
    this.parts.snapshots.restoreGuest(snapshot);
    this.parts.course.journal.served = served;
  }

  private settleAt(checkpoint: Checkpoint): void {
    const { history } = this.parts.course;
    this.restore(checkpoint);
    history.truncate(history.checkpoints.indexOf(checkpoint) + 1);
  }

  private async rerun(from: Checkpoint, { until, hart = 0, started = Infinity, stop, isFinal }: Goal): Promise<void> {
    const { course, inspector, caughtUp } = this.parts;
    const { timeline } = this;
    if (isFinal) this.settleAt(from);
    else this.restore(from);
    Object.assign(timeline, { goalHart: hart, goalStarted: started, goalStop: stop ?? NO_STOP, stopPosition: NO_STOP });
    const isAtGoal = (): boolean => timeline.started[hart] >= started || timeline.stopPosition === stop;
    // Once the later checkpoints are gone there is no way back, so only a search can be interrupted.
    const signal = isFinal ? undefined : this.signal;
    const interrupt = (): void => course.rerun?.finish();
    signal?.throwIfAborted();
    signal?.addEventListener("abort", interrupt);
    await new Promise<void>((resolve) => {
      const finish = (): void => {
        inspector.gate.pause();
        resolve();
      };
      course.rerun = { until, takesCheckpoints: isFinal, isAtGoal, finish };
      timeline.isRerunning = 1;
      course.schedule();
      inspector.gate.run();
    });
    await caughtUp();
    signal?.removeEventListener("abort", interrupt);
    course.rerun = undefined;
    timeline.isRerunning = 0;
    signal?.throwIfAborted();
    if (isFinal ? !isAtGoal() : timeline.position < until) {
      throw new EngineError({
        message: `running the past again went another way, and ended at step ${timeline.position}`,
      });
    }
  }

  /** `travel` is given the checkpoints, of which the last is the present. If it fails early, the machine stays. */
  private async journey<T>(travel: (checkpoints: readonly Checkpoint[]) => Promise<T>): Promise<T> {
    const { course, serial } = this.parts;
    this.signal?.throwIfAborted();
    const { history } = course;
    if (this.timeline.isChanged) course.absorbChange();
    else course.checkpoint();
    const checkpoints = [...history.checkpoints];
    const present = checkpoints[checkpoints.length - 1];
    const unmute = serial.mute();
    try {
      return await travel(checkpoints);
    } catch (error) {
      if (history.checkpoints.includes(present)) this.restore(present);
      throw error;
    } finally {
      unmute();
      course.schedule();
    }
  }

  /** Gives how many instructions it went back. */
  stepBack(count: number, hart: number): Promise<number> {
    return this.journey(async (checkpoints) => {
      const now = this.timeline.started[hart];
      const started = Math.max(now - count, checkpoints[0].started[hart]);
      const { course } = this.parts;
      const goal = { until: this.timeline.position, hart, isFinal: true };
      let from = checkpoints.findLast((checkpoint) => checkpoint.started[hart] <= started) ?? checkpoints[0];
      if (started - from.started[hart] > 2 * NEARBY_INSTRUCTIONS) {
        await this.rerun(from, { ...goal, started: started - NEARBY_INSTRUCTIONS });
        course.checkpoint();
        from = course.history.checkpoints.at(-1) ?? from;
      }
      await this.rerun(from, { ...goal, started });
      return now - started;
    });
  }

  /** A hart that a hook had stopped goes on without firing again, so a rerun would miss this breakpoint. */
  private breakpointAt(checkpoint: Checkpoint, breakpoints: readonly bigint[]): number {
    const { harts } = this.parts.inspector.shared;
    if (checkpoint.snapshot.harts.every(({ stopCode }) => stopCode === 0)) return NO_STOP;
    this.restore(checkpoint);
    return harts.findIndex(({ stopCode, pc }) => stopCode !== 0 && breakpoints.includes(pc));
  }

  async runBack({ breakpoints = [], watchpoints = [] }: BackTargets, orStay: boolean): Promise<BackStop | undefined> {
    const { hooks } = this.parts;
    const { timeline } = this;
    const watched = new Map(watchpoints.map((watchpoint) => [hooks.newStopCode(), watchpoint]));
    const wanted = [
      ...breakpoints.map((address) => breakpointHook(address, hooks.newStopCode())),
      ...Array.from(watched, ([code, watchpoint]) => watchpointHook(watchpoint, code)),
    ];
    const search = async (checkpoints: readonly Checkpoint[]): Promise<BackStop | undefined> => {
      for (let index = checkpoints.length - 2; index >= 0 && wanted.length > 0; index--) {
        const [from, until] = [checkpoints[index], checkpoints[index + 1].position];
        if (from.position === until) continue;
        await this.rerun(from, { until, isFinal: false });
        const stop = timeline.stopPosition;
        if (stop !== NO_STOP) {
          await this.rerun(from, { until: stop + 1, stop, isFinal: true });
          const watchpoint = watched.get(timeline.stopCode);
          return { hart: timeline.stopHart, ...(watchpoint && { watchpoint }) };
        }
        const hart = this.breakpointAt(from, breakpoints);
        if (hart === NO_STOP) continue;
        this.settleAt(from);
        return { hart };
      }
      this.settleAt(checkpoints[orStay ? checkpoints.length - 1 : 0]);
      return undefined;
    };
    const detachers: (() => Promise<void>)[] = [];
    try {
      for (const hook of wanted) detachers.push(await hooks.attach(hook));
      return await this.journey(search);
    } finally {
      for (const detach of detachers) await detach().catch(() => {});
    }
  }
}
