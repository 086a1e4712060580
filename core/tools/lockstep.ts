// The lockstep check: runs one guest interpreted and compiled, and finds where they first differ.
//
// Compiled code can be stopped only between TBs, and a hook on every instruction changes the code
// that is being checked. So a first run, with no hooks, compares the machines now and then. Only
// after a difference does a second run trace the stretch that holds it.

import { buildProgram } from "../codegen/program.ts";
import { hex } from "../describe.ts";
import { Assembly } from "../idef/assembly.ts";
import { type OpenMachine, openMachine } from "../machine.ts";
import { Hart, RAM_BASE } from "../memory/layout.ts";
import type { MachineOptions } from "../options.ts";
import { FLOAT_REGISTERS, INTEGER_REGISTERS } from "../riscv/registers.ts";
import { type LogRecord, LogRing, logPart } from "./log-ring.ts";

export interface LockstepSettings {
  /** Typed at the guest's console. */
  readonly input?: Uint8Array;
  /** Ends the check early. */
  readonly signal?: AbortSignal;
}

export interface Difference {
  /** What differs, each with its two values. */
  readonly details: readonly string[];
  /** Missing when the difference does not show in a traced run. */
  readonly instruction?: { readonly hart: number; readonly number: bigint; readonly pc: bigint; readonly text: string };
}

export interface LockstepResult {
  /** How many instructions all harts had run when the machines last agreed in full. */
  readonly agreed: number;
  readonly ending: "poweroff" | "idle" | "stopped" | "difference";
  readonly difference?: Difference;
}

const STRIDE = 50_000;
/** Comparing all of RAM takes far longer than a stride. */
const STRIDES_PER_RAM_CHECK = 20;
const POLL_MILLISECONDS = 2;
const IDLE_POLLS = 150;
const RAM_PIECE = 1 << 20;

/** A state record holds the instruction's number, and then, from this place on, the values named below. */
const STATE_PC = 1;
const STATE_NAMES = [
  ...["pc", "the instruction's word", ...INTEGER_REGISTERS, ...FLOAT_REGISTERS, "fflags"],
  ...["the address stored to", "the value stored", "the hash of earlier stores"],
];
const TRACE = {
  afterAccess: "if (access & ACCESS_WRITE) noteLoggedStore(address, value);",
  afterInstruction: "logState(pc, word);",
};

type Ending = Exclude<LockstepResult["ending"], "difference">;
/** The interpreting machine, and then the compiling one. */
type Pair = readonly OpenMachine[];

const contrast = (name: string, a: bigint | number, b: bigint | number): string[] =>
  a === b ? [] : [`${name} is ${hex(a)} interpreted, but ${hex(b)} compiled`];

const ringOf = (machine: OpenMachine): LogRing => new LogRing(machine.inspector.descriptor.memory.memory);

async function withPair<T>(
  options: MachineOptions,
  settings: LockstepSettings,
  use: (pair: Pair) => Promise<T>,
): Promise<T> {
  const pair: OpenMachine[] = [];
  try {
    for (const tier of ["interp", "wasm"] as const) {
      const machine = await openMachine({
        ...options,
        tier,
        deterministic: true,
        keepsHistory: false,
        record: undefined,
        drives: options.drives?.map((drive) => ({ ...drive, isSnapshot: true })),
        parts: [...(options.parts ?? []), logPart()],
      });
      pair.push(machine);
      if (settings.input?.length) machine.serial.send(settings.input);
    }
    return await use(pair);
  } finally {
    for (const machine of pair) ringOf(machine).close();
    await Promise.all(pair.map((machine) => machine.close()));
  }
}

/** Gives nothing when the guest can go on. `poll` is called often meanwhile. */
async function stride(
  machine: OpenMachine,
  stop: AbortSignal | undefined,
  poll?: () => void,
): Promise<Ending | undefined> {
  const waiting = new AbortController();
  let [quietPolls, retired] = [0, -1n];
  const timer = setInterval(() => {
    poll?.();
    const now = machine.harts.reduce((sum, hart) => sum + hart.instret, 0n);
    quietPolls = now === retired && machine.harts.every(({ state }) => state.isWaiting) ? quietPolls + 1 : 0;
    retired = now;
    if (quietPolls >= IDLE_POLLS || stop?.aborted) waiting.abort();
  }, POLL_MILLISECONDS);
  try {
    await machine.step(STRIDE, { signal: waiting.signal });
    return stop?.aborted ? "stopped" : undefined;
  } catch (error) {
    if (machine.exitStatus !== undefined) return "poweroff";
    if (waiting.signal.aborted) return stop?.aborted ? "stopped" : "idle";
    throw error;
  } finally {
    clearInterval(timer);
    poll?.();
  }
}

function hartDifferences([interpreted, compiled]: Pair): string[] {
  const names = Object.entries(Hart.fields).flatMap(([name, { guest }]) => (guest ? name : []));
  return interpreted.harts.flatMap(({ state, id }) =>
    names.flatMap((name) => {
      const [a, b] = [state, compiled.harts[id].state].map((view) => Reflect.get(view, name));
      if (typeof a !== "object") return contrast(`${name} of hart ${id}`, a, b);
      return [...a].flatMap((value, index) => contrast(`${name}${index} of hart ${id}`, value, b[index]));
    }),
  );
}

function firstRamDifference(pair: Pair): string[] {
  const [a, b] = pair.map((machine) => machine.inspector.shared.ram);
  for (let start = 0; start < a.length; start += RAM_PIECE) {
    if (Buffer.compare(a.subarray(start, start + RAM_PIECE), b.subarray(start, start + RAM_PIECE)) === 0) continue;
    let at = start;
    while (a[at] === b[at]) at++;
    return contrast(`the byte at ${hex(RAM_BASE + at)}`, a[at], b[at]);
  }
  return [];
}

function blame(machine: OpenMachine, { hart, values: [number, pc, word] }: LogRecord, details: string[]): Difference {
  const assembly = new Assembly(buildProgram(machine.codegen.parts));
  const symbol = machine.symbols.describe(pc);
  const text = `${hex(pc)}${symbol ? ` <${symbol}>` : ""}: ${assembly.disassemble(Number(word), pc) ?? hex(word)}`;
  return { details, instruction: { hart, number: number + 1n, pc, text } };
}

/** Runs `good` strides as before, and traces those from there to `bad`. */
async function locate(pair: Pair, good: number, bad: number): Promise<Difference | undefined> {
  for (let count = 0; count < good; count++) await Promise.all(pair.map((machine) => stride(machine, undefined)));
  for (const machine of pair) await machine.hooks.attach({ bodies: TRACE });
  const rings = pair.map(ringOf);
  const latest = new Map<number, LogRecord>();
  for (let count = good; count < bad; count++) {
    const batches = pair.map((): LogRecord[][] => []);
    await Promise.all(
      pair.map((machine, side) => stride(machine, undefined, () => batches[side].push(rings[side].take()))),
    );
    const [interpreted, compiled] = batches.map((list) => list.flat());
    for (const [index, record] of interpreted.entries()) {
      const other: BigUint64Array | undefined = compiled[index]?.values;
      const { hart, values } = record;
      if (!other) return blame(pair[0], record, ["it completes only when interpreted"]);
      const strayed = contrast("the next pc to complete", values[STATE_PC], other[STATE_PC]);
      if (strayed.length > 0) return blame(pair[0], latest.get(hart) ?? record, strayed);
      if (values.some((value, at) => at > STATE_PC && value !== other[at])) {
        const details = STATE_NAMES.flatMap((name, at) => contrast(name, values[STATE_PC + at], other[STATE_PC + at]));
        return blame(pair[0], record, details);
      }
      latest.set(hart, record);
    }
  }
  return undefined;
}

/** Runs until the guest powers off or has nothing left to do. Disk images are not written. */
export async function checkLockstep(options: MachineOptions, settings: LockstepSettings = {}): Promise<LockstepResult> {
  let [agreed, good, strides] = [0, 0, 0];
  let details: string[] = [];
  const ending = await withPair(options, settings, async (pair): Promise<LockstepResult["ending"]> => {
    for (;;) {
      const endings = await Promise.all(pair.map((machine) => stride(machine, settings.signal)));
      if (endings.includes("stopped")) return "stopped";
      const checksRam = ++strides % STRIDES_PER_RAM_CHECK === 1 || endings.some(Boolean);
      details = [...hartDifferences(pair), ...(checksRam ? firstRamDifference(pair) : [])];
      if (details.length > 0) return "difference";
      if (checksRam) [agreed, good] = [pair[0].stats().instructions, strides];
      if (endings[0]) return endings[0];
    }
  });
  if (ending !== "difference") return { agreed, ending };
  const located = await withPair(options, settings, (pair) => locate(pair, good, strides));
  return { agreed, ending, difference: located ?? { details } };
}
