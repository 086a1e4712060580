// The flags of a memory access, packed into one op parameter.

/** The low two bits hold log2 of the size in bytes. */
export const MEMOP_SIZE = 3;
export const MEMOP_SIGNED = 4;
/** The instruction has already changed something, so it cannot be started again from the top. */
export const MEMOP_NO_RESTART = 8;
/** The bytes are big-endian. Only for `qemu_ld` and `qemu_st`. */
export const MEMOP_SWAPPED = 16;

/** The flag of a byte swap that extends its result's sign. Without it the result is extended with zeros. */
export const BSWAP_SIGN_EXTENDS = 4;

export const memop = (bytes: number, signed = false): number => Math.log2(bytes) | (signed ? MEMOP_SIGNED : 0);
export const memopBytes = (flags: number): number => 1 << (flags & MEMOP_SIZE);

/** The operations of `atomic_rmw` and `qemu_rmw`; an op's parameter is an index into this list. */
export const RMW_OPERATIONS = ["xchg", "add", "and", "or", "xor"] as const;
export type RmwOperation = (typeof RMW_OPERATIONS)[number];
