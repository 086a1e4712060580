// Runs further labs beside the first, each on a thread of its own, from one queue of jobs.

import { Worker } from "node:worker_threads";
import { EngineError, messageOf, siblingModule } from "../../core/index.ts";
import { type LabSetup, ScriptError, type Verdict } from "./lab.ts";
import type { RunEnd } from "./outcomes.ts";
import type { Job } from "./plan.ts";

export type ToLane = { readonly kind: "job"; readonly job: Job } | { readonly kind: "stop" };
export type FromLane =
  | { readonly kind: "ready"; readonly output: string; readonly steps: number }
  | { readonly kind: "verdict"; readonly verdict: Verdict }
  | { readonly kind: "failed"; readonly reason: string }
  | { readonly kind: "closed" };

export interface JobQueue {
  next(): Job | undefined;
  done(verdict: Verdict): void;
}

/** A lane holds one job more than it is running, so that it never waits for this thread. */
const JOBS_IN_HAND = 2;

export class Lane {
  /** Settles once its machine is closed. It reports a failure through `fail`. */
  readonly closed: Promise<void>;
  private readonly worker: Worker;
  private jobsInHand = 0;

  constructor(setup: LabSetup, reference: RunEnd, queue: JobQueue, fail: (error: unknown) => void) {
    this.worker = new Worker(siblingModule("lane-worker", import.meta.url), { workerData: setup });
    const receive = (message: Exclude<FromLane, { kind: "closed" }>): void => {
      if (message.kind === "failed") throw new ScriptError(message.reason);
      if (message.kind === "verdict") {
        this.jobsInHand--;
        queue.done(message.verdict);
      } else if (message.output !== reference.output || message.steps !== reference.steps) {
        throw new ScriptError("two reference runs differ, so the script depends on the host's time or on chance");
      }
      while (this.jobsInHand < JOBS_IN_HAND) {
        const job = queue.next();
        if (!job) break;
        this.jobsInHand++;
        this.post({ kind: "job", job });
      }
      this.stopIfIdle();
    };
    const ended = new Promise<void>((resolve) => {
      let hasClosed = false;
      this.worker.on("message", (message: FromLane) => {
        hasClosed ||= message.kind === "closed";
        try {
          if (message.kind === "closed") resolve();
          else receive(message);
        } catch (error) {
          fail(error);
        }
      });
      const die = (reason: string): void => {
        if (!hasClosed) fail(new EngineError({ message: `a thread of the campaign failed: ${reason}` }));
        resolve();
      };
      this.worker.on("error", (error) => die(messageOf(error))).on("exit", () => die("it ended unexpectedly"));
    });
    this.closed = ended.then(async () => void (await this.worker.terminate()));
  }

  private post(message: ToLane): void {
    this.worker.postMessage(message);
  }

  stop(): void {
    this.post({ kind: "stop" });
  }

  /** For when the queue is empty: a lane that is still starting up is no longer needed. */
  stopIfIdle(): void {
    if (this.jobsInHand === 0) this.stop();
  }
}
