// Drives a paused machine's devices as a guest's drivers would, through their registers and its RAM.

import * as assert from "uvu/assert";
import { Bus } from "../../core/devices/bus.ts";
import { loadDeviceTypes } from "../../core/devices/device.ts";
import { InputError } from "../../core/index.ts";
import { Hart, HOST_ENV } from "../../core/memory/layout.ts";
import { Dice } from "./dice.ts";
import { openBareMachine } from "./machines.ts";

export const [UART, PLIC, CLINT, RTC] = [0x1000_0000, 0x0c00_0000, 0x0200_0000, 0x10_1000];
export const virtioBase = (slot) => 0x1000_1000 + slot * 0x1000;

/** A seeded source of whole numbers below a limit. */
export function seededRandom(seed) {
  const dice = new Dice(seed);
  return (limit = 2 ** 32) => dice.below(limit);
}

/** Little-endian bytes from `[width, value]` pairs, texts with a 16-bit length, and plain bytes. */
export function pack(...fields) {
  const encode = (field) => {
    if (typeof field === "string") return pack([2, Buffer.byteLength(field)], Buffer.from(field));
    if (!Array.isArray(field)) return field;
    return new Uint8Array(BigUint64Array.of(BigInt(field[1])).buffer, 0, field[0]);
  };
  return Buffer.concat(fields.map(encode));
}

export async function assertRefused(options, pattern) {
  const outcome = await openBareMachine(options).then(
    (machine) => machine.close(),
    (error) => error,
  );
  assert.instance(outcome, InputError, `no refusal like ${pattern}: ${outcome}`);
  assert.match(outcome.message, pattern);
}

/** A machine, with `read` and `write` for its devices' registers. */
export async function openBoard(options = {}) {
  const machine = await openBareMachine(options);
  const { shared, gate, memory: ram } = machine.inspector;
  const { devices } = machine.board;
  const bus = new Bus(devices, await loadDeviceTypes(devices), {
    shared,
    ram,
    clock: gate.clock,
    signal() {},
    halt() {},
  });
  const host = shared.views.at(Hart, HOST_ENV);
  return {
    machine,
    read: (address, bytes = 4) => (bus.readFor(HOST_ENV, address, bytes) ? Number(host.ioValue) : undefined),
    write(address, value, bytes = 4) {
      host.ioValue = BigInt(value);
      return bus.writeFor(HOST_ENV, address, bytes);
    },
    async close() {
      bus.close();
      await machine.close();
    },
  };
}

export const QUEUE = { SIZE: 16, TABLE: 0x8010_0000, AVAILABLE: 0x8010_0100, USED: 0x8010_1000, DATA: 0x8011_0000 };
export const [NEXT, WRITE, INDIRECT] = [1, 2, 4];

/** Resets the device in a slot and sets its queue up, in whichever version of virtio-mmio it has. */
export function virtioDriver({ machine: { memory }, read, write }, slot = 7) {
  const base = virtioBase(slot);
  const set = (offset, value) => write(base + offset, value);
  memory.write(QUEUE.TABLE, new Uint8Array(0x2000));
  set(0x70, 0);
  set(0x38, QUEUE.SIZE);
  if (read(base + 4) === 1) {
    set(0x28, 4096);
    set(0x40, QUEUE.TABLE / 4096);
  } else {
    set(0x80, QUEUE.TABLE);
    set(0x90, QUEUE.AVAILABLE);
    set(0xa0, QUEUE.USED);
    set(0x44, 1);
  }
  set(0x70, 0xf);

  let offered = 0;
  const view = (address, length) => Buffer.from(memory.read(address, length));
  const driver = {
    get: (offset, bytes) => read(base + offset, bytes),
    set,
    describe(index, address, length, flags, next = index + 1) {
      memory.write(QUEUE.TABLE + 16 * index, pack([8, address], [4, length], [2, flags], [2, next]));
    },
    offer(head) {
      memory.write(QUEUE.AVAILABLE + 4 + 2 * (offered++ % QUEUE.SIZE), pack([2, head]));
      memory.write(QUEUE.AVAILABLE + 2, pack([2, offered]));
    },
    notify: () => set(0x50, 0),
    usedCount: () => view(QUEUE.USED + 2, 2).readUInt16LE(),
    used(nth) {
      const element = view(QUEUE.USED + 4 + 8 * (nth % QUEUE.SIZE), 8);
      return { head: element.readUInt32LE(), length: element.readUInt32LE(4) };
    },
    needsReset: () => (read(base + 0x70) & 0x40) !== 0,
    /** Sends `bytes` with room for an answer, and gives the answer. */
    request(bytes, room) {
      const answerAt = QUEUE.DATA + bytes.length;
      memory.write(QUEUE.DATA, bytes);
      driver.describe(0, QUEUE.DATA, bytes.length, NEXT);
      driver.describe(1, answerAt, room, WRITE);
      driver.offer(0);
      driver.notify();
      return driver.needsReset() ? undefined : view(answerAt, driver.used(offered - 1).length);
    },
  };
  return driver;
}

export const diskHeader = (command, sector) => pack([4, command], [4, 0], [8, sector]);

/** `write` and `flush` give the request's status, and `read` the data, or the status if that is not 0. */
export function diskDriver(board, slot = 7) {
  const driver = virtioDriver(board, slot);
  return {
    ...driver,
    write: (sector, data) => driver.request(pack(diskHeader(1, sector), data), 1)[0],
    flush: () => driver.request(diskHeader(4, 0), 1)[0],
    read(sector, length = 512) {
      const answer = driver.request(diskHeader(0, sector), length + 1);
      return answer[length] || answer.subarray(0, length);
    },
  };
}
