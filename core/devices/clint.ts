// The core-local interruptor: a software interrupt and a timer for each hart. The registers lie in the
// harts themselves, since each hart compares its own timer with the clock.

import { struct } from "../memory/struct.ts";
import { LINE } from "../riscv/registers.ts";
import { type Device, defineDevice } from "./device.ts";

const MTIMECMP = 0x4000;
const MTIME = 0xbff8;
const NEVER = 2n ** 64n - 1n;

export default defineDevice({
  module: import.meta.url,
  state: struct("Clint", {}),
  create({ shared, clock }): Device {
    const { harts } = shared;

    function moveTimer(id: number): void {
      harts[id].timerMoved = 1;
      shared.wakeHart(id);
    }

    function readWide(offset: number): bigint {
      if (offset === MTIME) return BigInt(clock.now());
      return harts[(offset - MTIMECMP) / 8]?.mtimecmp ?? 0n;
    }

    function writeWide(offset: number, value: bigint): void {
      const hart = harts[(offset - MTIMECMP) / 8];
      if (hart) {
        hart.mtimecmp = value;
        moveTimer(hart.id);
      } else if (offset === MTIME) {
        // The clock counts in a double, which must have room to go on.
        clock.set(Number(BigInt.asUintN(52, value)));
        for (const { id } of harts) moveTimer(id);
      }
    }

    const halfShift = (offset: number): bigint => (offset & 4 ? 32n : 0n);
    return {
      readWide,
      writeWide,
      read(offset) {
        if (offset < MTIMECMP) return Number(((harts[offset / 4]?.lines ?? 0) & LINE.MACHINE_SOFTWARE) !== 0);
        return Number(BigInt.asUintN(32, readWide(offset & ~7) >> halfShift(offset)));
      },
      write(offset, _bytes, value) {
        if (offset >= MTIMECMP) {
          const shift = halfShift(offset);
          writeWide(offset & ~7, (readWide(offset & ~7) & ~(0xffff_ffffn << shift)) | (BigInt(value) << shift));
        } else if (harts[offset / 4]) {
          shared.setLines(offset / 4, LINE.MACHINE_SOFTWARE, (value & 1) === 1);
        }
      },
      reset() {
        for (const hart of harts) hart.mtimecmp = NEVER;
      },
    };
  },
});
