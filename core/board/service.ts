// The Board service: which devices there are, and what is in RAM at reset.

import * as Context from "effect/Context";
import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import type { DeviceDescriptor } from "../devices/device.ts";
import type { Disk } from "../devices/disk/disk.ts";
import { InputError } from "../errors.ts";
import type { RuntimePart } from "../memory/part.ts";
import { Memory } from "../memory/service.ts";
import type { SharedMemory } from "../memory/shared.ts";
import { isDeterministic, type SchedulerSettings } from "../scheduler/settings.ts";
import { planBoot } from "./boot.ts";
import { describeBoard } from "./device-tree.ts";
import type { Elf, Segment } from "./elf.ts";
import { firmwarePart } from "./firmware.ts";
import { readSymbolFile } from "./images.ts";
import { describeDevices } from "./placement.ts";
import { RESET_VECTOR } from "./reset-vector.ts";
import type { BoardSettings } from "./settings.ts";
import { bootDevices, MAP, virtDevices } from "./virt.ts";
import { type Defer, virtioDevices } from "./virtio-slots.ts";

export type { BoardSettings };

export interface BoardShape {
  readonly devices: readonly DeviceDescriptor[];
  /** In the order of the drives. */
  readonly disks: readonly Disk[];
  /** Written to RAM at every reset. */
  readonly segments: readonly Segment[];
  readonly resetPc: bigint;
  /** The flattened device tree that the guest is handed. */
  readonly deviceTree: Uint8Array;
  /** Its share of the generated runtime: see firmware.idef. */
  readonly part: RuntimePart;
  /** The files that give symbols and line numbers. */
  readonly programs: readonly Elf[];
}

/** A recording could not be replayed on a disk image that its own run had changed. */
function forRun(settings: BoardSettings & SchedulerSettings): BoardSettings {
  const keepsImages = settings.record !== undefined || settings.replay !== undefined;
  const drives = keepsImages ? settings.drives?.map((drive) => ({ ...drive, isSnapshot: true })) : settings.drives;
  return { ...settings, drives, deterministic: isDeterministic(settings) };
}

async function openDisk(shared: SharedMemory, device: DeviceDescriptor, defer: Defer): Promise<Disk> {
  const disk = new (await import("../devices/disk/disk.ts")).Disk(shared, device);
  defer(() => disk.close());
  return disk;
}

async function buildVirt(settings: BoardSettings, shared: SharedMemory, defer: Defer): Promise<BoardShape> {
  const { ramBytes, hartCount } = shared.descriptor;
  const virtio = await virtioDevices(settings, defer);
  const described = virtDevices(settings, virtio.devices);
  const plan = planBoot(settings, describeBoard(described, hartCount, ramBytes), hartCount, ramBytes);
  const symbolFiles = (settings.symbolFiles ?? []).map(readSymbolFile);
  const devices = describeDevices([...described, ...bootDevices(plan)]);
  const named = (wanted: string): DeviceDescriptor => devices.filter(({ name }) => name === wanted)[0];
  return {
    devices,
    disks: await Promise.all(virtio.diskNames.map((name) => openDisk(shared, named(name), defer))),
    segments: plan.images.flatMap((image) => image.segments),
    resetPc: BigInt(RESET_VECTOR),
    deviceTree: plan.deviceTree,
    part: firmwarePart(plan, settings.semihosting === true, named(MAP.firmware.name)),
    programs: [...plan.images.filter((image) => image.sections.size > 0), ...symbolFiles],
  };
}

export class Board extends Context.Service<Board, BoardShape>()("hartscope/Board") {
  static layer(settings: BoardSettings & SchedulerSettings = {}): Layer.Layer<Board, InputError, Memory> {
    const make = Effect.gen(function* () {
      const { shared } = yield* Memory;
      const deferred: (() => void)[] = [];
      yield* Effect.addFinalizer(() =>
        Effect.sync(() => {
          for (const undo of deferred.reverse()) undo();
        }),
      );
      const built = Effect.tryPromise({
        try: () => buildVirt(forRun(settings), shared, (undo) => deferred.push(undo)),
        catch: (error) => error,
      });
      // Were it abandoned half way, it would go on to lock images that nothing lets go of.
      return yield* Effect.uninterruptible(built).pipe(
        Effect.catch((error) => (error instanceof InputError ? Effect.fail(error) : Effect.die(error))),
      );
    });
    return Layer.effect(Board, make);
  }
}
