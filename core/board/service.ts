// The Board service: which devices there are, and what is in RAM at reset.

import * as Context from "effect/Context";
import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import type { DeviceDescriptor } from "../devices/device.ts";
import { attempt, type InputError } from "../errors.ts";
import type { RuntimePart } from "../memory/part.ts";
import { Memory } from "../memory/service.ts";
import type { MemoryDescriptor } from "../memory/shared.ts";
import { planBoot } from "./boot.ts";
import { describeBoard } from "./device-tree.ts";
import { type Elf, parseElf, type Segment } from "./elf.ts";
import { firmwarePart } from "./firmware.ts";
import { readImageFile } from "./images.ts";
import { describeDevices } from "./layout.ts";
import { RESET_VECTOR } from "./reset-vector.ts";
import type { BoardSettings } from "./settings.ts";
import { bootDevices, MAP, virtDevices } from "./virt.ts";

export type { BoardSettings };

export interface BoardShape {
  readonly devices: readonly DeviceDescriptor[];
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

function buildVirt(settings: BoardSettings, { ramBytes, hartCount }: MemoryDescriptor): BoardShape {
  const described = virtDevices(settings);
  const plan = planBoot(settings, describeBoard(described, hartCount, ramBytes), hartCount, ramBytes);
  const symbolFiles = (settings.symbolFiles ?? []).map((source) => {
    const { name, bytes } = readImageFile(source, "symbol file");
    return parseElf(bytes, name);
  });
  const devices = describeDevices([...described, ...bootDevices(plan)]);
  const [firmware] = devices.filter(({ name }) => name === MAP.firmware.name);
  return {
    devices,
    segments: plan.images.flatMap((image) => image.segments),
    resetPc: BigInt(RESET_VECTOR),
    deviceTree: plan.deviceTree,
    part: firmwarePart(plan, settings.semihosting === true, firmware),
    programs: [...plan.images.filter((image) => image.sections.size > 0), ...symbolFiles],
  };
}

export class Board extends Context.Service<Board, BoardShape>()("hartscope/Board") {
  static layer(settings: BoardSettings = {}): Layer.Layer<Board, InputError, Memory> {
    const make = Effect.flatMap(Memory, ({ shared }) => attempt(() => buildVirt(settings, shared.descriptor)));
    return Layer.effect(Board, make);
  }
}
