// A machine is these layers, composed. Leaving its scope stops every worker and closes every file.

import * as Context from "effect/Context";
import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import * as ManagedRuntime from "effect/ManagedRuntime";
import { Board } from "./board/service.ts";
import { Controller } from "./control/controller.ts";
import { INSPECTOR_MODULE, Inspector } from "./control/inspector.ts";
import { messageOf } from "./describe.ts";
import { loadDeviceTypes } from "./devices/device.ts";
import { attempt, EngineError, InputError } from "./errors.ts";
import { Hooks } from "./hooks/service.ts";
import { Memory } from "./memory/service.ts";
import { Mmu } from "./mmu/service.ts";
import { checkOptions, DEFAULT_RAM_BYTES, type MachineOptions } from "./options.ts";
import { schedulerPart } from "./scheduler/part.ts";
import { Scheduler } from "./scheduler/service.ts";
import { runsInParallel } from "./scheduler/settings.ts";
import type { SnapshotFile } from "./snapshot/snapshot-file.ts";
import { requireShape } from "./snapshot/snapshots.ts";
import { openSnapshotFile } from "./snapshot/time-travel.ts";
import { Codegen } from "./tb/codegen-service.ts";
import { TbCache } from "./tb/service.ts";

export type StartError = InputError | EngineError;

/** Any of these can be replaced. */
export interface MachineLayers {
  readonly memory: Layer.Layer<Memory, StartError>;
  readonly mmu: Layer.Layer<Mmu, StartError>;
  readonly tbCache: Layer.Layer<TbCache, StartError>;
  readonly board: Layer.Layer<Board, StartError, Memory>;
  readonly codegen: Layer.Layer<Codegen, StartError, Memory | Mmu | TbCache | Board>;
  readonly hooks: Layer.Layer<Hooks, StartError, Memory | Codegen>;
  readonly scheduler: Layer.Layer<Scheduler, StartError, Memory | Codegen | Board | Hooks>;
}

function defaultLayers(options: MachineOptions): MachineLayers {
  const { ramBytes = DEFAULT_RAM_BYTES, harts = 1, countsHits, isa = [] } = options;
  const { jumps, tier, hotAfter, capacity, checksJumps } = options;
  return {
    memory: Memory.layer({ ramBytes, hartCount: harts, isParallel: runsInParallel(options) && harts > 1 }),
    mmu: Mmu.layer(),
    tbCache: TbCache.layer({ jumps, tier, hotAfter, capacity, checksJumps }),
    board: Board.layer(options),
    codegen: Codegen.layer({
      countsHits,
      observer: options.observer,
      parts: [
        schedulerPart(options),
        ...(options.parts ?? []),
        { sources: isa.map(({ name, text }) => ({ name, text })) },
      ],
    }),
    hooks: Hooks.layer,
    scheduler: Scheduler.layer(options),
  };
}

const toStartError = (error: unknown): StartError =>
  error instanceof InputError ? error : new EngineError({ message: messageOf(error) });

const makeController = Effect.fnUntraced(function* (snapshot: SnapshotFile | undefined) {
  const { shared } = yield* Memory;
  const board = yield* Board;
  const codegen = yield* Codegen;
  const hooks = yield* Hooks;
  const scheduler = yield* Scheduler;
  const connect = Effect.tryPromise({
    async try() {
      const [runtime, deviceTypes] = await Promise.all([codegen.runtime, loadDeviceTypes(board.devices)]);
      const symbols = board.programs.flatMap((program) => program.symbols);
      const inspector = new Inspector({ module: INSPECTOR_MODULE, memory: shared.descriptor, runtime, symbols });
      const controller = new Controller({ inspector, board, deviceTypes, codegen, scheduler, hooks });
      await controller.start(snapshot);
      return controller;
    },
    catch: toStartError,
  });
  return yield* Effect.acquireRelease(connect, (controller) => Effect.sync(() => controller.shutDown()));
});

/** Checks the options. A snapshot to start from gives those that it knows, and unpacks while the layers are built. */
const settle = Effect.fnUntraced(function* (given: MachineOptions) {
  yield* checkOptions(given);
  const { restore } = given;
  if (restore === undefined) return { options: given, snapshot: undefined };
  const snapshot = yield* Effect.tryPromise({ try: () => openSnapshotFile(restore), catch: toStartError });
  const { shape } = snapshot;
  const { harts = shape.harts, ramBytes = shape.ramBytes } = given;
  const options: MachineOptions = { ...given, harts, ramBytes };
  yield* attempt(() => requireShape({ ...shape, harts, ramBytes }, shape, `the snapshot ${restore}`));
  yield* checkOptions(options);
  snapshot.readAhead();
  return { options, snapshot };
});

/** A machine that is paused at reset. */
export class Machine extends Context.Service<Machine, Controller>()("hartscope/Machine") {
  static layer(
    given: MachineOptions = {},
    replacements: Partial<MachineLayers> = {},
  ): Layer.Layer<Machine, StartError> {
    const composed = Effect.map(settle(given), ({ options, snapshot }) => {
      const { memory, mmu, tbCache, board, codegen, hooks, scheduler } = { ...defaultLayers(options), ...replacements };
      return Layer.effect(Machine, makeController(snapshot)).pipe(
        Layer.provide(scheduler),
        Layer.provide(hooks),
        Layer.provide(codegen),
        Layer.provide(board),
        Layer.provide([memory, mmu, tbCache]),
      );
    });
    return Layer.unwrap(composed);
  }
}

export type OpenMachine = Controller & { close(): Promise<void> };

/** The same machine behind promises. It rejects with an `InputError` for bad options or images. */
export async function openMachine(
  options?: MachineOptions,
  replacements?: Partial<MachineLayers>,
): Promise<OpenMachine> {
  const runtime = ManagedRuntime.make(Machine.layer(options, replacements));
  try {
    return Object.assign(await runtime.runPromise(Machine), { close: () => runtime.dispose() });
  } catch (error) {
    await runtime.dispose();
    throw error;
  }
}
