// The translator's thread. It generates the runtime, and then compiles hot code while the harts go on interpreting.

import { parentPort, workerData } from "node:worker_threads";
import { generateHooks, generateProbedInterpreter, generateRuntime } from "../codegen/modules.ts";
import { hookSource, probesGuestCode } from "../codegen/probes.ts";
import { buildProgram } from "../codegen/program.ts";
import { Runtime } from "../codegen/runtime.ts";
import { DefinitionError } from "../idef/source.ts";
import { COMMAND, SLOT } from "../memory/codes.ts";
import { PAGE_SIZE } from "../memory/layout.ts";
import { Mailbox } from "../memory/mailbox.ts";
import { SharedMemory } from "../memory/shared.ts";
import { breathe, DONE } from "../workers.ts";
import type { TranslatorCommand, TranslatorReply, TranslatorSetup } from "./protocol.ts";
import { Translator } from "./translator.ts";

/** How often to look whether an epoch has passed. */
const POLL_MILLISECONDS = 0.05;
const BREATHE_EVERY_MILLISECONDS = 1000;

const setup: TranslatorSetup = workerData;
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

function start(): Translator {
  const program = buildProgram(setup.parts);
  const module = new WebAssembly.Module(generateRuntime(program, shape));
  const runtime = { module, tableSize: SLOT.FIRST_TB + setup.cache.capacity };
  post(runtime);
  shared.wakeAllHarts();
  reply({ kind: "ready", runtime });
  const { exports } = new Runtime(shared, runtime, {});
  const translator = new Translator(shared, exports, program, { ...setup.cache, shape }, post);
  translator.countsHits = setup.countsHits;
  return translator;
}

function serve(translator: Translator): (command: TranslatorCommand) => void {
  const unhooked = translator.program;
  let hasProbedInterpreter = false;
  return (command) => {
    if (command.kind === "countHits") translator.countsHits = true;
    if (command.kind === "setHooks") {
      const program = unhooked.with(hookSource(unhooked, command.declarations, command.bodies));
      const { bytes, probes } = generateHooks(program, shape);
      const needsProbedInterpreter = Object.keys(command.bodies).some(probesGuestCode);
      if (needsProbedInterpreter && !hasProbedInterpreter)
        post(new WebAssembly.Module(generateProbedInterpreter(unhooked, shape)));
      hasProbedInterpreter ||= needsProbedInterpreter;
      post(new WebAssembly.Module(bytes));
      translator.program = program;
      for (const hart of shared.harts) {
        hart.probes = probes;
        hart.interpreterSlot = needsProbedInterpreter ? SLOT.PROBED_INTERPRETER : SLOT.INTERPRETER;
      }
    }
    const outdated = command.kind === "setHooks" ? command.outdates : "all";
    translator.store.retireWhere((tb) => {
      const page = tb.pc & -BigInt(PAGE_SIZE);
      return (
        outdated === "all" ||
        outdated.some(([start, end]) => start < page + BigInt(tb.end) && page + BigInt(tb.start) < end)
      );
    });
    reply({ kind: "done" });
  };
}

async function run(translator: Translator): Promise<void> {
  const obey = serve(translator);
  const commands = new Mailbox(shared, setup.commandPort);
  let breathedAt = performance.now();
  for (;;) {
    const { rings } = state.translatorBell;
    if (state.command === COMMAND.QUIT) return;
    const command = commands.next<TranslatorCommand>(state.commandsPosted);
    if (command) {
      orRefuse(() => obey(command));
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
if (translator) await run(translator);
for (const port of [...setup.modulePorts, setup.commandPort]) port.close();
parentPort?.postMessage(DONE);
