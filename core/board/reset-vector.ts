// The ROM that every hart starts in. It hands over as QEMU's does: a0 is the hart's ID, a1 the device
// tree's address, and a2 points just past the two addresses below, where firmware finds its own data.

export const RESET_VECTOR = 0x1000;

const CODE = [
  0x0000_0297, // auipc t0, 0
  0x0282_8613, // addi  a2, t0, 40
  0xf140_2573, // csrr  a0, mhartid
  0x0202_b583, // ld    a1, 32(t0)
  0x0182_b283, // ld    t0, 24(t0)
  0x0002_8067, // jr    t0
];

/** OpenSBI's `fw_dynamic_info`, version 2, which tells it where the kernel starts and in which mode. */
const DYNAMIC = { MAGIC: 0x4942_534fn, VERSION: 2n, SUPERVISOR_MODE: 1n, NO_OPTIONS: 0n, BOOT_HART: 0n } as const;

export function resetVector(entry: bigint, deviceTree: bigint, kernelEntry: bigint): Uint8Array {
  const { MAGIC, VERSION, SUPERVISOR_MODE, NO_OPTIONS, BOOT_HART } = DYNAMIC;
  const data = BigUint64Array.of(
    entry,
    deviceTree,
    MAGIC,
    VERSION,
    kernelEntry,
    SUPERVISOR_MODE,
    NO_OPTIONS,
    BOOT_HART,
  );
  return new Uint8Array([...new Uint8Array(Uint32Array.from(CODE).buffer), ...new Uint8Array(data.buffer)]);
}
