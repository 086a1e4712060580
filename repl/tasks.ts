// Brings callbacks and promises into a session's scope.

import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import { EngineError, InputError, WaitError } from "../core/index.ts";

export type Failure = InputError | EngineError | WaitError;

/** `attach` gives the function that undoes it. */
export function untilScopeEnds(attach: () => () => void): Effect.Effect<unknown, never, Scope.Scope> {
  return Effect.acquireRelease(Effect.sync(attach), (detach) => Effect.sync(detach));
}

const isFailure = (error: unknown): error is Failure =>
  error instanceof InputError || error instanceof EngineError || error instanceof WaitError;

/** Our own errors become typed failures, and anything else is a defect. */
export function attempted<T>(work: () => Promise<T>): Effect.Effect<T, Failure> {
  const outcome = Effect.tryPromise({ try: work, catch: (error) => error });
  return Effect.catch(outcome, (error) => (isFailure(error) ? Effect.fail(error) : Effect.die(error)));
}

/** For work that watches the session's ending itself, and must finish its reports before the machine is closed. */
export function awaited<T>(work: () => Promise<T>): Effect.Effect<T, Failure> {
  return Effect.uninterruptible(attempted(work));
}
