// The main thread's handle on a machine: runs it, waits for it, resets it, and answers its harts' signals.

import type { BoardShape } from "../board/service.ts";
import type { Symbols } from "../board/symbols.ts";
import { CONSOLE } from "../board/virt.ts";
import { messageOf } from "../describe.ts";
import { Bus } from "../devices/bus.ts";
import type { LoadedType } from "../devices/device.ts";
import { EngineError, inputError, WaitError } from "../errors.ts";
import type { HooksShape } from "../hooks/service.ts";
import { HOST_ENV } from "../memory/layout.ts";
import type { PhysicalMemory } from "../memory/physical.ts";
import type { SchedulerShape } from "../scheduler/service.ts";
import type { Signal } from "../scheduler/signals.ts";
import { type TimelineState, timelineOf } from "../scheduler/timeline.ts";
import type { BackStop, BackTargets } from "../snapshot/rewind.ts";
import type { SnapshotFile } from "../snapshot/snapshot-file.ts";
import type { Snapshot } from "../snapshot/snapshots.ts";
import { type BackOptions, TimeTravel } from "../snapshot/time-travel.ts";
import type { CodegenShape } from "../tb/codegen-service.ts";
import type { HartView } from "./hart.ts";
import type { Inspector } from "./inspector.ts";
import { Listeners } from "./listeners.ts";
import { resetGuest } from "./reset.ts";
import { Serial } from "./serial.ts";
import type { Stats } from "./stats.ts";
import { checkStep, runUntil, type StepOptions, step } from "./stepping.ts";
import { type WaitOptions, Waits } from "./waits.ts";

interface ControllerParts {
  readonly inspector: Inspector;
  readonly board: BoardShape;
  readonly deviceTypes: readonly LoadedType[];
  readonly codegen: CodegenShape;
  readonly scheduler: SchedulerShape;
  readonly hooks: HooksShape;
}

export class Controller {
  readonly inspector: Inspector;
  readonly board: BoardShape;
  readonly hooks: HooksShape;
  readonly codegen: CodegenShape;
  readonly serial: Serial;
  readonly waits: Waits;
  /** Every signal from the harts, before it is acted on. A stopped hart is released once listeners have seen it. */
  readonly signals = new Listeners<Signal>();
  /** The guest's exit status, once it has powered off. */
  exitStatus: number | undefined;

  private readonly bus: Bus;
  private readonly timeline: TimelineState;
  private readonly travel: TimeTravel;
  private hitCounting: Promise<void> | undefined;
  private signalsReceived = 0;
  private expectsNoSignals = false;
  private afterSignal: (() => void) | undefined;

  constructor({ inspector, board, deviceTypes, codegen, scheduler, hooks }: ControllerParts) {
    this.inspector = inspector;
    this.board = board;
    this.hooks = hooks;
    this.codegen = codegen;
    const { shared, gate, memory: ram } = inspector;
    const signal = (received: Signal): void => this.receive(received);
    this.bus = new Bus(board.devices, deviceTypes, {
      shared,
      ram,
      clock: gate.clock,
      signal,
      halt: () => gate.askToPause(),
    });
    gate.whileWaiting = () => this.bus.serve();
    this.waits = new Waits(gate, () => this.serial.lastLines());
    const uart = board.devices.find(({ name }) => name === CONSOLE);
    if (!uart) throw inputError(`the board has no device named '${CONSOLE}' to be the console`);
    this.serial = new Serial(shared, uart, this.bus, this.waits, gate);
    this.timeline = timelineOf(shared);
    this.travel = new TimeTravel({
      ...{ inspector, board, deviceTypes, hooks, signal },
      ...{ settings: scheduler.settings, serial: this.serial, waits: this.waits, power: this },
      caughtUp: () => this.caughtUp(),
      afterJump: () => (this.exitStatus === undefined ? this.waits.revive() : this.endWaitsAtPoweroff()),
    });
    this.reset();
    scheduler.listen((received) => this.receiveFromThread(received));
    void codegen.failure.then(({ message }) => this.receiveFromThread({ kind: "failed", reason: message }));
  }

  /** Restores the snapshot and opens the recording that the machine's options name. */
  start(file: SnapshotFile | undefined): Promise<void> {
    return this.travel.start(file);
  }

  get harts(): readonly HartView[] {
    return this.inspector.harts;
  }

  get memory(): PhysicalMemory {
    return this.inspector.memory;
  }

  get symbols(): Symbols {
    return this.inspector.symbols;
  }

  get isRunning(): boolean {
    return this.inspector.gate.isRunning;
  }

  get isDeterministic(): boolean {
    return this.travel.course !== undefined;
  }

  /** In deterministic mode, the steps taken so far: every hart's instructions, and one for each skip over idle time. */
  get position(): number {
    return this.timeline.position;
  }

  private receiveFromThread(signal: Signal): void {
    this.signalsReceived = (this.signalsReceived + 1) >>> 0;
    this.expectsNoSignals ||= signal.kind === "failed";
    try {
      if (signal.kind === "deviceCall") this.bus.serve();
      else if (!this.serveCourse(signal)) this.receive(signal);
    } catch (error) {
      this.receive({ kind: "failed", reason: messageOf(error) });
    }
    this.afterSignal?.();
  }

  /** Waits for the signals that the harts have sent, and that are still on their way. The harts must be paused. */
  private async caughtUp(): Promise<void> {
    while (!this.expectsNoSignals && this.signalsReceived !== this.timeline.signalsSent) {
      await new Promise<void>((resolve) => {
        this.afterSignal = resolve;
      });
    }
  }

  /** Lets the course of a deterministic run see the signal first. True when it concerns nobody else. */
  private serveCourse({ kind }: Signal): boolean {
    const { course } = this.travel;
    if (!course || kind === "serial" || kind === "needsRenewal") return false;
    this.serial.exchange();
    if (kind === "due") course.serve();
    else if (course.rerun) course.rerun.finish();
    else if (kind === "idle" || kind === "poweroff") course.noteStandstill(kind);
    return kind === "due" || kind === "idle" || (course.rerun !== undefined && kind !== "failed");
  }

  private endWaitsAtPoweroff(): void {
    this.waits.end((what) => this.waits.error(`the guest powered off with status ${this.exitStatus}`, what));
  }

  private receive(signal: Signal): void {
    // Output from before the signal belongs before it.
    this.serial.exchange();
    if (signal.kind === "serial") return;
    if (signal.kind === "poweroff") this.exitStatus ??= signal.status;
    if (signal.kind === "failed") this.travel.course?.rerun?.finish();
    this.signals.emit(signal);
    this.actOn(signal);
  }

  private actOn(signal: Signal): void {
    switch (signal.kind) {
      case "poweroff":
        this.endWaitsAtPoweroff();
        break;
      case "outOfSteps":
        this.waits.end((what) => this.waits.error("the guest ran out of steps, or fell asleep for good,", what));
        break;
      case "failed":
        this.waits.end(() => new EngineError({ message: signal.reason }));
        break;
      case "reboot":
        this.restart({ isReboot: true });
        break;
      case "needsRenewal":
        this.renewQasids().catch((error: unknown) => this.receive({ kind: "failed", reason: messageOf(error) }));
        break;
      default:
        if (signal.kind === "stopped") this.harts[signal.hart].state.isHeld = 0;
        this.inspector.shared.wakeAllHarts();
        this.waits.apply();
    }
  }

  /** Empties everything that holds a QASID, so that versions can start again. */
  private renewQasids(): Promise<void> {
    const { gate, shared, runtime } = this.inspector;
    return gate.holdingAsync(async () => {
      await this.codegen.command({ kind: "retireAll" });
      if (!shared.state.needsRenewal) return;
      runtime.clearJumpCaches(HOST_ENV);
      runtime.renewQasids(HOST_ENV);
      for (const hart of shared.harts) this.travel.snapshots.refreshUnseen(hart);
    });
  }

  /** Lets the guest run until `pause`. */
  run(): void {
    this.waits.setFree(true);
  }

  /** Ends a `run`. The guest still runs while something waits for it. */
  pause(): void {
    this.waits.setFree(false);
    this.serial.exchange();
  }

  /** Loads the images again and puts the harts and devices in their first state. The rest of RAM is kept. */
  reset(): void {
    this.restart({ isReboot: false });
  }

  private restart({ isReboot }: { readonly isReboot: boolean }): void {
    this.inspector.gate.holding(() => {
      resetGuest(this.inspector, this.board, this.bus);
      this.exitStatus = undefined;
      // A reboot is part of the run, so the input that is known to follow it stays.
      if (isReboot) this.travel.course?.checkpoint();
    });
    this.waits.revive();
  }

  /** Runs until a signal gives a result, and leaves the guest paused there. */
  untilSignal<T>(what: string, options: WaitOptions, resultOf: (signal: Signal) => T | undefined): Promise<T> {
    return this.waits.until<T>(what, options, (done) =>
      this.signals.add((signal) => {
        const result = resultOf(signal);
        if (result === undefined) return;
        done(result);
        this.waits.setFree(false);
      }),
    );
  }

  /** Runs exactly `count` instructions on one hart. One that traps counts too. */
  step(count = 1, options: StepOptions = {}): Promise<void> {
    return step(this, count, options);
  }

  /** Runs until some hart is about to execute the instruction at `address`, and gives that hart. */
  runUntil(address: bigint, options: WaitOptions = {}): Promise<HartView> {
    return runUntil(this, address, options);
  }

  /** Runs until the guest powers off, and gives its exit status. */
  async exited(options: WaitOptions = {}): Promise<number> {
    const statusOf = (signal: Signal): number | undefined => (signal.kind === "poweroff" ? this.exitStatus : undefined);
    return this.exitStatus ?? this.untilSignal("the guest to power off", options, statusOf);
  }

  /** The whole guest as it is now. It costs in proportion to the pages written since the last one. */
  snapshot(): Promise<Snapshot> {
    return this.travel.snapshot();
  }

  restore(snapshot: Snapshot): Promise<void> {
    return this.travel.restore(snapshot);
  }

  /** Writes a snapshot to a file; by default, one taken now. */
  saveSnapshot(path: string, snapshot?: Snapshot): Promise<void> {
    return this.travel.save(path, snapshot);
  }

  /** Reads a snapshot file and checks that it fits this machine, which stays as it is. */
  loadSnapshot(path: string): Promise<Snapshot> {
    return this.travel.load(path);
  }

  /** Varies the harts' turns from here on. */
  setSeed(seed: number): void {
    this.travel.setSeed(seed);
  }

  /** After so many more steps, or once the guest sleeps for good, every wait fails until a restore or a new limit. */
  limitSteps(steps: number): void {
    const course = this.travel.requireCourse("a limit on steps");
    this.inspector.gate.holding(() => course.limitSteps(steps));
    if (this.exitStatus === undefined) this.waits.revive();
  }

  /** Undoes a hart's last instructions, and all that other harts did since. Gives fewer at the start of history. */
  async stepBack(count = 1, { hart = 0, ...options }: BackOptions & { readonly hart?: number } = {}): Promise<number> {
    checkStep(this.inspector, count, hart);
    return this.travel.stepBack(count, hart, options);
  }

  /**
   * Goes back to just before the latest instruction that meets a target. With none, it gives nothing
   * and goes to the start of history, or with `orStay` nowhere.
   */
  runBack(
    targets: BackTargets,
    { orStay = false, ...options }: BackOptions & { readonly orStay?: boolean } = {},
  ): Promise<BackStop | undefined> {
    return this.travel.runBack(targets, orStay, options);
  }

  stats(): Stats {
    return this.inspector.stats();
  }

  /** From now on, generated code counts its hits too. That costs a few percent of speed. */
  countHits(): Promise<void> {
    this.hitCounting ??= this.inspector.gate.holdingAsync(() => this.codegen.command({ kind: "countHits" }));
    return this.hitCounting;
  }

  /** Called when the machine's scope ends. */
  shutDown(): void {
    this.inspector.gate.pause();
    this.serial.exchange();
    this.expectsNoSignals = true;
    this.afterSignal?.();
    this.travel.course?.rerun?.finish();
    this.travel.course?.close();
    this.waits.end((what) => new WaitError({ message: `the machine was closed while waiting for ${what}` }));
    this.bus.close();
  }
}
