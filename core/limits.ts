// The limits of a machine, in one place.

export const MAX_HARTS = 8;
export const MIN_RAM_BYTES = 1 << 20;
/** Guest RAM and the emulator's own tables share one 4 GiB Wasm memory. */
export const MAX_RAM_BYTES = 3 * 2 ** 30;
