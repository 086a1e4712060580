// Fills the board's virtio-mmio slots. A device's module is loaded only when the machine has that device.

import type { Placement } from "../devices/device.ts";
import emptySlot from "../devices/virtio/empty.ts";
import { inputError } from "../errors.ts";
import { VIRTIO_SLOTS } from "../limits.ts";
import { type PlacedDevice, place } from "./placement.ts";
import type { BoardSettings, VirtioPlug } from "./settings.ts";

/** Takes something to undo when the machine closes, or fails to start. */
export type Defer = (undo: () => void) => void;

export interface VirtioDevices {
  readonly devices: readonly PlacedDevice[];
  /** In the order of the drives. */
  readonly diskNames: readonly string[];
}

const placement = (slot: number): Placement => ({
  name: `virtio${slot}`,
  base: 0x1000_1000 + slot * 0x1000,
  size: 0x1000,
  irq: 1 + slot,
  nodeName: "virtio_mmio",
  compatible: "virtio,mmio",
});

/** Gives each plug's slot, and then the slots that stay empty. */
function assignSlots(plugs: readonly VirtioPlug[]): number[] {
  if (plugs.length > VIRTIO_SLOTS)
    throw inputError(`the board has room for ${VIRTIO_SLOTS} virtio devices, not ${plugs.length}`);
  const free = Array.from({ length: VIRTIO_SLOTS }, (_, slot) => slot);
  for (const { slot } of plugs) {
    if (slot === undefined) continue;
    if (!free.includes(slot))
      throw inputError(
        `there is no free virtio-mmio slot ${slot}; they are 0 to ${VIRTIO_SLOTS - 1}, and each takes one device`,
      );
    free.splice(free.indexOf(slot), 1);
  }
  return [...plugs.flatMap(({ slot }) => slot ?? free.splice(-1)), ...free];
}

export async function virtioDevices(settings: BoardSettings, defer: Defer): Promise<VirtioDevices> {
  const { drives = [], sharedFolders = [], rngs = [], legacyVirtio: isLegacy = true } = settings;
  const slots = assignSlots([...drives, ...sharedFolders, ...rngs]);
  const devices: PlacedDevice[] = [];
  const next = (): Placement => placement(slots[devices.length]);

  for (const { path, isReadOnly = false, isSnapshot = false } of drives) {
    const [{ claimImage }, block] = await Promise.all([
      import("../devices/disk/disk.ts"),
      import("../devices/virtio/block.ts"),
    ]);
    devices.push(place(block.default, next(), { isLegacy, ...claimImage(path, isReadOnly, isSnapshot, defer) }));
  }
  const roots = sharedFolders.length > 0 ? (await import("./shared-folders.ts")).checkFolders(sharedFolders) : [];
  for (const [index, root] of roots.entries()) {
    const { tag, isReadOnly = false } = sharedFolders[index];
    const { default: sharedFolder } = await import("../devices/virtio/shared-folder.ts");
    devices.push(place(sharedFolder, next(), { isLegacy, root, tag, isReadOnly, token: crypto.randomUUID() }));
  }
  for (const index of rngs.keys()) {
    const { default: rng } = await import("../devices/virtio/rng.ts");
    devices.push(place(rng, next(), { isLegacy, seed: settings.deterministic ? index : undefined }));
  }
  while (devices.length < VIRTIO_SLOTS) devices.push(place(emptySlot, next(), { isLegacy }));
  return { devices, diskNames: devices.slice(0, drives.length).map(({ name }) => name) };
}
