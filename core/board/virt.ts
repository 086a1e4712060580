// The devices of the `virt` board, at QEMU's addresses.

import { closeSync, fstatSync, openSync } from "node:fs";
import { resolve } from "node:path";
import { fileErrorReason } from "../describe.ts";
import clint from "../devices/clint.ts";
import finisher from "../devices/finisher.ts";
import plic from "../devices/plic.ts";
import rom from "../devices/rom.ts";
import uart from "../devices/uart.ts";
import block from "../devices/virtio/block.ts";
import emptySlot from "../devices/virtio/empty.ts";
import { inputError } from "../errors.ts";
import { type PlacedDevice, place } from "./layout.ts";
import { RESET_VECTOR } from "./reset-vector.ts";
import type { BoardSettings, Drive } from "./settings.ts";

export const VIRTIO_SLOTS = 8;
export const CONSOLE = "uart";

function imageBytes({ path, isReadOnly }: Drive): number {
  try {
    const file = openSync(path, isReadOnly ? "r" : "r+");
    const { size } = fstatSync(file);
    closeSync(file);
    return size;
  } catch (error) {
    throw inputError(`cannot open the disk image ${path}: ${fileErrorReason(error)}`);
  }
}

function virtioDevices({ drives = [], legacyVirtio: isLegacy = true }: BoardSettings): PlacedDevice[] {
  const slots: (Drive | undefined)[] = new Array(VIRTIO_SLOTS).fill(undefined);
  for (const drive of drives.toSorted((a, b) => Number(a.slot === undefined) - Number(b.slot === undefined))) {
    const slot = drive.slot ?? slots.lastIndexOf(undefined);
    if (!(slot in slots) || slots[slot])
      throw inputError(`there is no free virtio-mmio slot for ${drive.path}; they are 0 to ${VIRTIO_SLOTS - 1}`);
    slots[slot] = drive;
  }
  return slots.map((drive, slot) => {
    const placement = { name: `virtio${slot}`, base: 0x1000_1000 + slot * 0x1000, size: 0x1000, irq: 1 + slot };
    if (!drive) return place(emptySlot, placement, { isLegacy });
    return place(block, placement, {
      isLegacy,
      path: resolve(drive.path),
      bytes: imageBytes(drive),
      isReadOnly: drive.isReadOnly === true,
    });
  });
}

export function virtDevices(settings: BoardSettings, romContent: Uint8Array): PlacedDevice[] {
  return [
    place(uart, { name: CONSOLE, base: 0x1000_0000, size: 0x100, irq: 10 }, undefined),
    place(plic, { name: "plic", base: 0x0c00_0000, size: 0x60_0000 }, undefined),
    place(clint, { name: "clint", base: 0x0200_0000, size: 0x1_0000 }, undefined),
    ...virtioDevices(settings),
    place(finisher, { name: "finisher", base: 0x10_0000, size: 0x1000 }, undefined),
    place(rom, { name: "rom", base: RESET_VECTOR, size: 0xf000 }, { content: romContent }),
  ];
}
