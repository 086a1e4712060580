// Machines for tests. Starting one takes far longer than running a small program, so a test file
// keeps one for each set of options and resets it between programs.

import { INTEGER_REGISTERS, openMachine } from "../../core/index.ts";
import { assemble, RAM } from "./assemble.ts";

/** Only there so that a broken guest fails its test instead of hanging it. */
export const PATIENCE = { timeout: 120_000 };
export const TIERS = ["interp", "wasm"];

const RAM_BYTES = 8 << 20;
const opened = new Map();

/** A machine with nothing to run yet. The caller closes it. */
export function openBareMachine(options = {}, layers = {}) {
  return openMachine({ bios: "none", kernel: assemble("idle: j idle").bytes, ramBytes: RAM_BYTES, ...options }, layers);
}

/** The file's machine for these options. Call `closeMachines` after its tests. */
export function sharedMachine(options = {}) {
  const key = JSON.stringify(options);
  if (!opened.has(key)) opened.set(key, openBareMachine(options));
  return opened.get(key);
}

export async function closeMachines() {
  for (const machine of opened.values()) await (await machine).close();
  opened.clear();
}

/** Resets the machine, with RAM empty but for the program at its start. Gives the program's labels. */
export function load(machine, text) {
  const { bytes, labels } = assemble(text);
  machine.reset();
  machine.memory.write(RAM, new Uint8Array(Math.min(RAM_BYTES, machine.inspector.shared.ram.length) / 4));
  machine.memory.write(RAM, bytes);
  return labels;
}

/** A hart's integer registers by name. */
export const registers = (hart) =>
  Object.fromEntries(INTEGER_REGISTERS.map((name, index) => [name, hart.register(index)]));

/** Runs a program that ends with `poweroff`. */
export async function runProgram(text, options = {}) {
  const machine = await sharedMachine(options);
  const labels = load(machine, text);
  const status = await machine.exited(PATIENCE);
  return { machine, hart: machine.harts[0], regs: registers(machine.harts[0]), labels, status };
}
