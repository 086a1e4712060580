// The translator's thread. It generates the runtime, and then compiles hot code while the harts go on interpreting.

import { parentPort } from "node:worker_threads";
import { generateRuntime } from "../codegen/modules.ts";
import { buildProgram } from "../codegen/program.ts";
import { Runtime, type RuntimeDescriptor } from "../codegen/runtime.ts";
import type { Program } from "../idef/program.ts";
import { DefinitionError } from "../idef/source.ts";
import { COMMAND } from "../memory/codes.ts";
import { Mailbox } from "../memory/mailbox.ts";
import { SharedMemory } from "../memory/shared.ts";
import { defaultExportOf } from "../modules.ts";
import { breathe, DONE, receiveSetup } from "../workers.ts";
import { commandServer } from "./commands.ts";
import type { MakeObserver } from "./observer.ts";
import type { TranslatorCommand, TranslatorReply, TranslatorSetup } from "./protocol.ts";
import { saveRuntime } from "./runtime-cache.ts";
import { Translator } from "./translator.ts";

/** How often to look whether an epoch has passed. */
const POLL_MILLISECONDS = 0.05;
const BREATHE_EVERY_MILLISECONDS = 1000;

const setup = await receiveSetup<TranslatorSetup>();
const shared = new SharedMemory(setup.memory);
const { state } = shared;
const shape = setup.memory;

const reply = (message: TranslatorReply): void => parentPort?.postMessage(message);

function post(message: unknown): void {
  for (const port of setup.modulePorts) port.postMessage(message);
  state.modulesPosted++;
}

/** A fault in a user's definitions is an answer; any other is ours, and ends the thread. */
function orRefuse<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof DefinitionError)) throw error;
    reply({ kind: "refused", reason: error.message });
    return undefined;
  }
}

function generate(program: Program): RuntimeDescriptor {
  const bytes = generateRuntime(program, shape);
  const runtime = { module: new WebAssembly.Module(bytes), tableSize: setup.tableSize };
  post(runtime);
  shared.wakeAllHarts();
  reply({ kind: "ready", runtime });
  saveRuntime(setup.cacheFile, bytes);
  return runtime;
}

function start(): Translator {
  const program = buildProgram(setup.parts);
  const runtime = setup.runtime ?? generate(program);
  const { exports } = new Runtime(shared, runtime, {});
  const translator = new Translator(shared, exports, program, { ...setup.cache, shape }, post);
  translator.countsHits = setup.countsHits;
  return translator;
}

async function run(translator: Translator): Promise<void> {
  const obey = commandServer(translator, shared, post);
  const commands = new Mailbox(shared, setup.commandPort);
  let breathedAt = performance.now();
  for (;;) {
    const { rings } = state.translatorBell;
    if (state.command === COMMAND.QUIT) return;
    const command = commands.next<TranslatorCommand>(state.commandsPosted);
    if (command) {
      orRefuse(() => {
        obey(command);
        reply({ kind: "done" });
      });
      continue;
    }
    const next = translator.work();
    if (next !== "busy") shared.sleep(state.translatorBell, rings, next === "waiting" ? POLL_MILLISECONDS : undefined);
    if (performance.now() - breathedAt > BREATHE_EVERY_MILLISECONDS) {
      await breathe();
      breathedAt = performance.now();
    }
  }
}

const translator = orRefuse(start);
if (translator) {
  if (setup.observer) {
    const makeObserver = await defaultExportOf<MakeObserver>(setup.observer.module);
    translator.observer = makeObserver(setup.observer.settings, shared);
  }
  await run(translator);
  translator.observer.close?.();
}
for (const port of [...setup.modulePorts, setup.commandPort]) port.close();
parentPort?.postMessage(DONE);
