// The sandbox thread's link to the main thread. It sleeps on one bell, which harts ring too.

import { parentPort, receiveMessageOnPort } from "node:worker_threads";
import type { Inspector } from "../../core/index.ts";
import { CONTROL, type FromSandbox, type Reply, type SandboxSetup, type ToSandbox } from "./protocol.ts";

export class Link {
  private readonly setup: SandboxSetup;
  private readonly words: Int32Array;
  private readonly bell: number;
  private readonly queue: ToSandbox[] = [];
  private received = 0;
  private lastId = 0;

  constructor(setup: SandboxSetup, { shared }: Inspector) {
    this.setup = setup;
    this.words = shared.views.words;
    this.bell = setup.hooks.bell >> 2;
  }

  /** Read this before looking for work, and give it to `sleep`. */
  get rings(): number {
    return Atomics.load(this.words, this.bell);
  }

  sleep(rings: number, milliseconds: number): void {
    Atomics.wait(this.words, this.bell, rings, milliseconds);
  }

  post(message: FromSandbox): void {
    parentPort?.postMessage(message);
  }

  private collect(): void {
    while (this.received !== Atomics.load(this.setup.control, CONTROL.POSTED)) {
      const envelope = receiveMessageOnPort(this.setup.port);
      if (!envelope) continue;
      this.received++;
      this.queue.push(envelope.message);
    }
  }

  next(): ToSandbox | undefined {
    this.collect();
    return this.queue.shift();
  }

  hasTask(): boolean {
    this.collect();
    return this.queue.some(({ kind }) => kind === "task");
  }

  /** Asks the main thread. The reply comes from `next`, with the number that this gives. */
  ask(name: string, args: unknown[]): number {
    this.post({ kind: "call", id: ++this.lastId, name, args });
    return this.lastId;
  }

  /** Queues a reply of this thread's own, as if the main thread had given it. */
  answer(reply: Omit<Reply, "id">): number {
    this.queue.push({ kind: "reply", id: ++this.lastId, ...reply });
    return this.lastId;
  }

  /** Blocks until the main thread answers, and throws what it threw. */
  call(name: string, args: unknown[]): unknown {
    const id = this.ask(name, args);
    for (;;) {
      const { rings } = this;
      this.collect();
      const index = this.queue.findIndex((message) => message.kind === "reply" && message.id === id);
      if (index < 0) {
        if (this.queue.some(({ kind }) => kind === "quit")) throw new Error("the sandbox was closed");
        this.sleep(rings, Number.POSITIVE_INFINITY);
        continue;
      }
      const { value, error } = this.queue.splice(index, 1)[0] as Reply;
      if (error) throw Object.assign(new Error(error.message), { name: error.name });
      return value;
    }
  }
}
