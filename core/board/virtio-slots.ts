// Fills the board's virtio-mmio slots. A device's module is loaded only when the machine has that device.

import { realpathSync, statSync } from "node:fs";
import { isAbsolute, relative, sep } from "node:path";
import { fileErrorReason } from "../describe.ts";
import type { Placement } from "../devices/device.ts";
import emptySlot from "../devices/virtio/empty.ts";
import { inputError } from "../errors.ts";
import { type PlacedDevice, place } from "./layout.ts";
import type { BoardSettings, SharedFolder, VirtioPlug } from "./settings.ts";

export const VIRTIO_SLOTS = 8;
/** The state of more would not fit in shared memory. */
const MAX_SHARED_FOLDERS = 4;
const MAX_TAG_BYTES = 255;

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

function rootOf({ path }: SharedFolder): string {
  try {
    if (!statSync(path).isDirectory()) throw new Error("it is not a folder");
    return realpathSync(path);
  } catch (error) {
    throw inputError(`cannot share ${path}: ${fileErrorReason(error)}`);
  }
}

function isWithin(inner: string, outer: string): boolean {
  const way = relative(outer, inner);
  return way.split(sep)[0] !== ".." && !isAbsolute(way);
}

/** Gives their real paths. */
function checkFolders(folders: readonly SharedFolder[]): string[] {
  if (folders.length > MAX_SHARED_FOLDERS) throw inputError(`at most ${MAX_SHARED_FOLDERS} folders can be shared`);
  const roots = folders.map(rootOf);
  for (const [index, folder] of folders.entries()) {
    const tagBytes = Buffer.byteLength(folder.tag);
    if (tagBytes === 0 || tagBytes > MAX_TAG_BYTES)
      throw inputError(`the mount tag of ${folder.path} must have 1 to ${MAX_TAG_BYTES} bytes`);
    for (const [otherIndex, other] of folders.slice(0, index).entries()) {
      if (other.tag === folder.tag) throw inputError(`two shared folders have the mount tag '${folder.tag}'`);
      // Through one, the guest could swap a folder for a symlink just after the other had checked it.
      const overlaps = isWithin(roots[index], roots[otherIndex]) || isWithin(roots[otherIndex], roots[index]);
      if (overlaps && !(folder.isReadOnly && other.isReadOnly))
        throw inputError(`the shared folders ${other.path} and ${folder.path} overlap; share only the outer one`);
    }
  }
  return roots;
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
  for (const [index, root] of checkFolders(sharedFolders).entries()) {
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
