// The public part of the board and its devices.

export type { DeviceType, Placement } from "../devices/device.ts";
export type { Disk, DiskChanges } from "../devices/disk/disk.ts";
export type { ArmedDiskFault, DiskFault, DiskFaultsDescriptor, default as DiskFaults } from "../devices/disk/faults.ts";
export { DEMO_GUEST } from "./boot.ts";
export { type PlacedDevice, place as placeDevice, placeClosure } from "./placement.ts";
export { Board } from "./service.ts";
export type { BoardSettings, Drive, Loader, SharedFolder, VirtioPlug } from "./settings.ts";
export type { Symbols } from "./symbols.ts";
