// The host functions that the main thread serves: those that run the guest, or wait for it.

import { setTimeout as sleep } from "node:timers/promises";
import {
  Assembly,
  buildProgram,
  type Controller,
  type Pattern,
  type Snapshot,
  type WaitOptions,
} from "../../core/index.ts";
import { MAX_SCRIPT_SNAPSHOTS, MAX_TIMER_MILLISECONDS } from "../../core/limits.ts";
import { formatValue } from "../format.ts";
import type { MainFunction } from "../settings.ts";

function toPattern(value: unknown): Pattern {
  if (typeof value === "string" || value instanceof RegExp) return value;
  throw new TypeError(`expected a string or a RegExp, not ${formatValue(value)}`);
}

function toCount(what: string, value: unknown): number {
  if ((typeof value === "number" || typeof value === "bigint") && value >= 0) return Number(value);
  throw new TypeError(`${what} must be a number that is not negative, not ${formatValue(value)}`);
}

function fieldsOf(options: unknown, ...allowed: string[]): Record<string, unknown> {
  if (typeof options !== "object" && options !== undefined)
    throw new TypeError(`expected an object with any of ${allowed.join(", ")}, not ${formatValue(options)}`);
  const unknown = Object.keys(options ?? {}).find((name) => !allowed.includes(name));
  if (unknown) throw new TypeError(`there is no option '${unknown}'; the options are ${allowed.join(", ")}`);
  return { ...options };
}

function waitOptions({ timeout }: Record<string, unknown>, signal: AbortSignal): WaitOptions {
  return { signal, timeout: timeout === undefined ? undefined : toCount("timeout", timeout) };
}

export function mainFunctions(machine: Controller): Record<string, MainFunction> {
  const { serial } = machine;
  const snapshots = new Map<unknown, Snapshot>();
  let lastSnapshot = 0;
  let partsKnown = 0;
  let assembly: Assembly | undefined;
  return {
    "machine.run": () => machine.run(),
    "machine.pause": () => machine.pause(),
    "machine.reset": () => machine.reset(),
    "machine.stats": async () => {
      await machine.countHits();
      return machine.stats();
    },
    "machine.step": ([count = 1, options], signal) => {
      const fields = fieldsOf(options, "timeout", "hart", "alone");
      const hart = toCount("hart", fields.hart ?? 0);
      return machine.step(toCount("the count", count), { ...waitOptions(fields, signal), hart, alone: !!fields.alone });
    },
    "machine.runUntil": async ([address, options], signal) =>
      (await machine.runUntil(address as bigint, waitOptions(fieldsOf(options, "timeout"), signal))).id,
    "machine.exited": ([options], signal) => machine.exited(waitOptions(fieldsOf(options, "timeout"), signal)),
    "machine.addInstructions": ([text, name = "script"]) => {
      if (typeof text !== "string") throw new TypeError(`expected the text of definitions, not ${formatValue(text)}`);
      const command = { kind: "addInstructions", name: String(name), text } as const;
      return machine.inspector.gate.holdingAsync(() => machine.codegen.command(command));
    },
    "machine.setSeed": ([seed]) => machine.setSeed(toCount("the seed", seed)),
    "machine.snapshot": async () => {
      if (snapshots.size >= MAX_SCRIPT_SNAPSHOTS)
        throw new RangeError(`a script can hold at most ${MAX_SCRIPT_SNAPSHOTS} snapshots`);
      const snapshot = await machine.snapshot();
      snapshots.set(++lastSnapshot, snapshot);
      return lastSnapshot;
    },
    "machine.dropSnapshot": ([id]) => void snapshots.delete(id),
    "machine.restore": async ([id]) => {
      const snapshot = snapshots.get(id);
      if (!snapshot) throw new TypeError("machine.restore takes what `await machine.snapshot()` gave");
      await machine.restore(snapshot);
    },
    "machine.stepBack": async ([count = 1, options], signal) => {
      const wanted = toCount("the count", count);
      const done = await machine.stepBack(wanted, {
        hart: toCount("hart", fieldsOf(options, "hart").hart ?? 0),
        signal,
      });
      if (done < wanted)
        throw new RangeError(`history begins here, after going back ${done} of ${wanted} instructions`);
    },

    "serial.send": ([data]) => {
      if (typeof data === "string" || data instanceof Uint8Array) return serial.send(data);
      throw new TypeError(`serial.send takes a string or a Uint8Array, not ${formatValue(data)}`);
    },
    "serial.expect": ([pattern, options], signal) =>
      serial.expect(toPattern(pattern), waitOptions(fieldsOf(options, "timeout"), signal)),
    "serial.command": ([line, options], signal) => {
      if (typeof line !== "string") throw new TypeError(`serial.command takes a string, not ${formatValue(line)}`);
      const fields = fieldsOf(options, "timeout", "prompt");
      const prompt = fields.prompt === undefined ? undefined : toPattern(fields.prompt);
      return serial.command(line, { ...waitOptions(fields, signal), prompt });
    },

    sleep: ([milliseconds], signal) =>
      sleep(Math.min(toCount("the time", milliseconds), MAX_TIMER_MILLISECONDS), undefined, { signal }),
    disassemble: ([word, pc]) => {
      const { parts } = machine.codegen;
      if (!assembly || partsKnown !== parts.length) assembly = new Assembly(buildProgram(parts));
      partsKnown = parts.length;
      return assembly.disassemble(toCount("an instruction word", word), pc as bigint);
    },
  };
}
