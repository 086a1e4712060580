// One run of a machine from the command line. Whatever ends it, its scope closes all that it opened, last first.

import * as Cause from "effect/Cause";
import * as Context from "effect/Context";
import * as Effect from "effect/Effect";
import * as Exit from "effect/Exit";
import * as Layer from "effect/Layer";
import { type Controller, Machine, snapshotShape } from "../core/index.ts";
import { Ending, endAfter, endOnSignal } from "./ending.ts";
import { readText, requireRawImage, requireWritable, writeOutput } from "./files.ts";
import { runForeground } from "./foreground.ts";
import type { CommandLine } from "./options/command-line.ts";
import type { Port } from "./sockets.ts";
import { report, STATUS } from "./status.ts";
import { attempted, type Session } from "./tasks.ts";

const machineOptions = Effect.fnUntraced(function* (line: CommandLine) {
  const read = (name: string) => Effect.map(readText(name, "definitions"), (text) => ({ name, text }));
  for (const drive of line.devices.drives) if (!drive.get("format")) yield* requireRawImage(drive.required("file"));
  // A snapshot knows its own RAM size and number of harts.
  const { restore } = line.machine;
  const shape = restore ? yield* attempted(() => snapshotShape(restore)) : {};
  return { ...shape, ...line.machine, isa: yield* Effect.forEach(line.definitionFiles, read) };
});

function writeStats(machine: Controller, path: string, ending: AbortController): Effect.Effect<void> {
  machine.pause();
  const written = writeOutput(path, `${JSON.stringify(machine.stats(), null, 2)}\n`);
  return Effect.catch(written, ({ message }) => Effect.sync(() => ending.abort(new Ending(message, STATUS.FAILED))));
}

const session = Effect.fnUntraced(function* (line: CommandLine, ending: AbortController, gdbPort?: Port) {
  const { statsFile, deviceTreeDump, serial } = line;
  for (const output of [statsFile, deviceTreeDump]) if (output) yield* requireWritable(output);
  const machine = Context.get(yield* Layer.build(Machine.layer(yield* machineOptions(line))), Machine);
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

/** Gives the exit status. */
export async function runSession(line: CommandLine, ending: AbortController, gdbPort?: Port): Promise<number> {
  for (const name of ["SIGTERM", "SIGHUP"] as const) endOnSignal(ending, name);
  if (line.timeoutSeconds) endAfter(ending, line.timeoutSeconds);
  const exit = await Effect.runPromiseExit(session(line, ending, gdbPort), { signal: ending.signal });
  if (Exit.isSuccess(exit)) return exit.value;
  return ending.signal.aborted ? ending.signal.reason.status : report(Cause.squash(exit.cause));
}
