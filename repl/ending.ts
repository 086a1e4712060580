// What ends a run from outside: a signal, the time limit, or an output that can take no more.
// Each aborts one controller with an `Ending`, so that reports are still written and files closed.

import { constants } from "node:os";
import { MAX_TIMER_MILLISECONDS } from "../core/limits.ts";
import { STATUS, tell } from "./status.ts";

export class Ending extends Error {
  override readonly name = "Ending";
  readonly status: number;
  readonly isQuiet: boolean;
  readonly time = performance.now();

  constructor(message: string, status: number, isQuiet = false) {
    super(message);
    this.status = status;
    this.isQuiet = isQuiet;
  }
}

type SignalName = keyof typeof constants.signals;

/** After an ending, cleaning up gets this long. Then the process exits whatever is still busy. */
const CLEAN_UP_MILLISECONDS = 15_000;
/** After an ending, a reader that takes no more output is waited for this long. */
const FLUSH_MILLISECONDS = 1000;
/** Wrappers such as `timeout` and npm send one signal twice: to the process, and to its group. */
const ECHO_MILLISECONDS = 1000;

export const signalStatus = (name: SignalName): number => 128 + constants.signals[name];

/** A later signal ends the process at once. Gives the function that stops listening. */
export function endOnSignal(ending: AbortController, name: SignalName): () => void {
  const end = (): void => {
    const earlier: Ending | undefined = ending.signal.reason;
    if (earlier && performance.now() - earlier.time > ECHO_MILLISECONDS) process.exit(signalStatus(name));
    ending.abort(new Ending(`ended by ${name}`, signalStatus(name)));
  };
  process.on(name, end);
  return () => void process.off(name, end);
}

export function endAfter(ending: AbortController, seconds: number): void {
  const expire = (): void => ending.abort(new Ending(`the --timeout of ${seconds} s passed`, STATUS.TIMED_OUT));
  setTimeout(expire, Math.min(seconds * 1000, MAX_TIMER_MILLISECONDS));
}

/** A reader that has gone away is no fault, and gets the status that SIGPIPE would give. */
export function writeFailure(what: string, error: NodeJS.ErrnoException): Ending {
  if (error.code === "EPIPE") return new Ending(`${what} was closed`, signalStatus("SIGPIPE"), true);
  const reason = error.code === "ENOSPC" ? "the disk is full; free some space, or write elsewhere" : error.message;
  return new Ending(`cannot write to ${what}: ${reason}`, STATUS.FAILED);
}

/** Ends the run with status 1. A run that is ending already keeps its status, and the user still hears of this. */
export function endWithFailure(ending: AbortController, message: string): void {
  if (ending.signal.aborted) tell(message);
  else ending.abort(new Ending(message, STATUS.FAILED));
}

export function watchForEnding(): AbortController {
  const ending = new AbortController();
  process.stdout.on("error", (error) => ending.abort(writeFailure("standard output", error)));
  // With stderr gone there is nobody to tell, and the run can do without it.
  process.stderr.on("error", () => {});
  ending.signal.addEventListener("abort", () => {
    setTimeout(() => process.exit(ending.signal.reason.status), CLEAN_UP_MILLISECONDS);
  });
  return ending;
}

function flushed(stream: NodeJS.WriteStream): Promise<void> {
  // A failed write reports its error just after its callback.
  return new Promise((resolve) => stream.write("", () => setImmediate(resolve)));
}

/** Waits until the output is written, and exits. An ending's status comes before the command's own. */
export async function exitWith(status: number, ending: AbortSignal): Promise<never> {
  const impatience = new Promise((resolve) => {
    const giveUpSoon = (): void => void setTimeout(resolve, FLUSH_MILLISECONDS);
    if (ending.aborted) giveUpSoon();
    else ending.addEventListener("abort", giveUpSoon);
  });
  await Promise.race([flushed(process.stdout), impatience]);
  const reason: Ending | undefined = ending.reason;
  if (reason && !reason.isQuiet) tell(reason.message);
  await Promise.race([flushed(process.stderr), impatience]);
  process.exit(reason?.status ?? status);
}
