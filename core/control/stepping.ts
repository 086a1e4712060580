// Runs the guest an exact way: for a number of instructions, or up to an address.

import { hex } from "../describe.ts";
import type { HooksShape } from "../hooks/service.ts";
import type { Signal } from "../scheduler/signals.ts";
import { timelineOf } from "../scheduler/timeline.ts";
import type { HartView } from "./hart.ts";
import type { Inspector } from "./inspector.ts";
import type { WaitOptions } from "./waits.ts";

export interface StepOptions extends WaitOptions {
  /** The hart whose instructions are counted; 0 by default. */
  readonly hart?: number;
  /** Keeps the other harts still. By default they run meanwhile, so that a lock which one holds is released. */
  readonly alone?: boolean;
}

/** What stepping needs of a controller. */
interface Steppable {
  readonly inspector: Inspector;
  readonly hooks: HooksShape;
  untilSignal<T>(what: string, options: WaitOptions, resultOf: (signal: Signal) => T | undefined): Promise<T>;
}

export function checkStep({ harts }: Inspector, count: number, hart: number): void {
  if (!Number.isSafeInteger(count) || count < 0) throw new RangeError(`cannot step ${count} instructions`);
  if (!harts[hart]) throw new RangeError(`there is no hart ${hart}`);
}

export async function step(machine: Steppable, count: number, options: StepOptions): Promise<void> {
  const { hart = 0, alone = false } = options;
  const { gate, shared } = machine.inspector;
  checkStep(machine.inspector, count, hart);
  if (count === 0) return;
  const setBudgets = (own: number, others: number): void =>
    gate.holding(() => {
      timelineOf(shared).onlyHart = others === 0 && shared.harts.length > 1 ? hart + 1 : 0;
      for (const state of shared.harts) state.budget = state.id === hart ? own : others;
    });
  const isDone = (signal: Signal): true | undefined =>
    (signal.kind === "stepped" && shared.harts[hart].budget === 0) || undefined;
  setBudgets(count, alone ? 0 : Number.POSITIVE_INFINITY);
  try {
    await machine.untilSignal(`${count} instructions`, options, isDone);
  } finally {
    setBudgets(Number.POSITIVE_INFINITY, Number.POSITIVE_INFINITY);
  }
}

export async function runUntil(machine: Steppable, address: bigint, options: WaitOptions): Promise<HartView> {
  const { hooks, inspector } = machine;
  const code = hooks.newStopCode();
  const detach = await hooks.attach({
    bodies: { beforeInstruction: `if (pc == ${hex(address)} && !hart.isResuming) stopHart(${code});` },
    mayStop: true,
    range: [address, address + 1n],
  });
  const stoppedHart = (signal: Signal): HartView | undefined =>
    signal.kind === "stopped" && signal.code === code ? inspector.harts[signal.hart] : undefined;
  try {
    return await machine.untilSignal(inspector.symbols.describe(address) ?? hex(address), options, stoppedHart);
  } finally {
    // A machine that has been closed refuses, and that must not hide why the wait ended.
    await detach().catch(() => {});
  }
}
