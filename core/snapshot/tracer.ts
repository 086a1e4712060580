// Learns where in a deterministic run each instruction ran, and which exceptions there were, so that
// later runs can be disturbed at an exact count with no hook in their code.

import type { Controller } from "../control/controller.ts";
import { hex } from "../describe.ts";
import { timelineOf } from "../scheduler/timeline.ts";
import type { AddressRange } from "../tb/protocol.ts";

export interface TracedInstruction {
  readonly hart: number;
  /** How many instructions the hart had retired before it. */
  readonly instret: number;
  /** The machine's position before it. */
  readonly position: number;
  readonly pc: bigint;
  readonly word: number;
  readonly priv: number;
}

/** Reports the instructions in `ranges`, or all, in order, until the returned function has settled. */
export async function traceInstructions(
  machine: Controller,
  ranges: readonly AddressRange[] | undefined,
  visit: (instruction: TracedInstruction) => void,
): Promise<() => Promise<void>> {
  const timeline = timelineOf(machine.inspector.shared);
  const latest = machine.harts.map(() => -1);
  const drain = (): void =>
    machine.inspector.gate.holding(() => {
      for (let index = 0; index < timeline.traceCount; index++) {
        const { hart, instret, slicePosition, sliceSteps, pc, word, priv } = timeline.trace(index);
        // An instruction is seen again after a stop, and one that traps shares its count with the handler's first.
        if (Number(instret) === latest[hart]) continue;
        latest[hart] = Number(instret);
        visit({ hart, instret: latest[hart], position: slicePosition + sliceSteps, pc, word, priv });
      }
      timeline.traceCount = 0;
    });

  const code = machine.hooks.newStopCode();
  const tests = ranges?.map(([start, end]) => `pc - ${hex(start)}ul < ${hex(end - start)}ul`);
  const body = `if (${tests?.join(" || ") ?? 1}) {
    if (traceInstruction(pc, word) && !hart.isResuming) stopHart(${code});
  }`;
  const detach = await machine.hooks.attach({ bodies: { beforeInstruction: body }, mayStop: true });
  const stopListening = machine.signals.add(({ kind }) => kind === "stopped" && drain());
  return async () => {
    stopListening();
    drain();
    await detach();
  };
}

/** Gives a function that says which exceptions were taken since it was last called: a bit for each cause. */
export async function traceExceptions(machine: Controller): Promise<() => number> {
  const timeline = timelineOf(machine.inspector.shared);
  await machine.hooks.attach({ bodies: { onTrap: "traceTrap(cause);" } });
  return () => {
    const { exceptions } = timeline;
    timeline.exceptions = 0;
    return exceptions;
  };
}
