// Exit statuses, and the messages that go with them. It loads nothing, so every path may use it.

export const STATUS = { OK: 0, FAILED: 1, BAD_INPUT: 2, TIMED_OUT: 124 } as const;

/** A bad command line. Its message names the cause and the remedy. */
export class UsageError extends Error {
  override readonly name = "UsageError";
}

/** Writes a line to stderr. */
export function tell(message: string): void {
  process.stderr.write(`hartscope: ${message}\n`);
}

/** Says what went wrong, and gives the exit status for it. Only a fault of our own shows a stack. */
export function report(error: unknown): number {
  const name = error instanceof Error ? error.name : "";
  const isBadInput = name === "UsageError" || name === "InputError";
  if (error instanceof Error && (isBadInput || name === "EngineError" || name === "WaitError")) tell(error.message);
  else tell(`internal error: ${error instanceof Error ? error.stack : error}`);
  return isBadInput ? STATUS.BAD_INPUT : STATUS.FAILED;
}
