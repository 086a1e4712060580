// Starting and stopping worker threads, from the sources and from the built package alike.

import { extname } from "node:path";
import { parentPort, type TransferListItem, Worker } from "node:worker_threads";
import { threadEntry } from "./modules.ts";

/** The module `name` beside the module at `base`, with the same extension as that one. */
export function siblingModule(name: string, base: string): URL {
  return new URL(`./${name}${extname(new URL(base).pathname)}`, base);
}

const EXIT_GRACE_MILLISECONDS = 2000;

/** A worker's last message, once it has closed what it opened. */
export const DONE = "done";

export interface WorkerEvents<Message> {
  onMessage(message: Message): void;
  /** The worker threw, or ended without being asked to. */
  onFailure(reason: string): void;
}

const spares = new Map<string, Worker>();

/** Starts a worker before it is needed, so that it loads its modules while this thread loads its own. */
export function startSpareWorker(url: URL): void {
  const worker = new Worker(threadEntry(url));
  // The worker that is started in its place will fail in the same way, where that can be reported.
  worker.once("error", () => spares.delete(url.href));
  worker.unref();
  spares.set(url.href, worker);
}

/** In a worker: what its `ManagedWorker` was given. */
export function receiveSetup<Setup>(): Promise<Setup> {
  return new Promise((resolve) => parentPort?.once("message", resolve));
}

/** A worker that ends by itself when told to through shared memory, and is terminated only as a last resort. */
export class ManagedWorker<Message> {
  private readonly worker: Worker;
  private readonly ended: Promise<void>;
  private isEndExpected = false;

  constructor(url: URL, setup: unknown, transferList: TransferListItem[], events: WorkerEvents<Message>) {
    this.worker = spares.get(url.href) ?? new Worker(threadEntry(url));
    spares.delete(url.href);
    this.worker.ref();
    this.worker.postMessage(setup, transferList);
    this.ended = new Promise((resolve) => {
      const end = (failure?: string): void => {
        if (failure !== undefined && !this.isEndExpected) events.onFailure(failure);
        this.isEndExpected = true;
        resolve();
      };
      this.worker.on("message", (message: Message | typeof DONE) =>
        message === DONE ? end() : events.onMessage(message),
      );
      this.worker.on("error", (error: Error) => end(error.stack ?? error.message));
      this.worker.on("exit", () => end("it ended unexpectedly"));
    });
  }

  async stop(): Promise<void> {
    this.isEndExpected = true;
    let timer: ReturnType<typeof setTimeout> | undefined;
    const late = new Promise((resolve) => {
      timer = setTimeout(resolve, EXIT_GRACE_MILLISECONDS);
    });
    await Promise.race([this.ended, late]);
    clearTimeout(timer);
    await this.worker.terminate();
  }
}

/** Lets the engine run the tasks that free memory, which wait for the event loop. */
export const breathe = (): Promise<void> => new Promise((resolve) => setTimeout(resolve, 0));
