// The errors that the machine reports to its callers. Each message is complete, and fit to show a user.

import * as Effect from "effect/Effect";
import * as Schema from "effect/Schema";

/** A bad option, image or definition. */
export class InputError extends Schema.TaggedError<InputError>()("InputError", { message: Schema.String }) {}

/** A wait that can no longer succeed: the guest powered off, time ran out, or the machine was closed. */
export class WaitError extends Schema.TaggedError<WaitError>()("WaitError", { message: Schema.String }) {}

/** A fault of the emulator itself, such as a worker that died. */
export class EngineError extends Schema.TaggedError<EngineError>()("EngineError", { message: Schema.String }) {}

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
