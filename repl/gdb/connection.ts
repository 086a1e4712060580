// One debugger's connection. Its packets are answered in order, and none waits for an acknowledgement.

import type { Socket } from "node:net";
import { finish } from "../serial/pipe.ts";
import { report } from "../status.ts";
import { Client, type Link, type Target } from "./client.ts";
import { frame, INVALID, PacketReader, type Reply } from "./packets.ts";
import { answer } from "./requests.ts";

/** A client that sends far ahead of its answers, or never reads them, is dropped. */
const MOST_UNANSWERED = 4096;
const MOST_UNREAD_BYTES = 1 << 26;

export class Connection implements Link {
  private readonly socket: Socket;
  private readonly client: Client;
  private readonly closing = new AbortController();
  /** Aborted by Ctrl-C or by the next packet, which both stop a running guest, as in QEMU. */
  private latestInterruption = new AbortController();
  private answered: Promise<void> = Promise.resolve();
  private unanswered = 0;
  private lastSent = "";

  readonly hangUp = this.closing.signal;
  interruption = this.latestInterruption.signal;

  constructor(socket: Socket, target: Target) {
    this.socket = socket;
    this.client = new Client(target, this);
  }

  /** Returns once the debugger has gone. The guest stays as it was left, running or not. */
  async serve(): Promise<void> {
    const reader = new PacketReader();
    this.socket.on("data", (bytes: Buffer) => {
      for (const received of reader.read(bytes.toString("latin1"))) {
        if (received.kind === "packet") this.enqueue(received.payload);
        else if (received.kind === "interrupt") this.latestInterruption.abort();
        else if (this.client.acknowledges) this.write(received.kind === "damaged" ? "-" : this.lastSent);
      }
    });
    await new Promise((resolve) => this.socket.once("close", resolve));
    this.closing.abort();
    await this.answered;
    await this.client.execution.forgetPoints();
  }

  /** Lets the last reply out, such as the guest's exit status. */
  async close(): Promise<void> {
    await new Promise((resolve) => setImmediate(resolve));
    await finish(this.socket);
  }

  private enqueue(payload: string): void {
    if (this.socket.destroyed) return;
    if (this.client.acknowledges) this.write("+");
    this.latestInterruption.abort();
    this.latestInterruption = new AbortController();
    const { signal } = this.latestInterruption;
    if (++this.unanswered > MOST_UNANSWERED) this.socket.destroy();
    this.answered = this.answered.then(async () => {
      this.interruption = signal;
      const reply = await this.replyTo(payload);
      if (reply !== undefined) this.send(reply);
      this.unanswered--;
    });
  }

  private async replyTo(payload: string): Promise<Reply> {
    const { machine, execution } = this.client;
    try {
      // GDB takes it that the guest stands still between its packets, but the prompt may have let it run.
      if (machine.isRunning || !execution.isHalted) execution.halt();
      return await answer(this.client, payload);
    } catch (error) {
      // Any other error is a fault of our own. It is told of, and the connection goes on.
      if (!(error instanceof RangeError)) report(error);
      return INVALID;
    }
  }

  private write(text: string): void {
    if (this.socket.writableLength > MOST_UNREAD_BYTES) this.socket.destroy();
    if (this.socket.writable) this.socket.write(Buffer.from(text, "latin1"));
  }

  send(payload: string): void {
    this.lastSent = frame(payload);
    this.write(this.lastSent);
  }
}
