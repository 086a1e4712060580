// Starting and stopping worker threads, from the sources and from the built package alike.

import { extname } from "node:path";
import { type TransferListItem, Worker } from "node:worker_threads";

/** The module `name` beside the module at `base`, with the same extension as that one. */
export function siblingModule(name: string, base: string): URL {
  return new URL(`./${name}${extname(new URL(base).pathname)}`, base);
}

const EXIT_GRACE_MILLISECONDS = 2000;

export interface WorkerEvents<Message> {
  onMessage(message: Message): void;
  /** The worker threw, or ended without being asked to. */
  onFailure(reason: string): void;
}

/** A worker that ends by itself when told to through shared memory, and is terminated only as a last resort. */
export class ManagedWorker<Message> {
  private readonly worker: Worker;
  private readonly ended: Promise<void>;
  private isStopping = false;

  constructor(url: URL, workerData: unknown, transferList: TransferListItem[], events: WorkerEvents<Message>) {
    this.worker = new Worker(url, { workerData, transferList });
    this.ended = new Promise((resolve) => {
      const end = (reason: string): void => {
        if (!this.isStopping) events.onFailure(reason);
        resolve();
      };
      this.worker.on("message", (message: Message | typeof DONE) =>
        message === DONE ? resolve() : events.onMessage(message),
      );
      this.worker.on("error", (error: Error) => end(error.stack ?? error.message));
      this.worker.on("exit", () => (this.hasFinished ? resolve() : end("it ended unexpectedly")));
    });
    void this.ended.then(() => {
      this.hasFinished = true;
    });
  }

  private hasFinished = false;

  async stop(): Promise<void> {
    this.isStopping = true;
    let timer: ReturnType<typeof setTimeout> | undefined;
    const late = new Promise((resolve) => {
      timer = setTimeout(resolve, EXIT_GRACE_MILLISECONDS);
    });
    await Promise.race([this.ended, late]);
    clearTimeout(timer);
    await this.worker.terminate();
  }
}

/** A worker's last message, once it has closed what it opened. */
export const DONE = "done";

/** Lets the engine run the tasks that free memory, which wait for the event loop. */
export const breathe = (): Promise<void> => new Promise((resolve) => setTimeout(resolve, 0));
