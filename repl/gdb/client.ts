// One debugger's view of the machine: the hart and the modes that it has chosen, and what it can make the guest do.

import type { Controller, HartView } from "../../core/index.ts";
import type { Execution, Resumption, Stop } from "./execution.ts";
import type { Monitor } from "./monitor.ts";
import { hexByte, INVALID, MAX_PACKET_BYTES, OK, type Reply, toHex } from "./packets.ts";
import { isBreakpoint } from "./points.ts";

/** What outlasts each debugger. */
export interface Target {
  readonly machine: Controller;
  readonly execution: Execution;
  readonly monitor: Monitor;
  kill(): void;
}

/** What a client needs of its connection. */
export interface Link {
  /** Aborted by Ctrl-C, or by the packet after the one that is being answered. */
  readonly interruption: AbortSignal;
  readonly hangUp: AbortSignal;
  send(payload: string): void;
}

const SIGNAL = { INTERRUPT: "02", TRAP: "05" } as const;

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

  private readonly target: Target;
  private readonly link: Link;

  constructor(target: Target, link: Link) {
    this.target = target;
    this.link = link;
    this.machine = target.machine;
    this.execution = target.execution;
    this.hart = target.machine.harts[0];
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
    const stop = await this.execution.resume(resumption, this.link.interruption, this.link.hangUp);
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
    for (const cause of [this.link.interruption, this.link.hangUp]) {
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
    if (reply) this.link.send(reply);
    this.target.kill();
    return undefined;
  }

  async monitor(command: string): Promise<Reply> {
    const print = (text: string): void => {
      const digits = toHex(text);
      const most = MAX_PACKET_BYTES / 2;
      for (let start = 0; start < digits.length; start += most) this.link.send(`O${digits.slice(start, start + most)}`);
    };
    await this.interruptibly((signal) => this.target.monitor.run(command, print, signal));
    return OK;
  }
}
