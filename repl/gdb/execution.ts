// Stops and resumes the machine for GDB, in its all-stop mode: when one hart stops, all do.

import { type Controller, CSRS, type HartView } from "../../core/index.ts";
import { readMemory } from "./memory.ts";
import { backWatchpoint, isBreakpoint, type Point, Points } from "./points.ts";

export type Stop =
  | { readonly reason: "step" | "interrupt" | "startOfHistory"; readonly hart?: number }
  | { readonly reason: "point"; readonly hart: number; readonly point: Point }
  | { readonly reason: "exit"; readonly status: number };

export interface Resumption {
  /** The hart that steps, or that runs alone. */
  readonly hart: number;
  readonly isStep: boolean;
  readonly isAlone: boolean;
}

/** A hart that met a point just after another one had, and that GDB has not heard of. */
interface LateHit {
  readonly hart: number;
  readonly code: number;
  readonly pc: bigint;
}

const SYSTEM_OPCODE = 0x73;
const ENABLE_CSRS = [CSRS.get("mie"), CSRS.get("sie")];

export class Execution {
  readonly points: Points;
  /** Whether GDB's last word was to stop the guest. */
  isHalted = false;
  private readonly machine: Controller;
  /** A script decides when the guest runs, and GDB can only hold it back. */
  private readonly isScripted: boolean;
  private readonly stopListening: () => void;
  private current: (Resumption & { readonly ended: AbortController; report(stop?: Stop): void }) | undefined;
  private lateHits: LateHit[] = [];
  private release: (() => void) | undefined;

  constructor(machine: Controller, isScripted: boolean) {
    this.machine = machine;
    this.isScripted = isScripted;
    this.points = new Points(machine);
    this.stopListening = machine.signals.add((signal) => {
      if (signal.kind === "poweroff") this.halt({ reason: "exit", status: machine.exitStatus ?? signal.status });
      else if (signal.kind === "stopped") this.onHit(signal.hart, signal.code);
      else if (signal.kind === "stepped" && this.current?.isStep) this.halt({ reason: "step", hart: signal.hart });
    });
  }

  private onHit(hart: number, code: number): void {
    const point = this.points.find(code);
    if (!point) return;
    // A step runs its instruction even if a breakpoint is on it.
    if (this.current?.isStep && this.current.hart === hart && isBreakpoint(point)) return;
    if (this.current) this.halt({ reason: "point", hart, point });
    else this.lateHits.push({ hart, code, pc: this.machine.harts[hart].pc });
  }

  /** Stops the guest, and ends the resumption that is under way, if there is one. */
  halt(stop: Stop = { reason: "interrupt" }): void {
    const { machine, current } = this;
    if (stop.reason !== "exit") {
      // A script or the prompt may be waiting for the guest, which would make it run on.
      this.release ??= machine.inspector.gate.hold();
      if (!this.isScripted) machine.pause();
    }
    this.isHalted = true;
    this.current = undefined;
    current?.ended.abort();
    current?.report(stop);
    // When none is, a pause is enough, and leaves the prompt free to step.
    if (!this.isScripted && !machine.isRunning) this.letGo();
  }

  private letGo(): void {
    this.release?.();
    this.release = undefined;
  }

  runFreely(): void {
    this.isHalted = false;
    if (!this.isScripted) this.machine.run();
    this.letGo();
  }

  private takeLateHit({ hart, isAlone }: Resumption): Stop | undefined {
    const { harts } = this.machine;
    this.lateHits = this.lateHits.filter((hit) => harts[hit.hart].pc === hit.pc);
    for (const hit of this.lateHits.filter((late) => !isAlone || late.hart === hart)) {
      this.lateHits.splice(this.lateHits.indexOf(hit), 1);
      const point = this.points.find(hit.code);
      if (point) return { reason: "point", hart: hit.hart, point };
    }
    return undefined;
  }

  /**
   * As in QEMU, a step runs the instruction at pc, and not the first of an interrupt handler. Gives the function that
   * lets interrupts in again. An instruction that itself uses the enable bits has to see the true ones.
   */
  private putOffInterrupts(hart: HartView): () => void {
    const word = Buffer.concat([readMemory(this.machine, hart, hart.pc, 4)], 4).readUInt32LE();
    if ((word & 0x7f) === SYSTEM_OPCODE && ENABLE_CSRS.includes(word >>> 20)) return () => {};
    const enabled = hart.csr("mie");
    hart.setCsr("mie", 0n);
    hart.state.isWaiting = 0;
    return () => hart.setCsr("mie", hart.csr("mie") | enabled);
  }

  /** Runs until something stops the guest, such as `interruption`. After `hangUp` a plain continue runs on unwatched. */
  async resume(resumption: Resumption, interruption: AbortSignal, hangUp: AbortSignal): Promise<Stop | undefined> {
    const { machine, points } = this;
    const { isStep, isAlone } = resumption;
    if (machine.exitStatus !== undefined) return { reason: "exit", status: machine.exitStatus };
    await points.attachWanted();
    // GDB steps past a point by removing it for a moment, and its hook may as well stay.
    if (!isStep && !isAlone) await points.detachUnwanted();
    const lateHit = this.takeLateHit(resumption);
    if (lateHit || interruption.aborted) return lateHit ?? { reason: "interrupt" };

    const ended = new AbortController();
    const stopped = new Promise<Stop | undefined>((report) => {
      this.current = { ...resumption, ended, report };
    });
    interruption.addEventListener("abort", () => this.halt(), { signal: ended.signal });
    hangUp.addEventListener("abort", () => this.abandon(), { signal: ended.signal });
    if (!isStep && !isAlone) this.runFreely();
    if (hangUp.aborted) this.abandon();
    return this.current && (isStep || isAlone) ? this.step(resumption, ended.signal).then(() => stopped) : stopped;
  }

  private async step({ hart, isStep, isAlone }: Resumption, signal: AbortSignal): Promise<void> {
    const { machine } = this;
    // A deterministic run has to repeat exactly, whether or not it is stepped.
    const restore = isStep && !machine.isDeterministic ? this.putOffInterrupts(machine.harts[hart]) : undefined;
    const stepped = machine.step(isStep ? 1 : Number.MAX_SAFE_INTEGER, { hart, alone: isAlone, signal });
    this.letGo();
    // Whatever cut the step short has also halted the guest, or is ending the run.
    await stepped.catch(() => {});
    restore?.();
  }

  /** Undoes one instruction of a hart, or with `isStep` false all up to the latest point. */
  async goBack({ hart, isStep }: Resumption, signal: AbortSignal): Promise<Stop> {
    const { machine, points } = this;
    this.letGo();
    try {
      if (isStep) return { reason: (await machine.stepBack(1, { hart, signal })) ? "step" : "startOfHistory", hart };
      const watches = new Map(
        points.all.filter((point) => !isBreakpoint(point)).map((point) => [backWatchpoint(point), point]),
      );
      const breakpoints = points.all.filter(isBreakpoint).map(({ address }) => address);
      const found = await machine.runBack({ breakpoints, watchpoints: [...watches.keys()] }, { signal });
      if (!found) return { reason: "startOfHistory" };
      const point = found.watchpoint && watches.get(found.watchpoint);
      if (!point) return { reason: "step", hart: found.hart };
      // GDB expects to stand just short of the access in its direction of travel, and steps over it by itself.
      await machine.step(1, { hart: found.hart });
      return { reason: "point", hart: found.hart, point };
    } catch (error) {
      if (signal.aborted) return { reason: "interrupt" };
      throw error;
    } finally {
      this.lateHits = [];
      this.halt();
    }
  }

  private abandon(): void {
    const { current } = this;
    if (current?.isStep || current?.isAlone) this.halt();
    this.current = undefined;
    current?.ended.abort();
    current?.report();
  }

  async forgetPoints(): Promise<void> {
    this.lateHits = [];
    this.points.removeAll();
    await this.points.detachUnwanted();
  }

  close(): void {
    this.stopListening();
    this.machine.pause();
    this.letGo();
  }
}
