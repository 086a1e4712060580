// The errors that the machine reports to its callers. Each message is complete, and fit to show a user.
// They are not Schema errors, because loading Schema would add a tenth of a second to every start.

import * as Data from "effect/Data";
import * as Effect from "effect/Effect";

interface Described {
  readonly message: string;
}

/** A bad option, image or definition. */
export class InputError extends Data.TaggedError("InputError")<Described> {}

/** A wait that can no longer succeed: the guest powered off, time ran out, or the machine was closed. */
export class WaitError extends Data.TaggedError("WaitError")<Described> {}

/** A fault of the emulator itself, such as a worker that died. */
export class EngineError extends Data.TaggedError("EngineError")<Described> {}

export const inputError = (message: string): InputError => new InputError({ message });

/** Runs plain code that throws an `InputError` for bad input. Anything else that it throws is a defect. */
export function attempt<T>(work: () => T): Effect.Effect<T, InputError> {
  return Effect.suspend(() => {
    try {
      return Effect.succeed(work());
    } catch (error) {
      return error instanceof InputError ? Effect.fail(error) : Effect.die(error);
    }
  });
}
