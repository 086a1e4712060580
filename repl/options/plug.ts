// Joins each `-device` to the `-drive`, `-fsdev` or `-object` that it names, and gives it a virtio slot.

import type { BoardSettings, Drive, SharedFolder, VirtioPlug } from "../../core/index.ts";
import { VIRTIO_SLOTS } from "../../core/limits.ts";
import { UsageError } from "../status.ts";
import type { DeviceOptions } from "./command-line.ts";
import type { Properties } from "./properties.ts";
import { integer, suggestion } from "./values.ts";

/** The values of one option, which devices claim by id, each at most once. */
class Backends {
  private readonly option: string;
  private readonly ids: string[];
  readonly unclaimed: Properties[];

  constructor(option: string, all: readonly Properties[]) {
    this.option = option;
    this.unclaimed = [...all];
    this.ids = all.flatMap((properties) => properties.get("id") ?? []);
    const repeated = this.ids.find((id, index) => this.ids.indexOf(id) !== index);
    if (repeated !== undefined) throw new UsageError(`two ${option} options have id=${repeated}; rename one`);
  }

  claim(id: string): Properties {
    const index = this.unclaimed.findIndex((properties) => properties.get("id") === id);
    if (index >= 0) return this.unclaimed.splice(index, 1)[0];
    if (this.ids.includes(id)) throw new UsageError(`two devices use the ${this.option} '${id}'; give each its own`);
    const remedy = this.ids.length > 0 ? suggestion(id, this.ids) : `add a ${this.option} with id=${id}`;
    throw new UsageError(`a -device names '${id}', but no ${this.option} has that id; ${remedy}`);
  }

  /** `device` is how to use one, up to its id. */
  requireAllClaimed(device: string): void {
    if (this.unclaimed.length === 0) return;
    const id = this.unclaimed[0].get("id") ?? "ID";
    throw new UsageError(`no device uses the ${this.option} with id=${id}; add -device ${device}=${id}`);
  }
}

function busNumber(text: string): number {
  const [, number] = /^virtio-mmio-bus\.(.*)$/.exec(text) ?? [];
  if (number === undefined) throw new UsageError(`there is no bus '${text}'; write bus=virtio-mmio-bus.N`);
  return integer(number, "the virtio-mmio bus", 0, VIRTIO_SLOTS - 1);
}

/** As in QEMU, devices that name no bus fill the slots from the top, in the order given. */
function assignSlots(wanted: readonly (number | undefined)[]): number[] {
  if (wanted.length > VIRTIO_SLOTS)
    throw new UsageError(`there are ${wanted.length} virtio devices; the board takes ${VIRTIO_SLOTS}`);
  const shared = wanted.find((slot, index) => slot !== undefined && wanted.indexOf(slot) !== index);
  if (shared !== undefined) throw new UsageError(`two devices are on virtio-mmio-bus.${shared}; move one`);
  const free = Array.from({ length: VIRTIO_SLOTS }, (_, slot) => VIRTIO_SLOTS - 1 - slot).filter(
    (slot) => !wanted.includes(slot),
  );
  let used = 0;
  return wanted.map((slot) => slot ?? free[used++]);
}

export function plugDevices(options: DeviceOptions): BoardSettings {
  const images = new Backends("-drive", options.drives);
  const folders = new Backends("-fsdev", options.fsdevs);
  const sources = new Backends("-object", options.objects);
  const claimed = options.virtio.map(({ properties }) => properties.get("drive"));
  // A drive that no device names gets one of its own, unless it says if=none.
  const implied = options.drives.filter(
    (drive) => drive.get("if") !== "none" && !claimed.includes(drive.get("id") ?? ""),
  );
  const slots = assignSlots([
    ...options.virtio.map(({ properties }) => properties.map("bus", busNumber)),
    ...implied.map(() => undefined),
  ]);

  const drives: Drive[] = [];
  const sharedFolders: SharedFolder[] = [];
  const rngs: VirtioPlug[] = [];
  const addDrive = (image: Properties, slot: number): void => {
    const isReadOnly = image.isOn("readonly") ?? image.isOn("read-only");
    const isSnapshot = image.isOn("snapshot") ?? options.snapshotsAll;
    drives.push({ path: image.required("file"), isReadOnly, isSnapshot, slot });
  };
  for (const [index, { driver, properties }] of options.virtio.entries()) {
    const slot = slots[index];
    if (driver === "virtio-blk-device") {
      addDrive(images.claim(properties.required("drive")), slot);
    } else if (driver === "virtio-9p-device") {
      const folder = folders.claim(properties.required("fsdev"));
      const tag = properties.required("mount_tag");
      sharedFolders.push({ path: folder.required("path"), tag, isReadOnly: folder.isOn("readonly"), slot });
    } else {
      properties.map("rng", (id) => sources.claim(id));
      rngs.push({ slot });
    }
  }
  for (const [index, image] of implied.entries()) {
    images.unclaimed.splice(images.unclaimed.indexOf(image), 1);
    addDrive(image, slots[options.virtio.length + index]);
  }
  images.requireAllClaimed("virtio-blk-device,drive");
  folders.requireAllClaimed("virtio-9p-device,mount_tag=TAG,fsdev");
  sources.requireAllClaimed("virtio-rng-device,rng");
  return { drives, sharedFolders, rngs, loaders: options.loaders };
}
