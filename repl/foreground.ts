// The part of a session that the user is waiting for: the guest's console, or the prompt. Each gives the exit status.

import * as Effect from "effect/Effect";
import { type Controller, EngineError, openDebugger, watchForTrapLoops } from "../core/index.ts";
import { endOnSignal } from "./ending.ts";
import { stdioUser } from "./options/combinations.ts";
import type { PromptSettings } from "./prompt/index.ts";
import { attachKeyboard, type KeyboardRequest } from "./prompt/keyboard.ts";
import type { LoadedPlugins } from "./scripting.ts";
import { copyOutput, throttleInput } from "./serial/pipe.ts";
import { STATUS, tell } from "./status.ts";
import { awaited, type Session, untilScopeEnds } from "./tasks.ts";

/** Unlike `machine.exited`, this does not make the guest run, so GDB and the prompt can pause it. */
function guestEnded(machine: Controller, endsWithReplay: boolean): Effect.Effect<number, EngineError> {
  return Effect.callback((resume) => {
    if (machine.exitStatus !== undefined) return resume(Effect.succeed(machine.exitStatus));
    const stopListening = machine.signals.add((signal) => {
      if (signal.kind === "poweroff") resume(Effect.succeed(machine.exitStatus ?? signal.status));
      else if (signal.kind === "replayEnded" && endsWithReplay) resume(Effect.succeed(STATUS.OK));
      else if (signal.kind === "failed") resume(Effect.fail(new EngineError({ message: signal.reason })));
    });
    return Effect.sync(stopListening);
  });
}

const keyboardRequest = Effect.fnUntraced(function* (machine: Controller) {
  const request = yield* Effect.callback<KeyboardRequest>((resume) =>
    Effect.sync(attachKeyboard(machine, (asked) => resume(Effect.succeed(asked)))),
  );
  // The guest's output is still copied while the prompt loads, so that none falls between the two.
  if (request === "prompt")
    yield* Effect.promise(() => Promise.all([import("./prompt/index.ts"), openDebugger(machine)]));
  return request;
});

/** As QEMU's `-serial stdio`: every key goes to the guest but Ctrl-C, which ends the run. */
function attachPlainKeyboard(machine: Controller): () => void {
  const { stdin } = process;
  const receive = (bytes: Uint8Array): void => {
    if (stdin.isTTY && bytes.includes(0x03)) process.emit("SIGINT");
    else machine.serial.send(bytes);
  };
  if (stdin.isTTY) stdin.setRawMode(true);
  stdin.on("data", receive);
  return () => {
    stdin.off("data", receive).pause();
    if (stdin.isTTY) stdin.setRawMode(false);
  };
}

const runGuest = Effect.fnUntraced(function* ({ line, machine, ending }: Session) {
  const user = stdioUser(line);
  yield* untilScopeEnds(() => endOnSignal(ending, "SIGINT"));
  if (user !== "nobody") {
    // An input that fails is an input that has ended, and the guest runs on.
    process.stdin.on("error", () => {});
    yield* untilScopeEnds(() => copyOutput(machine, process.stdout));
    // A terminal is never held back, so that Ctrl-A x always arrives.
    if (!process.stdin.isTTY) yield* untilScopeEnds(() => throttleInput(machine, process.stdin));
  }
  if (user === "plain") yield* untilScopeEnds(() => attachPlainKeyboard(machine));
  yield* untilScopeEnds(() => watchForTrapLoops(machine, tell));
  if (!line.startsPaused) machine.run();
  return yield* Effect.raceFirst(
    guestEnded(machine, !line.gdb),
    user === "console" ? keyboardRequest(machine) : Effect.never,
  );
}, Effect.scoped);

function runPrompt({ line, machine, ending }: Session, start: PromptSettings["start"], plugins?: LoadedPlugins) {
  return awaited(async () => {
    const prompt = await import("./prompt/index.ts");
    const showsConsole = line.serial === undefined || line.serial.kind === "stdio";
    return prompt.runPrompt(machine, { start, signal: ending.signal, showsConsole, sandbox: line.sandbox, ...plugins });
  });
}

export const runForeground = Effect.fnUntraced(function* (session: Session, plugins?: LoadedPlugins) {
  const { line } = session;
  if (stdioUser(line) === "prompt") {
    const { kernel, bios, loaders = [], restore } = line.machine;
    const isDemo = kernel === undefined && bios === undefined && loaders.length === 0;
    const isPaused = line.startsPaused || restore !== undefined;
    return yield* runPrompt(session, isPaused ? "paused" : isDemo ? "demo" : "run", plugins);
  }
  const outcome = yield* runGuest(session);
  if (outcome === "prompt") return yield* runPrompt(session, "console", plugins);
  return outcome === "quit" ? STATUS.OK : outcome;
});
