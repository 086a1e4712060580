// One run of a machine from the command line. Whatever ends it, its scope closes all that it opened, last first.

import * as Cause from "effect/Cause";
import * as Effect from "effect/Effect";
import * as Exit from "effect/Exit";
import type { Controller } from "../core/index.ts";
import { endAfter, endOnSignal, endWithFailure } from "./ending.ts";
import { requireWritable, writeOutput } from "./files.ts";
import { runForeground } from "./foreground.ts";
import { scopedMachine } from "./machines.ts";
import type { CommandLine } from "./options/command-line.ts";
import type { Port } from "./sockets.ts";
import { report, STATUS } from "./status.ts";
import type { Session } from "./tasks.ts";

function writeStats(machine: Controller, path: string, ending: AbortController): Effect.Effect<void> {
  machine.pause();
  const written = writeOutput(path, `${JSON.stringify(machine.stats(), null, 2)}\n`);
  return Effect.catch(written, ({ message }) => Effect.sync(() => endWithFailure(ending, message)));
}

const session = Effect.fnUntraced(function* (line: CommandLine, ending: AbortController, gdbPort?: Port) {
  const { statsFile, deviceTreeDump, serial } = line;
  for (const output of [statsFile, deviceTreeDump]) if (output) yield* requireWritable(output);
  const machine = yield* scopedMachine(line);
  if (deviceTreeDump) return yield* Effect.as(writeOutput(deviceTreeDump, machine.board.deviceTree), STATUS.OK);

  const parts: Session = { line, machine, ending };
  if (serial && serial.kind !== "stdio") {
    const { attachBackend } = yield* Effect.promise(() => import("./serial/backends.ts"));
    yield* attachBackend(parts, serial);
  }
  if (gdbPort) {
    const { serveGdb } = yield* Effect.promise(() => import("./gdb/index.ts"));
    yield* serveGdb(parts, gdbPort);
  }
  if (statsFile) yield* Effect.addFinalizer(() => writeStats(machine, statsFile, ending));
  if (line.command !== "run" && line.plugins.length === 0) return yield* runForeground(parts);
  const { loadPlugins, runUserScript } = yield* Effect.promise(() => import("./scripting.ts"));
  const plugins = yield* loadPlugins(parts);
  return yield* line.command === "run" ? runUserScript(parts) : runForeground(parts, plugins);
}, Effect.scoped);

const program = Effect.fnUntraced(function* (line: CommandLine, ending: AbortController, gdbPort?: Port) {
  const isBatch = !line.deviceTreeDump && (line.checksLockstep || line.command === "campaign");
  if (!isBatch) return yield* session(line, ending, gdbPort);
  const { runCampaign, runLockstep } = yield* Effect.promise(() => import("./batches.ts"));
  return yield* line.checksLockstep ? runLockstep(line, ending) : runCampaign(line, ending);
});

/** Gives the exit status. */
export async function runSession(line: CommandLine, ending: AbortController, gdbPort?: Port): Promise<number> {
  for (const name of ["SIGTERM", "SIGHUP"] as const) endOnSignal(ending, name);
  if (line.timeoutSeconds) endAfter(ending, line.timeoutSeconds);
  const exit = await Effect.runPromiseExit(program(line, ending, gdbPort), { signal: ending.signal });
  if (Exit.isSuccess(exit)) return exit.value;
  return ending.signal.aborted ? ending.signal.reason.status : report(Cause.squash(exit.cause));
}
