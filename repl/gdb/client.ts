// One debugger's connection. Its packets are answered in order, and none waits for an acknowledgement.

import type { Socket } from "node:net";
import type { Controller, HartView } from "../../core/index.ts";
import { finish } from "../serial/pipe.ts";
import type { Execution, Resumption, Stop } from "./execution.ts";
import type { Monitor } from "./monitor.ts";
import { frame, hexByte, MAX_PACKET_BYTES, PacketReader, toHex } from "./packets.ts";
import { isBreakpoint } from "./points.ts";
import { answer, INVALID, OK, type Reply } from "./requests.ts";

export interface ClientParts {
  readonly machine: Controller;
  readonly execution: Execution;
  readonly monitor: Monitor;
  kill(): void;
  /** A fault of our own. The packet gets an error, and the connection goes on. */
  onFault(error: unknown): void;
}

const SIGNAL = { INTERRUPT: "02", TRAP: "05" } as const;
/** A client that sends far ahead of its answers, or never reads them, is dropped. */
const MOST_UNANSWERED = 4096;
const MOST_UNREAD_BYTES = 1 << 26;

export class Client {
  readonly machine: Controller;
  readonly execution: Execution;
  /** The hart whose registers and address space are meant. */
  hart: HartView;
  /** The hart that `c` and `s` mean, if it is another. */
  resumingHart: HartView | undefined;
  isMultiprocess = false;
  isPhysical = false;
  acknowledges = true;

  private readonly socket: Socket;
  private readonly parts: ClientParts;
  private answered: Promise<void> = Promise.resolve();
  private unanswered = 0;
  /** Aborted by Ctrl-C or by the next packet, which both stop a running guest, as in QEMU. */
  private latestInterruption = new AbortController();
  /** That of the packet which is being answered. */
  private interruption = this.latestInterruption.signal;
  private readonly hangUp = new AbortController();
  private lastSent = "";

  constructor(socket: Socket, parts: ClientParts) {
    this.socket = socket;
    this.parts = parts;
    this.machine = parts.machine;
    this.execution = parts.execution;
    this.hart = parts.machine.harts[0];
  }

  /** Returns once the debugger has gone. The guest stays as it was left, running or not. */
  async serve(): Promise<void> {
    const reader = new PacketReader();
    this.socket.on("data", (bytes: Buffer) => {
      for (const received of reader.read(bytes.toString("latin1"))) {
        if (received.kind === "packet") this.enqueue(received.payload);
        else if (received.kind === "interrupt") this.latestInterruption.abort();
        else if (this.acknowledges) this.write(received.kind === "damaged" ? "-" : this.lastSent);
      }
    });
    await new Promise((resolve) => this.socket.once("close", resolve));
    this.hangUp.abort();
    await this.answered;
    await this.execution.forgetPoints();
  }

  /** Lets the last reply out, such as the guest's exit status. */
  async close(): Promise<void> {
    await new Promise((resolve) => setImmediate(resolve));
    await finish(this.socket);
  }

  private enqueue(payload: string): void {
    if (this.socket.destroyed) return;
    if (this.acknowledges) this.write("+");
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
    try {
      // GDB takes it that the guest stands still between its packets, but the prompt may have let it run.
      if (this.machine.isRunning || !this.execution.isHalted) this.execution.halt();
      return await answer(this, payload);
    } catch (error) {
      if (!(error instanceof RangeError)) this.parts.onFault(error);
      return INVALID;
    }
  }

  private write(text: string): void {
    if (this.socket.writableLength > MOST_UNREAD_BYTES) this.socket.destroy();
    if (this.socket.writable) this.socket.write(Buffer.from(text, "latin1"));
  }

  private send(payload: string): void {
    this.lastSent = frame(payload);
    this.write(this.lastSent);
  }

  /** Hart N is thread N + 1 of process 1. */
  threadId(hart: number): string {
    return `${this.isMultiprocess ? "p01." : ""}${hexByte(hart + 1)}`;
  }

  /** Undefined for "any thread" and "all threads". */
  findHart(threadId: string): HartView | undefined {
    const thread = Number.parseInt(threadId.replace(/^p[^.]*\.?/, "") || "-1", 16);
    if (thread === 0 || thread === -1) return undefined;
    const hart = this.machine.harts[thread - 1];
    if (!hart) throw new RangeError(`there is no thread ${threadId}`);
    return hart;
  }

  stopReply(stop: Stop): string {
    if (stop.reason === "exit") return `W${hexByte(stop.status)}${this.isMultiprocess ? ";process:1" : ""}`;
    this.hart = this.machine.harts[stop.hart ?? this.hart.id];
    this.resumingHart = undefined;
    const watch = stop.reason === "point" && !isBreakpoint(stop.point) ? stop.point : undefined;
    const cause = watch ? `${watch.kind}:${watch.address.toString(16)};` : "";
    const edge = stop.reason === "startOfHistory" ? "replaylog:begin;" : "";
    const signal = stop.reason === "interrupt" ? SIGNAL.INTERRUPT : SIGNAL.TRAP;
    return `T${signal}thread:${this.threadId(this.hart.id)};${cause}${edge}`;
  }

  async resume(resumption: Resumption): Promise<Reply> {
    const stop = await this.execution.resume(resumption, this.interruption, this.hangUp.signal);
    return stop && this.stopReply(stop);
  }

  async goBack(isStep: boolean): Promise<Reply> {
    if (!this.machine.isDeterministic) return INVALID;
    const { id: hart } = this.resumingHart ?? this.hart;
    const going = this.interruptibly((signal) => this.execution.goBack({ hart, isStep, isAlone: false }, signal));
    return this.stopReply(await going);
  }

  /** `work` gets a signal that Ctrl-C, the next packet or a hang-up aborts. */
  private async interruptibly<T>(work: (interruption: AbortSignal) => Promise<T>): Promise<T> {
    const interruption = new AbortController();
    for (const cause of [this.interruption, this.hangUp.signal]) {
      if (cause.aborted) interruption.abort();
      cause.addEventListener("abort", () => interruption.abort(), { signal: interruption.signal });
    }
    return work(interruption.signal).finally(() => interruption.abort());
  }

  async detach(): Promise<Reply> {
    await this.execution.forgetPoints();
    this.execution.runFreely();
    return OK;
  }

  kill(reply?: string): Reply {
    if (reply) this.send(reply);
    this.parts.kill();
    return undefined;
  }

  async monitor(command: string): Promise<Reply> {
    const print = (text: string): void => {
      const digits = toHex(text);
      const most = MAX_PACKET_BYTES / 2;
      for (let start = 0; start < digits.length; start += most) this.send(`O${digits.slice(start, start + most)}`);
    };
    await this.interruptibly((signal) => this.parts.monitor.run(command, print, signal));
    return OK;
  }
}
