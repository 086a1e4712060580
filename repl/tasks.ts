// What the parts of a session share, and how they bring callbacks and promises into its scope.

import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import { type Controller, EngineError, InputError, WaitError } from "../core/index.ts";
import type { CommandLine } from "./options/command-line.ts";
import { UsageError } from "./status.ts";

export interface Session {
  readonly line: CommandLine;
  readonly machine: Controller;
  /** Aborted with an `Ending`. */
  readonly ending: AbortController;
}

export type Failure = InputError | UsageError | EngineError | WaitError;

/** `attach` gives the function that undoes it. */
export function untilScopeEnds(attach: () => () => void): Effect.Effect<unknown, never, Scope.Scope> {
  return Effect.acquireRelease(Effect.sync(attach), (detach) => Effect.sync(detach));
}

const isFailure = (error: unknown): error is Failure =>
  [InputError, UsageError, EngineError, WaitError].some((type) => error instanceof type);

/** Our own errors become typed failures, and anything else is a defect. */
export function attempted<T>(work: () => Promise<T>): Effect.Effect<T, Failure> {
  const outcome = Effect.tryPromise({ try: work, catch: (error) => error });
  return Effect.catch(outcome, (error) => (isFailure(error) ? Effect.fail(error) : Effect.die(error)));
}

/** For work that watches the session's ending itself, and must finish its reports before the machine is closed. */
export function awaited<T>(work: () => Promise<T>): Effect.Effect<T, Failure> {
  return Effect.uninterruptible(attempted(work));
}
