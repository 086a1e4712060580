// Guest RAM as devices, loaders and scripts reach it. Writes retire the TBs and QASIDs that they outdate.

import { hex } from "../describe.ts";
import { HOST_ENV, PAGE_SIZE, RAM_BASE } from "./layout.ts";
import type { SharedMemory } from "./shared.ts";

/** See physical.idef. */
export interface WriteGuard {
  beginWrite(env: number, offset: number, bytes: number): void;
  endWrite(env: number, offset: number, bytes: number): void;
}

export class OutsideRamError extends RangeError {
  override readonly name = "OutsideRamError";
}

export class PhysicalMemory {
  private readonly ram: Uint8Array;
  private readonly halves: Uint16Array;
  private readonly guard: WriteGuard;

  constructor(shared: SharedMemory, guard: WriteGuard) {
    this.ram = shared.ram;
    this.halves = new Uint16Array(shared.ram.buffer, shared.ram.byteOffset, shared.ram.length / 2);
    this.guard = guard;
  }

  contains(address: bigint | number, length: number): boolean {
    return (
      Number.isInteger(length) &&
      length >= 0 &&
      address >= RAM_BASE &&
      Number(address) - RAM_BASE + length <= this.ram.length
    );
  }

  private offsetOf(address: bigint | number, length: number): number {
    if (this.contains(address, length)) return Number(address) - RAM_BASE;
    const end = hex(RAM_BASE + this.ram.length);
    throw new OutsideRamError(
      `the ${length} bytes at ${hex(address)} are not in RAM, which is ${hex(RAM_BASE)} to ${end}`,
    );
  }

  /** An aligned halfword, in one piece even while a hart uses it. */
  load16(address: number): number {
    return Atomics.load(this.halves, this.offsetOf(address, 2) >>> 1);
  }

  store16(address: number, value: number): void {
    const offset = this.offsetOf(address, 2) & ~1;
    this.guard.beginWrite(HOST_ENV, offset, 2);
    Atomics.store(this.halves, offset >>> 1, value);
    this.guard.endWrite(HOST_ENV, offset, 2);
  }

  /** A copy. */
  read(address: bigint | number, length: number): Uint8Array {
    const offset = this.offsetOf(address, length);
    return this.ram.slice(offset, offset + length);
  }

  write(address: bigint | number, bytes: Uint8Array): void {
    const start = this.offsetOf(address, bytes.length);
    for (let done = 0; done < bytes.length; ) {
      const offset = start + done;
      const count = Math.min(bytes.length - done, PAGE_SIZE - (offset % PAGE_SIZE));
      this.guard.beginWrite(HOST_ENV, offset, count);
      this.ram.set(count === bytes.length ? bytes : bytes.subarray(done, done + count), offset);
      this.guard.endWrite(HOST_ENV, offset, count);
      done += count;
    }
  }
}
