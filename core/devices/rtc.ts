// The Goldfish real-time clock: nanoseconds since 1970, which advance with the guest's own clock.
// The board has no timers for devices, so an alarm goes off at the first access after it is due.

import { guest, struct, u32, u64 } from "../memory/struct.ts";
import { TICKS_PER_SECOND } from "../scheduler/clock.ts";
import { type Device, type DeviceContext, defineDevice } from "./device.ts";

const State = struct("Rtc", {
  /** The date when the guest's clock was 0. */
  start: guest(u64),
  /** The high half that goes with the next low half written, or the last one read. */
  timeHigh: guest(u32),
  alarmLow: guest(u32),
  alarmHigh: guest(u32),
  isArmed: guest(u32),
  isIrqEnabled: guest(u32),
  isIrqPending: guest(u32),
});

interface RtcSettings {
  /** The date at every reset, in milliseconds since 1970. By default it is the host's. */
  readonly startDate?: number;
}

const REGISTER = {
  TIME_LOW: 0x00,
  TIME_HIGH: 0x04,
  ALARM_LOW: 0x08,
  ALARM_HIGH: 0x0c,
  IRQ_ENABLED: 0x10,
  CLEAR_ALARM: 0x14,
  ALARM_STATUS: 0x18,
  CLEAR_INTERRUPT: 0x1c,
} as const;

const NANOSECONDS_PER_TICK = BigInt(1e9 / TICKS_PER_SECOND);

const join = (high: number, low: number): bigint => (BigInt(high) << 32n) | BigInt(low);

export default defineDevice({
  module: import.meta.url,
  state: State,
  create({ state, settings, clock, setIrq }: DeviceContext<typeof State, RtcSettings>): Device {
    const elapsed = (): bigint => BigInt(clock.now()) * NANOSECONDS_PER_TICK;
    const now = (): bigint => BigInt.asUintN(64, state.start + elapsed());

    function update(): void {
      if (state.isArmed && now() >= join(state.alarmHigh, state.alarmLow)) [state.isArmed, state.isIrqPending] = [0, 1];
      setIrq(state.isIrqEnabled !== 0 && state.isIrqPending !== 0);
    }

    function readTime(): number {
      const time = now();
      state.timeHigh = Number(time >> 32n);
      return Number(BigInt.asUintN(32, time));
    }

    const readers: Readonly<Record<number, () => number>> = {
      [REGISTER.TIME_LOW]: readTime,
      [REGISTER.TIME_HIGH]: () => state.timeHigh,
      [REGISTER.ALARM_LOW]: () => state.alarmLow,
      [REGISTER.ALARM_HIGH]: () => state.alarmHigh,
      [REGISTER.IRQ_ENABLED]: () => state.isIrqEnabled,
      [REGISTER.ALARM_STATUS]: () => state.isArmed,
    };

    const writers: Readonly<Record<number, (value: number) => void>> = {
      [REGISTER.TIME_LOW]: (value) => (state.start = join(state.timeHigh, value) - elapsed()),
      [REGISTER.TIME_HIGH]: (value) => (state.timeHigh = value),
      [REGISTER.ALARM_LOW]: (value) => ([state.alarmLow, state.isArmed] = [value, 1]),
      [REGISTER.ALARM_HIGH]: (value) => (state.alarmHigh = value),
      [REGISTER.IRQ_ENABLED]: (value) => (state.isIrqEnabled = value & 1),
      [REGISTER.CLEAR_ALARM]: () => (state.isArmed = 0),
      [REGISTER.CLEAR_INTERRUPT]: () => (state.isIrqPending = 0),
    };

    return {
      read(offset) {
        update();
        return readers[offset]?.() ?? 0;
      },
      write(offset, _bytes, value) {
        writers[offset]?.(value);
        update();
      },
      // The guest's clock starts again from 0 at a reset.
      reset() {
        state.start = BigInt(settings.startDate ?? Date.now()) * 1_000_000n;
      },
    };
  },
});
