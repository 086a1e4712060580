// The limits that users can meet, in one place. It imports nothing, so any room may import it before core has loaded.

export const MAX_HARTS = 8;
export const MIN_RAM_BYTES = 1 << 20;
/** Guest RAM and the emulator's own tables share one 4 GiB Wasm memory. */
export const MAX_RAM_BYTES = 3 * 2 ** 30;
export const MAX_SEED = 2 ** 32 - 1;
/** A timer that is set for longer fires at once. */
export const MAX_TIMER_MILLISECONDS = 2 ** 31 - 1;
