// The Board service: which devices there are, and what is in RAM at reset.

import { fileURLToPath } from "node:url";
import * as Context from "effect/Context";
import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import type { DeviceDescriptor } from "../devices/device.ts";
import { attempt, type InputError } from "../errors.ts";
import { RAM_BASE } from "../memory/layout.ts";
import { type RuntimePart, readTrustedSources } from "../memory/part.ts";
import { Memory } from "../memory/service.ts";
import { type Elf, parseElf, type Segment } from "./elf.ts";
import { readImage, readImageFile, requireFit } from "./images.ts";
import { describeDevices } from "./layout.ts";
import { RESET_VECTOR, resetVector } from "./reset-vector.ts";
import type { BoardSettings } from "./settings.ts";
import { virtDevices } from "./virt.ts";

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

export const DEMO_GUEST = new URL("../../guest/demo.elf", import.meta.url);

function buildVirt(settings: BoardSettings, ramBytes: number): BoardShape {
  const kernel = readImage(settings.kernel ?? fileURLToPath(DEMO_GUEST), "kernel", BigInt(RAM_BASE));
  requireFit(kernel, ramBytes);
  const symbolFiles = (settings.symbolFiles ?? []).map((source) => {
    const { name, bytes } = readImageFile(source, "symbol file");
    return parseElf(bytes, name);
  });
  const devices = [...virtDevices(settings, resetVector(kernel.entry, 0n)), ...(settings.extraDevices ?? [])];
  return {
    devices: describeDevices(devices),
    segments: kernel.segments,
    deviceTree: new Uint8Array(),
    resetPc: BigInt(RESET_VECTOR),
    part: { sources: readTrustedSources([new URL("./firmware.idef", import.meta.url)]) },
    programs: [kernel, ...symbolFiles],
  };
}

export class Board extends Context.Service<Board, BoardShape>()("hartscope/Board") {
  static layer(settings: BoardSettings = {}): Layer.Layer<Board, InputError, Memory> {
    const make = Effect.flatMap(Memory, ({ shared }) => attempt(() => buildVirt(settings, shared.descriptor.ramBytes)));
    return Layer.effect(Board, make);
  }
}
