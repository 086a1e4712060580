// The public part of debugging.

import { siblingModule } from "../workers.ts";
import type { Debugger, DebugTarget } from "./debugger.ts";

export type { Frame } from "./backtrace.ts";
export { causeName, explainCause } from "./causes.ts";
export type { Debugger, GuestInstruction } from "./debugger.ts";
export type { AddressSpace } from "./page-tables.ts";
export { explainTrapLoop, findTrapLoop, type TrapLoop, watchForTrapLoops } from "./trap-loop.ts";

/** For workers. Its default export is a `Backtrace`. */
export const BACKTRACE_MODULE = siblingModule("backtrace", import.meta.url).href;
export type Backtrace = typeof import("./backtrace.ts").backtrace;

/** Backtraces, disassembly, source lines, page walks and TBs. Their code is loaded only now. */
export async function openDebugger(machine: DebugTarget): Promise<Debugger> {
  const { Debugger } = await import("./debugger.ts");
  return new Debugger(machine);
}
