// Opens a machine that logs what it translates and runs, for `-d`.

import { writeFileSync } from "node:fs";
import { Worker } from "node:worker_threads";
import { fileErrorReason, hex, writeErrorReason } from "../describe.ts";
import { inputError } from "../errors.ts";
import { type OpenMachine, openMachine } from "../machine.ts";
import type { MachineOptions } from "../options.ts";
import { CSRS } from "../riscv/csrs.ts";
import { siblingModule } from "../workers.ts";
import { type LogChoice, type LogItem, TRANSLATION_ITEMS } from "./log-items.ts";
import { LOGGED_CSRS, LogRing, logPart } from "./log-ring.ts";
import type { LogSetup } from "./log-worker.ts";

export interface LogSettings extends LogChoice {
  /** Standard error by default. */
  readonly file?: string;
  /** The log could not be written to its end. The guest runs on. */
  onFailure(reason: string): void;
}

function hookBodies({ items, ranges = [] }: LogChoice): Record<string, string> {
  const wants = (...any: LogItem[]): boolean => any.some((item) => items.includes(item));
  const within = (pc: string): string =>
    ranges.map(([start, end]) => `(${pc} >= ${hex(start)} && ${pc} <= ${hex(end - 1n)})`).join(" || ") || "1";
  const bodies: Record<string, string> = {};
  if (wants("exec", "cpu")) {
    bodies.beforeInstruction = `if (hart.isResuming != EXIT_RETRY && beginsLoggedBlock(pc, word) && (${within("pc")})) {
      ${wants("exec") ? "logValues(RECORD_BLOCK, pc, hart.priv, hart.satp, 0);" : ""}
      ${wants("cpu") ? "logCpu(pc);" : ""}
    }`;
  }
  if (wants("int", "guest_errors", "unimp")) bodies.onTrap = "logValues(RECORD_TRAP, hart.pc, cause, tval, 0);";
  if (wants("mmu")) bodies.onTlbMiss = "logValues(RECORD_TLB_MISS, 0, address, access, lookUpAddress(address));";
  return bodies;
}

/** To log translations it compiles everything at first use, unless `options` name a tier. Closing it ends the log. */
export async function openLoggedMachine(options: MachineOptions, settings: LogSettings): Promise<OpenMachine> {
  const { items, ranges, file } = settings;
  const logsTranslations = items.some((item) => TRANSLATION_ITEMS.includes(item));
  const observer = { module: siblingModule("log-observer", import.meta.url).href, settings: { items, ranges } };
  const machine = await openMachine({
    ...options,
    ...(logsTranslations && { tier: options.tier ?? "wasm", observer }),
    parts: [...(options.parts ?? []), logPart()],
  });
  const { close } = machine;
  try {
    if (file !== undefined) writeFileSync(file, "");
  } catch (error) {
    await close();
    throw inputError(`cannot write the log '${file}': ${writeErrorReason(error)}`);
  }

  const { memory, symbols } = machine.inspector.descriptor;
  const ring = new LogRing(memory.memory);
  ring.setLoggedCsrs(LOGGED_CSRS.map((name) => CSRS.get(name) ?? 0));
  const workerData: LogSetup = { memory: memory.memory, items, file, symbols, parts: machine.codegen.parts };
  const worker = new Worker(siblingModule("log-worker", import.meta.url), { workerData });
  const written = new Promise<string>((resolve) => {
    worker.on("message", resolve).on("error", (error) => resolve(fileErrorReason(error)));
  }).then((reason) => {
    ring.close();
    if (reason) settings.onFailure(reason);
  });
  machine.close = async () => {
    await close();
    ring.close();
    await written;
    await worker.terminate();
  };
  const bodies = hookBodies(settings);
  try {
    if (Object.keys(bodies).length > 0) await machine.hooks.attach({ bodies });
  } catch (error) {
    await machine.close();
    throw error;
  }
  return machine;
}
