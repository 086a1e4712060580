// A queue of bytes in shared memory, with one writer and one reader at a time.

import { array, atomic, type Struct, struct, u8, u32, type View } from "../memory/struct.ts";

const fields = (capacity: number) => ({ written: atomic(u32), read: atomic(u32), data: array(u8, capacity) });
type RingStruct = Struct<ReturnType<typeof fields>>;

/** The capacity is a power of two. */
export const ringStruct = (capacity: number): RingStruct => struct("ByteRing", fields(capacity));

export class ByteRing {
  private readonly state: View<RingStruct>;
  private readonly data: Uint8Array;

  constructor(state: View<RingStruct>) {
    this.state = state;
    this.data = state.data;
  }

  get length(): number {
    return (this.state.written - this.state.read) >>> 0;
  }

  get room(): number {
    return this.data.length - this.length;
  }

  /** Returns how many of the bytes there was room for. */
  push(bytes: ArrayLike<number>): number {
    const count = Math.min(bytes.length, this.room);
    const { written } = this.state;
    for (let index = 0; index < count; index++) this.data[(written + index) & (this.data.length - 1)] = bytes[index];
    this.state.written = written + count;
    return count;
  }

  take(count = this.length): Uint8Array {
    const { read } = this.state;
    const bytes = new Uint8Array(Math.min(count, this.length));
    for (let index = 0; index < bytes.length; index++)
      bytes[index] = this.data[(read + index) & (this.data.length - 1)];
    this.state.read = read + bytes.length;
    return bytes;
  }
}
