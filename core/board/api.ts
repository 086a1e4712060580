// The public part of the board and its devices.

export { DEMO_GUEST } from "./boot.ts";
export { Board } from "./service.ts";
export type { BoardSettings, Drive, Loader, SharedFolder, VirtioPlug } from "./settings.ts";
export type { Symbols } from "./symbols.ts";
export { VIRTIO_SLOTS } from "./virt.ts";
