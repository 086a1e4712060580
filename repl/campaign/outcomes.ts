// How a run of the guest ended, and the standard class that this puts an experiment in.

import { isDeepStrictEqual } from "node:util";

export const STANDARD_OUTCOMES: readonly string[] = ["masked", "wrong output", "crash", "hang"];

/** As a script's `judge` sees it. */
export interface RunEnd {
  readonly output: string;
  /** What the script's `run` gave, or else the message that it threw. */
  readonly result?: unknown;
  readonly error?: string;
  readonly exitStatus: number | undefined;
  readonly steps: number;
}

export interface Observed extends RunEnd {
  /** The causes that were taken, as bits. */
  readonly exceptions: number;
  readonly hasRunOut: boolean;
  readonly hasRebooted: boolean;
}

/** The causes of `ecall`, as bits. */
const CALLS = 0b1011 << 8;

export function classify(ending: Observed, reference: Observed): string {
  const endsAlike = ending.exitStatus === reference.exitStatus && ending.hasRebooted === reference.hasRebooted;
  const looksAlike = ending.output === reference.output && isDeepStrictEqual(ending.result, reference.result);
  if (endsAlike && looksAlike && ending.error === undefined) return "masked";
  const hasNewException = (ending.exceptions & ~reference.exceptions & ~CALLS) !== 0;
  if (hasNewException || (ending.hasRebooted && !reference.hasRebooted)) return "crash";
  if (ending.hasRunOut) return "hang";
  return ending.exitStatus !== undefined && !endsAlike ? "crash" : "wrong output";
}

export function forJudge({ output, result, error, exitStatus, steps }: Observed): RunEnd {
  return { output, result, error, exitStatus, steps };
}
