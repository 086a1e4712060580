// The entry of a sandbox's thread.

import { setTimeout as sleep } from "node:timers/promises";
import { workerData } from "node:worker_threads";
import type { Backtrace, Inspector, OpenHookClient } from "../../core/index.ts";
import { defaultExportOf } from "../../core/modules.ts";
import { Engine } from "./engine.ts";
import { Link } from "./link.ts";
import { localFunctions } from "./local-functions.ts";
import type { SandboxSetup } from "./protocol.ts";
import { Runner } from "./runner.ts";
import { Sources } from "./sources.ts";
import { Turns } from "./turns.ts";

const BREATHE_EVERY_MILLISECONDS = 2000;

const setup: SandboxSetup = workerData;

const sources = new Sources(setup.grants.read);
const turns = new Turns(setup.control, setup.callbackMilliseconds);
const [openInspector, openHooks, backtrace, engine] = await Promise.all([
  defaultExportOf<(descriptor: SandboxSetup["inspector"]) => Inspector>(setup.inspector.module),
  defaultExportOf<OpenHookClient>(setup.hooks.module),
  defaultExportOf<Backtrace>(setup.backtraceModule),
  Engine.create(setup.memoryBytes, sources, () => turns.mustStop()),
]);
const inspector = openInspector(setup.inspector);
const link = new Link(setup, inspector);
const hooks = await openHooks(
  inspector,
  setup.hooks,
  (change) => void turns.waiting(() => link.call("hooks", [change])),
);
const functions = localFunctions(setup, inspector, hooks, backtrace);
const runner = new Runner({ setup, inspector, hooks, link, turns, sources, engine, functions });

// The engine frees some memory only between tasks of the event loop.
while (runner.runFor(BREATHE_EVERY_MILLISECONDS)) await sleep(0);
setup.port.close();
link.post({ kind: "closed" });
