// Turns a command line into a machine: reads the files that it names, and opens the machine in the caller's scope.

import * as Context from "effect/Context";
import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import { Machine } from "../core/index.ts";
import { requireRawImage } from "./files.ts";
import type { CommandLine } from "./options/command-line.ts";
import { attempted } from "./tasks.ts";

export const loadTools = Effect.promise(() => import("./tools/index.ts"));

export const machineOptions = Effect.fnUntraced(function* ({ machine, devices, definitionFiles }: CommandLine) {
  for (const drive of devices.drives) if (!drive.get("format")) yield* requireRawImage(drive.required("file"));
  if (definitionFiles.length === 0) return machine;
  const { readDefinitionFiles } = yield* loadTools;
  return { ...machine, isa: yield* attempted(() => readDefinitionFiles(definitionFiles)) };
});

export const scopedMachine = Effect.fnUntraced(function* (line: CommandLine) {
  const options = yield* machineOptions(line);
  if (line.log.items.length === 0) return Context.get(yield* Layer.build(Machine.layer(options)), Machine);
  const { openLoggedMachine } = yield* loadTools;
  const open = attempted(() => openLoggedMachine(options, line.log));
  return yield* Effect.acquireRelease(open, (machine) => Effect.promise(() => machine.close()));
});
