// The main thread's handle on a machine: runs it, waits for it, resets it, and answers its harts' signals.

import type { BoardShape } from "../board/service.ts";
import type { Symbols } from "../board/symbols.ts";
import { CONSOLE } from "../board/virt.ts";
import { hex, messageOf } from "../describe.ts";
import { Bus } from "../devices/bus.ts";
import type { LoadedType } from "../devices/device.ts";
import { EngineError, inputError, WaitError } from "../errors.ts";
import type { HooksShape } from "../hooks/service.ts";
import { Hart, HOST_ENV } from "../memory/layout.ts";
import type { PhysicalMemory } from "../memory/physical.ts";
import type { SchedulerShape } from "../scheduler/service.ts";
import type { Signal } from "../scheduler/signals.ts";
import type { CodegenShape } from "../tb/codegen-service.ts";
import type { HartView } from "./hart.ts";
import type { Inspector } from "./inspector.ts";
import { Listeners } from "./listeners.ts";
import { Serial } from "./serial.ts";
import type { Stats } from "./stats.ts";
import { type WaitOptions, Waits } from "./waits.ts";

export interface ControllerParts {
  readonly inspector: Inspector;
  readonly board: BoardShape;
  readonly deviceTypes: readonly LoadedType[];
  readonly codegen: CodegenShape;
  readonly scheduler: SchedulerShape;
  readonly hooks: HooksShape;
}

export interface StepOptions extends WaitOptions {
  /** The hart whose instructions are counted; 0 by default. */
  readonly hart?: number;
  /** Keeps the other harts still. By default they run meanwhile, so that a lock which one holds is released. */
  readonly alone?: boolean;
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
  private hitCounting: Promise<void> | undefined;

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
    this.waits = new Waits(gate, () => this.serial.lastLines());
    const uart = board.devices.find(({ name }) => name === CONSOLE);
    if (!uart) throw inputError(`the board has no device named '${CONSOLE}' to be the console`);
    this.serial = new Serial(shared, uart, this.bus, this.waits);
    this.reset();
    scheduler.listen(signal);
    void codegen.failure.then(({ message }) => signal({ kind: "failed", reason: message }));
  }

  async start(): Promise<void> {}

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

  private receive(signal: Signal): void {
    // Output from before the signal belongs before it.
    this.serial.exchange();
    if (signal.kind === "serial") return;
    if (signal.kind === "poweroff") this.exitStatus ??= signal.status;
    this.signals.emit(signal);
    if (signal.kind === "poweroff") {
      this.waits.end((what) => this.waits.error(`the guest powered off with status ${this.exitStatus}`, what));
    } else if (signal.kind === "failed") {
      this.waits.end(() => new EngineError({ message: signal.reason }));
    } else if (signal.kind === "reboot") {
      this.reset();
    } else if (signal.kind === "needsRenewal") {
      this.renew().catch((error: unknown) => this.receive({ kind: "failed", reason: messageOf(error) }));
    } else {
      if (signal.kind === "stopped") this.harts[signal.hart].state.isHeld = 0;
      this.inspector.shared.wakeAllHarts();
      this.waits.apply();
    }
  }

  /** Empties everything that holds a QASID, so that versions can start again. */
  private renew(): Promise<void> {
    const { gate, shared, runtime } = this.inspector;
    return gate.holdingAsync(async () => {
      await this.codegen.command({ kind: "retireAll" });
      if (!shared.state.needsRenewal) return;
      runtime.clearJumpCaches(HOST_ENV);
      runtime.renewQasids(HOST_ENV);
      for (const hart of shared.harts) runtime.refreshHart(hart.address);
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
    const { gate, shared, runtime, memory } = this.inspector;
    gate.holding(() => {
      for (const { address, data, size } of this.board.segments) {
        memory.write(address, data);
        memory.write(address + BigInt(data.length), new Uint8Array(size - data.length));
      }
      for (const hart of shared.harts) {
        shared.views.clearGuestState(Hart, hart.address);
        hart.stopCode = 0;
        runtime.resetHart(hart.address, this.board.resetPc);
      }
      this.bus.reset();
      // A device may have set a hart up, as firmware would.
      for (const hart of shared.harts) runtime.refreshHart(hart.address);
      gate.clock.set(0);
    });
    this.exitStatus = undefined;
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
  async step(count = 1, { hart = 0, alone = false, ...options }: StepOptions = {}): Promise<void> {
    if (!Number.isSafeInteger(count) || count < 0) throw new RangeError(`cannot step ${count} instructions`);
    const { gate, shared } = this.inspector;
    if (!shared.harts[hart]) throw new RangeError(`there is no hart ${hart}`);
    const setBudgets = (own: number, others: number): void =>
      gate.holding(() => {
        for (const state of shared.harts) state.budget = state.id === hart ? own : others;
      });
    if (count === 0) return;
    setBudgets(count, alone ? 0 : Number.POSITIVE_INFINITY);
    try {
      const isDone = (signal: Signal): true | undefined =>
        (signal.kind === "stepped" && shared.harts[hart].budget === 0) || undefined;
      await this.untilSignal(`${count} instructions`, options, isDone);
    } finally {
      setBudgets(Number.POSITIVE_INFINITY, Number.POSITIVE_INFINITY);
    }
  }

  /** Runs until some hart is about to execute the instruction at `address`, and gives that hart. */
  async runUntil(address: bigint, options: WaitOptions = {}): Promise<HartView> {
    const code = this.hooks.newStopCode();
    const body = `if (pc == ${hex(address)} && !hart.isResuming) stopHart(${code});`;
    const detach = await this.hooks.attach({
      bodies: { beforeInstruction: body },
      mayStop: true,
      range: [address, address + 1n],
    });
    try {
      const stoppedHart = (signal: Signal): HartView | undefined =>
        signal.kind === "stopped" && signal.code === code ? this.harts[signal.hart] : undefined;
      return await this.untilSignal(this.symbols.describe(address) ?? hex(address), options, stoppedHart);
    } finally {
      await detach().catch(() => {});
    }
  }

  /** Runs until the guest powers off, and gives its exit status. */
  async exited(options: WaitOptions = {}): Promise<number> {
    const statusOf = (signal: Signal): number | undefined => (signal.kind === "poweroff" ? this.exitStatus : undefined);
    return this.exitStatus ?? this.untilSignal("the guest to power off", options, statusOf);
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
    this.waits.end((what) => new WaitError({ message: `the machine was closed while waiting for ${what}` }));
    this.bus.close();
  }
}
