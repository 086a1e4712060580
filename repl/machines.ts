// Turns a command line into a machine: reads the files that it names, and opens the machine in the caller's scope.

import * as Context from "effect/Context";
import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import { Machine, type MachineOptions, snapshotShape } from "../core/index.ts";
import { requireRawImage } from "./files.ts";
import type { CommandLine } from "./options/command-line.ts";
import { attempted } from "./tasks.ts";

export const loadTools = Effect.promise(() => import("./tools/index.ts"));

export const machineOptions = Effect.fnUntraced(function* ({ machine, devices, definitionFiles }: CommandLine) {
  for (const drive of devices.drives) if (!drive.get("format")) yield* requireRawImage(drive.required("file"));
  // A snapshot knows its own RAM size and number of harts.
  const { restore } = machine;
  const options: MachineOptions = restore
    ? { ...(yield* attempted(() => snapshotShape(restore))), ...machine }
    : machine;
  if (definitionFiles.length === 0) return options;
  const { readDefinitionFiles } = yield* loadTools;
  return { ...options, isa: yield* attempted(() => readDefinitionFiles(definitionFiles)) };
});

export const scopedMachine = Effect.fnUntraced(function* (line: CommandLine) {
  const options = yield* machineOptions(line);
  if (line.log.items.length === 0) return Context.get(yield* Layer.build(Machine.layer(options)), Machine);
  const { openLoggedMachine } = yield* loadTools;
  const open = attempted(() => openLoggedMachine(options, line.log));
  return yield* Effect.acquireRelease(open, (machine) => Effect.promise(() => machine.close()));
});
