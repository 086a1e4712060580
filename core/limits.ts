// The limits that users can meet, in one place. It imports nothing, so any room may import it before core has loaded.

export const MAX_HARTS = 8;
export const MIN_RAM_BYTES = 1 << 20;
/** Guest RAM and the emulator's own tables share one 4 GiB Wasm memory. */
export const MAX_RAM_BYTES = 3 * 2 ** 30;
export const VIRTIO_SLOTS = 8;
export const MAX_SEED = 2 ** 32 - 1;
/** A timer that is set for longer fires at once. */
export const MAX_TIMER_MILLISECONDS = 2 ** 31 - 1;

/** Of console output that no wait has consumed, only the latest is kept. */
export const MAX_UNREAD_CHARACTERS = 1 << 22;

/** Scripts, plugins and other users of hooks at one time. Each has a bit in a 32-bit mask. */
export const MAX_HOOK_CLIENTS = 31;
/** The fields by which one `count` groups. */
export const MAX_COUNT_KEYS = 6;

/** For each file of a script or a plugin. */
export const MAX_SCRIPT_BYTES = 8 << 20;
export const DEFAULT_SCRIPT_MEMORY_BYTES = 256 << 20;
export const MIN_SCRIPT_MEMORY_BYTES = 16 << 20;
export const MAX_SCRIPT_MEMORY_BYTES = 2 ** 31;
/** Less than the engine that runs QuickJS allows, so that it is QuickJS which notices. */
export const SCRIPT_STACK_BYTES = 200 << 10;
/** How long a callback may run, and a script between two awaits. */
export const DEFAULT_CALLBACK_MILLISECONDS = 5000;
export const MAX_SCRIPT_SNAPSHOTS = 1000;
