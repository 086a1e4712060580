// The Scheduler service: the threads that run harts. Leaving its scope stops them.

import * as Context from "effect/Context";
import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import { Board } from "../board/service.ts";
import { CONSOLE } from "../board/virt.ts";
import { Hooks } from "../hooks/service.ts";
import { MAX_HARTS } from "../limits.ts";
import { COMMAND, PAGE_FLAG, SLOT } from "../memory/codes.ts";
import { PAGE_SIZE } from "../memory/layout.ts";
import { Memory } from "../memory/service.ts";
import { Codegen } from "../tb/codegen-service.ts";
import { ManagedWorker, siblingModule } from "../workers.ts";
import { Gate } from "./gate.ts";
import type { HartWorkerSetup } from "./hart-worker.ts";
import { isDeterministic, type SchedulerSettings } from "./settings.ts";
import type { Signal } from "./signals.ts";
import { timelineOf } from "./timeline.ts";

export interface SchedulerShape {
  readonly gate: Gate;
  readonly settings: SchedulerSettings;
  /** Signals from before there is a listener are kept for it. */
  listen(listener: (signal: Signal) => void): void;
}

const make = Effect.fnUntraced(function* (settings: SchedulerSettings) {
  const { shared } = yield* Memory;
  const { modulePorts } = yield* Codegen;
  const { devices } = yield* Board;
  const { threadModule } = yield* Hooks;
  const gate = new Gate(shared);
  const deterministic = isDeterministic(settings);
  Object.assign(timelineOf(shared), { isDeterministic: Number(deterministic), seed: settings.seed ?? 0 });
  // RAM is still all zeros. Tracking writes from here spares the first snapshot a search of all of it.
  if (deterministic || settings.restore !== undefined) {
    shared.state.pageFlags.fill(PAGE_FLAG.CLEAN, 0, shared.ram.length / PAGE_SIZE);
  }
  for (let id = 0; id <= MAX_HARTS; id++) {
    Object.assign(shared.state.harts(id), { id, budget: Number.POSITIVE_INFINITY, interpreterSlot: SLOT.INTERPRETER });
  }

  const early: Signal[] = [];
  let listener = (signal: Signal): void => void early.push(signal);
  const start = (): ManagedWorker<Signal>[] =>
    modulePorts.map((modulePort, thread) => {
      const harts = shared.descriptor.isParallel ? [thread] : shared.harts.map(({ id }) => id);
      const setup: HartWorkerSetup = {
        memory: shared.descriptor,
        thread,
        harts,
        modulePort,
        devices,
        hooksModule: threadModule,
        console: deterministic ? devices.find(({ name }) => name === CONSOLE) : undefined,
      };
      return new ManagedWorker<Signal>(siblingModule("hart-worker", import.meta.url), setup, [modulePort], {
        onMessage: (signal) => listener(signal),
        onFailure(reason) {
          // Nothing may wait for a slice that will never end.
          for (const id of harts) shared.harts[id].epoch = 0;
          listener({ kind: "failed", reason: `the thread of hart ${harts.join(", ")} failed: ${reason}` });
        },
      });
    });
  yield* Effect.acquireRelease(Effect.sync(start), (workers) =>
    Effect.promise(() => {
      shared.state.command = COMMAND.QUIT;
      shared.wakeAllHarts();
      return Promise.all(workers.map((worker) => worker.stop()));
    }),
  );
  const listen = (next: (signal: Signal) => void): void => {
    listener = next;
    for (const signal of early.splice(0)) next(signal);
  };
  return { gate, settings, listen };
});

export class Scheduler extends Context.Service<Scheduler, SchedulerShape>()("hartscope/Scheduler") {
  static layer(settings: SchedulerSettings = {}): Layer.Layer<Scheduler, never, Memory | Codegen | Board | Hooks> {
    return Layer.effect(Scheduler, make(settings));
  }
}
