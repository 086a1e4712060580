// A split virtqueue. Everything in it comes from the guest, so every index, length and address is checked.

import { MAX_RAM_BYTES } from "../../limits.ts";
import type { PhysicalMemory } from "../../memory/physical.ts";
import { guest, struct, u32, u64, type View } from "../../memory/struct.ts";

export const MAX_QUEUE_SIZE = 1024;

export const QueueState = struct("Virtqueue", {
  size: guest(u32),
  isReady: guest(u32),
  descriptors: guest(u64),
  available: guest(u64),
  used: guest(u64),
  /** The device's own cursor: the guest's index only says how far it may go. */
  cursor: guest(u32),
  legacyAlign: guest(u32),
});

/** The guest broke the protocol. The device stops until it is reset. */
export class QueueError extends Error {}

/** Buffers may overlap, so without a limit one notification could keep the host copying for hours. */
const MAX_BYTES_IN_FLIGHT = MAX_RAM_BYTES;
const DESCRIPTOR = { BYTES: 16, ADDRESS: 0, LENGTH: 8, FLAGS: 12, NEXT: 14 } as const;
/** Both rings have this header. Their entries differ in size. */
const RING = { FLAGS: 0, INDEX: 2, ENTRIES: 4 } as const;
const [AVAILABLE_ENTRY_BYTES, USED_ENTRY_BYTES] = [2, 8];
const FLAG = { NEXT: 1, WRITE: 2, INDIRECT: 4 } as const;
const AVAILABLE_NO_INTERRUPT = 1;

interface Span {
  readonly address: number;
  readonly length: number;
}

const viewOf = (bytes: Uint8Array): DataView => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

/** Scattered pieces of guest RAM, seen as one run of bytes. */
class Buffers {
  readonly length: number;
  private readonly ram: PhysicalMemory;
  private readonly spans: readonly Span[];

  constructor(ram: PhysicalMemory, spans: readonly Span[]) {
    this.ram = ram;
    this.spans = spans;
    this.length = spans.reduce((sum, span) => sum + span.length, 0);
  }

  private visit(start: number, length: number, piece: (address: number, from: number, to: number) => void): void {
    if (start < 0 || start + length > this.length) throw new QueueError("a request's buffers are too short");
    let position = 0;
    for (const span of this.spans) {
      const [from, to] = [Math.max(start, position), Math.min(start + length, position + span.length)];
      if (from < to) piece(span.address + from - position, from - start, to - start);
      position += span.length;
    }
  }

  read(start: number, length: number): Uint8Array {
    const bytes = new Uint8Array(Math.min(length, this.length));
    this.visit(start, length, (address, from, to) => bytes.set(this.ram.read(address, to - from), from));
    return bytes;
  }

  write(start: number, bytes: Uint8Array): void {
    this.visit(start, bytes.length, (address, from, to) => this.ram.write(address, bytes.subarray(from, to)));
  }
}

export interface Request {
  readonly readable: Buffers;
  readonly writable: Buffers;
}

export class Virtqueue {
  private readonly state: View<typeof QueueState>;
  private readonly ram: PhysicalMemory;

  constructor(state: View<typeof QueueState>, ram: PhysicalMemory) {
    this.state = state;
    this.ram = ram;
  }

  private checked(address: number, length: number): number {
    if (!this.ram.contains(address, length)) throw new QueueError("a queue or buffer lies outside RAM");
    return address;
  }

  private read(address: number, length: number): DataView {
    return viewOf(this.ram.read(this.checked(address, length), length));
  }

  /** Another hart may be using a ring's flags and index, so those are read and written in one piece. */
  private ringField(address: number): number {
    if (address % 2) throw new QueueError("a ring is misaligned");
    return this.checked(address, 2);
  }

  private gather(head: number): Request {
    const [readable, writable]: Span[][] = [[], []];
    let [table, entries, index] = [Number(this.state.descriptors), this.state.size, head];
    let isIndirect = false;
    for (let seen = 0; ; seen++) {
      if (index >= entries || seen > MAX_QUEUE_SIZE)
        throw new QueueError("a descriptor chain loops or leaves its table");
      const descriptor = this.read(table + index * DESCRIPTOR.BYTES, DESCRIPTOR.BYTES);
      const address = Number(descriptor.getBigUint64(DESCRIPTOR.ADDRESS, true));
      const length = descriptor.getUint32(DESCRIPTOR.LENGTH, true);
      const flags = descriptor.getUint16(DESCRIPTOR.FLAGS, true);
      if (flags & FLAG.INDIRECT) {
        if (isIndirect) throw new QueueError("an indirect table holds another");
        [table, entries, index, isIndirect] = [address, Math.floor(length / DESCRIPTOR.BYTES), 0, true];
        continue;
      }
      if (length > 0)
        (flags & FLAG.WRITE ? writable : readable).push({ address: this.checked(address, length), length });
      if (!(flags & FLAG.NEXT))
        return { readable: new Buffers(this.ram, readable), writable: new Buffers(this.ram, writable) };
      index = descriptor.getUint16(DESCRIPTOR.NEXT, true);
    }
  }

  private complete(head: number, written: number): void {
    const { state, ram } = this;
    const used = Number(state.used);
    const slot = state.cursor % state.size;
    state.cursor = (state.cursor + 1) & 0xffff;
    const entry = this.checked(used + RING.ENTRIES + USED_ENTRY_BYTES * slot, USED_ENTRY_BYTES);
    ram.write(entry, new Uint8Array(Uint32Array.of(head, written).buffer));
    ram.store16(this.ringField(used + RING.INDEX), state.cursor);
  }

  /** Serves the requests that are waiting; `handle` gives the bytes written. Says whether to interrupt the guest. */
  serve(handle: (request: Request) => number): boolean {
    const { state } = this;
    if (!state.isReady || state.size === 0) return false;
    const available = Number(state.available);
    const waiting = (this.ram.load16(this.ringField(available + RING.INDEX)) - state.cursor) & 0xffff;
    if (waiting > state.size) throw new QueueError("more requests are offered than the queue holds");
    for (let served = 0, bytes = 0; served < waiting; served++) {
      const entry = available + RING.ENTRIES + AVAILABLE_ENTRY_BYTES * (state.cursor % state.size);
      const head = this.read(entry, AVAILABLE_ENTRY_BYTES).getUint16(0, true);
      const request = this.gather(head);
      bytes += request.readable.length + request.writable.length;
      if (bytes > MAX_BYTES_IN_FLIGHT) throw new QueueError("the requests in flight are larger than any RAM");
      this.complete(head, handle(request));
    }
    return waiting > 0 && !(this.ram.load16(this.ringField(available + RING.FLAGS)) & AVAILABLE_NO_INTERRUPT);
  }
}
