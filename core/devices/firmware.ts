// The host's half of the built-in firmware (see board/firmware.idef): a device with no registers, which
// holds the SBI's state, sets the harts up at reset, and reaches the console and the power switch.

import { MAX_HARTS } from "../limits.ts";
import { PAGE_FLAG } from "../memory/codes.ts";
import { PAGE_SHIFT } from "../memory/layout.ts";
import type { HartState } from "../memory/shared.ts";
import { array, guest, struct, u32, u64 } from "../memory/struct.ts";
import { LINE, PRIVILEGES } from "../riscv/registers.ts";
import { type Device, type DeviceContext, defineDevice } from "./device.ts";
import { FINISHER } from "./finisher.ts";
import { UART } from "./uart.ts";

/** The SBI's hart states. `CLAIMED` is ours: another hart is writing where this one will start. */
export const HSM = { STARTED: 0, STOPPED: 1, START_PENDING: 2, SUSPENDED: 4, CLAIMED: 0x100 } as const;

/** Each field has an entry for every hart. */
export const FirmwareState = struct("Firmware", {
  status: guest(array(u32, MAX_HARTS)),
  startAddress: guest(array(u64, MAX_HARTS)),
  argument: guest(array(u64, MAX_HARTS)),
  /** Remote fences that the hart has still to make. */
  fences: array(u32, MAX_HARTS),
  progress: guest(array(u32, MAX_HARTS)),
  position: guest(array(u32, MAX_HARTS)),
});

interface FirmwareSettings {
  readonly uart: number;
  readonly finisher: number;
  /** With the built-in SBI: where hart 0 enters the kernel, and the device tree's address. */
  readonly sbi?: { readonly entry: bigint; readonly deviceTree: bigint };
  /** Harts that start somewhere other than the reset vector. */
  readonly starts: readonly { readonly hart: number; readonly pc: bigint }[];
  /** The offset of `tohost` in RAM. */
  readonly tohost?: number;
}

const A1 = 11;
/** Every exception but an ecall from S or M mode. */
const DELEGATED_EXCEPTIONS = 0xb1ffn;
const SUPERVISOR_INTERRUPTS = 0x222n;
const CYCLE_TIME_INSTRET = 7n;
const FS_DIRTY = 3;
const MENVCFG_STCE = 1n << 63n;
const PMP_ALL_ADDRESSES = (1n << 54n) - 1n;
const PMP_NAPOT_RWX = 0x1f;

/** Leaves the hart as M-mode firmware leaves it for a kernel. */
function handOver(hart: HartState): void {
  hart.priv = PRIVILEGES.S;
  hart.medeleg = DELEGATED_EXCEPTIONS;
  hart.mideleg = SUPERVISOR_INTERRUPTS;
  hart.mcounteren = hart.scounteren = CYCLE_TIME_INSTRET;
  hart.floatStatus = FS_DIRTY;
  hart.menvcfg |= MENVCFG_STCE;
  hart.pmpaddr[0] = PMP_ALL_ADDRESSES;
  hart.pmpcfg[0] = PMP_NAPOT_RWX;
}

export default defineDevice({
  module: import.meta.url,
  state: FirmwareState,
  create({
    state,
    settings,
    shared,
    bus,
    halt,
    signal,
  }: DeviceContext<typeof FirmwareState, FirmwareSettings>): Device {
    const { uart, finisher, sbi, starts, tohost } = settings;

    function bootKernel(entry: bigint, deviceTree: bigint): void {
      const [first, ...others] = shared.harts;
      shared.harts.forEach(handOver);
      first.pc = entry;
      first.x[A1] = deviceTree;
      for (const hart of others) {
        state.status[hart.id] = HSM.STOPPED;
        hart.mie = BigInt(LINE.MACHINE_SOFTWARE);
        hart.isWaiting = 1;
      }
    }

    return {
      read: () => 0,
      write() {},
      reset() {
        if (sbi) bootKernel(sbi.entry, sbi.deviceTree);
        for (const { hart, pc } of starts) shared.harts[hart].pc = pc;
        if (tohost !== undefined) Atomics.or(shared.state.pageFlags, tohost >>> PAGE_SHIFT, PAGE_FLAG.BOARD);
      },
      hostFunctions: {
        consolePut: (_env, byte: number) => bus.write(uart + UART.DATA, 1, byte & 0xff),
        consoleGet: () => (bus.read(uart + UART.STATUS, 1) & UART.DATA_READY ? bus.read(uart + UART.DATA, 1) : -1),
        raiseLines: (_env, id: number, lines: number) => shared.setLines(id, lines, true),
        reboot: () => bus.write(finisher, 4, FINISHER.RESET),
        powerOff(_env, status: number) {
          halt();
          signal({ kind: "poweroff", status: status >>> 0 });
        },
      },
    };
  },
});
