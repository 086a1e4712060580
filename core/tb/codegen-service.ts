// The Codegen service: the translator's thread, and the runtime that it generates from the other layers' parts.

import { MessageChannel, type MessagePort } from "node:worker_threads";
import * as Context from "effect/Context";
import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import { Board } from "../board/service.ts";
import type { RuntimeDescriptor } from "../codegen/runtime.ts";
import { EngineError, inputError } from "../errors.ts";
import { COMMAND, SLOT } from "../memory/codes.ts";
import type { RuntimePart } from "../memory/part.ts";
import { Memory } from "../memory/service.ts";
import { Mmu } from "../mmu/service.ts";
import { ManagedWorker, siblingModule } from "../workers.ts";
import type { ObserverDescriptor } from "./observer.ts";
import type { TranslatorCommand, TranslatorReply, TranslatorSetup } from "./protocol.ts";
import { loadRuntime, runtimeCacheFile } from "./runtime-cache.ts";
import { TbCache } from "./service.ts";

export interface CodegenSettings {
  /** Further definitions, such as a user's instructions. */
  readonly parts?: readonly RuntimePart[];
  /** Counts H0 and asid_check hits in generated code from the start. */
  readonly countsHits?: boolean;
  readonly observer?: ObserverDescriptor;
}

export interface CodegenShape {
  /** Everything that the runtime is generated from. */
  readonly parts: readonly RuntimePart[];
  /** Generation goes on beside the rest of start-up. */
  readonly runtime: Promise<RuntimeDescriptor>;
  /** One for each thread that runs harts, to be handed over to it. */
  readonly modulePorts: readonly MessagePort[];
  command(command: TranslatorCommand): Promise<void>;
  /** Settles only if the translator dies. */
  readonly failure: Promise<EngineError>;
}

const make = Effect.fnUntraced(function* (settings: CodegenSettings) {
  const { shared, part: memoryPart } = yield* Memory;
  const mmu = yield* Mmu;
  const cache = yield* TbCache;
  const board = yield* Board;
  const parts = [memoryPart, mmu.part, cache.part, board.part, ...(settings.parts ?? [])];
  const { hartCount, isParallel } = shared.descriptor;
  const channels = Array.from({ length: isParallel ? hartCount : 1 }, () => new MessageChannel());
  const commands = new MessageChannel();

  const awaited: { resolve(reply: TranslatorReply): void; reject(error: Error): void }[] = [];
  let death: EngineError | undefined;
  const nextReply = (): Promise<TranslatorReply> =>
    new Promise((resolve, reject) => (death ? reject(death) : awaited.push({ resolve, reject })));
  const cacheFile = runtimeCacheFile(parts);
  const module = loadRuntime(cacheFile);
  const tableSize = SLOT.FIRST_TB + cache.settings.capacity;
  const cached = module && { module, tableSize };
  if (cached) {
    for (const { port1 } of channels) port1.postMessage(cached);
    shared.state.modulesPosted++;
  }
  const runtime = cached
    ? Promise.resolve(cached)
    : nextReply().then((reply) => (reply.kind === "ready" ? reply.runtime : Promise.reject(reply)));
  // Start-up may fail elsewhere before anyone awaits this.
  runtime.catch(() => {});
  let reportFailure: (error: EngineError) => void = () => {};
  const failure = new Promise<EngineError>((resolve) => {
    reportFailure = resolve;
  });
  const die = (message: string): EngineError => {
    death = new EngineError({ message });
    for (const { reject } of awaited.splice(0)) reject(death);
    return death;
  };

  const setup: TranslatorSetup = {
    memory: shared.descriptor,
    parts,
    cache: cache.settings,
    runtime: cached,
    cacheFile,
    tableSize,
    countsHits: settings.countsHits === true,
    observer: settings.observer,
    modulePorts: channels.map(({ port1 }) => port1),
    commandPort: commands.port2,
  };
  const start = (): ManagedWorker<TranslatorReply> =>
    new ManagedWorker(
      siblingModule("translator-worker", import.meta.url),
      setup,
      [...setup.modulePorts, commands.port2],
      {
        onMessage(reply) {
          const waiter = awaited.shift();
          if (reply.kind === "refused") waiter?.reject(inputError(reply.reason));
          else waiter?.resolve(reply);
        },
        onFailure: (reason) => reportFailure(die(`the translator failed: ${reason}`)),
      },
    );
  yield* Effect.acquireRelease(Effect.sync(start), (worker) =>
    Effect.promise(async () => {
      shared.state.command = COMMAND.QUIT;
      shared.ring(shared.state.translatorBell);
      await worker.stop();
      commands.port1.close();
      die("the machine is closed");
    }),
  );

  async function command(message: TranslatorCommand): Promise<void> {
    const reply = nextReply();
    commands.port1.postMessage(message);
    shared.state.commandsPosted++;
    shared.ring(shared.state.translatorBell);
    await reply;
    if (message.kind === "addInstructions") parts.push({ sources: [{ name: message.name, text: message.text }] });
  }
  return { parts, runtime, modulePorts: channels.map(({ port2 }) => port2), command, failure };
});

export class Codegen extends Context.Service<Codegen, CodegenShape>()("hartscope/Codegen") {
  static layer(settings: CodegenSettings = {}): Layer.Layer<Codegen, never, Memory | Mmu | TbCache | Board> {
    return Layer.effect(Codegen, make(settings));
  }
}
