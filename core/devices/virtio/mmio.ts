// The virtio-mmio transport, in its legacy version 1 and in version 2, for devices with one queue.
// A request is served at once, on the thread of the hart that announces it.

import { littleEndian } from "../../little-endian.ts";
import { guest, nested, struct, u32, u64 } from "../../memory/struct.ts";
import type { Device, DeviceContext } from "../device.ts";
import { MAX_QUEUE_SIZE, QueueError, QueueState, type Request, Virtqueue } from "./queue.ts";

export const TransportState = struct("VirtioMmio", {
  status: guest(u32),
  interrupts: guest(u32),
  deviceFeatureWord: guest(u32),
  driverFeatureWord: guest(u32),
  driverFeatures: guest(u64),
  selectedQueue: guest(u32),
  legacyPageSize: guest(u32),
  legacyPage: guest(u32),
  queue: guest(nested(QueueState)),
});

export interface TransportSettings {
  readonly isLegacy: boolean;
}

export interface VirtioBackend {
  readonly deviceId: number;
  readonly features: bigint;
  readonly config: Uint8Array;
  /** Gives the number of bytes written. */
  handle(request: Request): number;
  close?(): void;
}

const REGISTER = {
  MAGIC: 0x00,
  VERSION: 0x04,
  DEVICE_ID: 0x08,
  VENDOR_ID: 0x0c,
  DEVICE_FEATURES: 0x10,
  DEVICE_FEATURES_SELECT: 0x14,
  DRIVER_FEATURES: 0x20,
  DRIVER_FEATURES_SELECT: 0x24,
  LEGACY_PAGE_SIZE: 0x28,
  QUEUE_SELECT: 0x30,
  QUEUE_SIZE_MAX: 0x34,
  QUEUE_SIZE: 0x38,
  LEGACY_QUEUE_ALIGN: 0x3c,
  LEGACY_QUEUE_PAGE: 0x40,
  QUEUE_READY: 0x44,
  QUEUE_NOTIFY: 0x50,
  INTERRUPT_STATUS: 0x60,
  INTERRUPT_ACK: 0x64,
  STATUS: 0x70,
  QUEUE_DESCRIPTORS: 0x80,
  QUEUE_AVAILABLE: 0x90,
  QUEUE_USED: 0xa0,
  CONFIG: 0x100,
} as const;

const MAGIC = 0x7472_6976;
/** QEMU's, which xv6 insists on. */
const VENDOR = 0x554d_4551;
const FEATURE_INDIRECT = 1n << 28n;
const FEATURE_VERSION_1 = 1n << 32n;
const STATUS_NEEDS_RESET = 0x40;
const INTERRUPT = { USED: 1, CONFIG: 2 } as const;
const LEGACY_ALIGN = 4096;

/** What a write does, by register. */
type Writers = Readonly<Record<number, (value: number) => void>>;

/** Replaces the low or the high 32 bits. */
const withWord = (wide: bigint, word: number, value: number): bigint =>
  word > 1 ? wide : (wide & ~(0xffff_ffffn << BigInt(32 * word))) | (BigInt(value) << BigInt(32 * word));

/** With no backend it is an empty slot, whose device ID is 0. */
export function createTransport(
  context: DeviceContext<typeof TransportState, TransportSettings>,
  backend?: VirtioBackend,
): Device {
  const { state, settings, setIrq, ram, shared } = context;
  const { queue } = state;
  const virtqueue = new Virtqueue(queue, ram);
  const features = (backend?.features ?? 0n) | FEATURE_INDIRECT | (settings.isLegacy ? 0n : FEATURE_VERSION_1);

  function setInterrupts(bits: number): void {
    state.interrupts = bits;
    setIrq(bits !== 0);
  }

  function notify(): void {
    if (!backend || state.status & STATUS_NEEDS_RESET) return;
    try {
      if (virtqueue.serve(backend.handle)) setInterrupts(state.interrupts | INTERRUPT.USED);
    } catch (error) {
      if (!(error instanceof QueueError)) throw error;
      state.status |= STATUS_NEEDS_RESET;
      setInterrupts(state.interrupts | INTERRUPT.CONFIG);
    }
  }

  /** A legacy queue is one run of memory: descriptors, the available ring, and the used ring at the next boundary. */
  function placeLegacyQueue(page: number): void {
    const align = BigInt(queue.legacyAlign || LEGACY_ALIGN);
    state.legacyPage = page;
    queue.descriptors = BigInt(page) * BigInt(state.legacyPageSize);
    queue.available = queue.descriptors + BigInt(16 * queue.size);
    queue.used = ((queue.available + BigInt(6 + 2 * queue.size) + align - 1n) / align) * align;
    queue.isReady = Number(page !== 0);
  }

  function reset(): void {
    // A legacy driver gives the page size once, before its first reset.
    const { legacyPageSize } = state;
    shared.views.clearGuestState(TransportState, state.address);
    state.legacyPageSize = legacyPageSize;
    setInterrupts(0);
  }

  function setStatus(value: number): void {
    if (value === 0) reset();
    else state.status = value | (state.status & STATUS_NEEDS_RESET);
  }

  const addressWriters = (register: number, field: "descriptors" | "available" | "used"): Writers => ({
    [register]: (value) => (queue[field] = withWord(queue[field], 0, value)),
    [register + 4]: (value) => (queue[field] = withWord(queue[field], 1, value)),
  });
  const legacyQueueWriters: Writers = {
    [REGISTER.LEGACY_QUEUE_ALIGN]: (value) => (queue.legacyAlign = value),
    [REGISTER.LEGACY_QUEUE_PAGE]: placeLegacyQueue,
  };
  const modernQueueWriters: Writers = {
    [REGISTER.QUEUE_READY]: (value) => (queue.isReady = value & 1),
    ...addressWriters(REGISTER.QUEUE_DESCRIPTORS, "descriptors"),
    ...addressWriters(REGISTER.QUEUE_AVAILABLE, "available"),
    ...addressWriters(REGISTER.QUEUE_USED, "used"),
  };
  const queueWriters: Writers = {
    [REGISTER.QUEUE_SIZE]: (value) => (queue.size = Math.min(value, MAX_QUEUE_SIZE)),
    ...(settings.isLegacy ? legacyQueueWriters : modernQueueWriters),
  };
  const writers: Writers = {
    [REGISTER.DEVICE_FEATURES_SELECT]: (value) => (state.deviceFeatureWord = value),
    [REGISTER.DRIVER_FEATURES]: (value) =>
      (state.driverFeatures = withWord(state.driverFeatures, state.driverFeatureWord, value)),
    [REGISTER.DRIVER_FEATURES_SELECT]: (value) => (state.driverFeatureWord = value),
    [REGISTER.LEGACY_PAGE_SIZE]: (value) => (state.legacyPageSize = value),
    [REGISTER.QUEUE_SELECT]: (value) => (state.selectedQueue = value),
    [REGISTER.QUEUE_NOTIFY]: notify,
    [REGISTER.INTERRUPT_ACK]: (value) => setInterrupts(state.interrupts & ~value),
    [REGISTER.STATUS]: setStatus,
  };

  const ofQueue = (read: () => number) => (): number => (state.selectedQueue === 0 ? read() : 0);
  const readers: Readonly<Record<number, () => number>> = {
    [REGISTER.MAGIC]: () => MAGIC,
    [REGISTER.VERSION]: () => (settings.isLegacy ? 1 : 2),
    [REGISTER.DEVICE_ID]: () => backend?.deviceId ?? 0,
    [REGISTER.VENDOR_ID]: () => VENDOR,
    [REGISTER.DEVICE_FEATURES]: () =>
      Number(BigInt.asUintN(32, features >> BigInt(32 * Math.min(state.deviceFeatureWord, 2)))),
    [REGISTER.QUEUE_SIZE_MAX]: ofQueue(() => MAX_QUEUE_SIZE),
    [REGISTER.LEGACY_QUEUE_PAGE]: ofQueue(() => state.legacyPage),
    [REGISTER.QUEUE_READY]: ofQueue(() => queue.isReady),
    [REGISTER.INTERRUPT_STATUS]: () => state.interrupts,
    [REGISTER.STATUS]: () => state.status,
  };

  return {
    read(offset, bytes) {
      if (offset < REGISTER.CONFIG) return readers[offset]?.() ?? 0;
      const start = offset - REGISTER.CONFIG;
      return backend ? littleEndian(backend.config.subarray(start, start + bytes)) : 0;
    },
    write(offset, _bytes, value) {
      if (offset in writers) writers[offset](value);
      else if (state.selectedQueue === 0) queueWriters[offset]?.(value);
    },
    close: () => backend?.close?.(),
  };
}
