// The guest's handles on files. Any hart's thread may serve the next request, so a handle is no host
// descriptor but a path in shared memory, and is saved with the rest of the guest's state.

import { array, struct, u8, u16, u32, type View } from "../../memory/struct.ts";
import { refuse } from "./wire.ts";

const MAX_FIDS = 8192;
const HEAP_BYTES = 384 << 10;
const MAX_PATH_BYTES = 4096;

/** The first `count` entries are in use. Their paths lie in `heap`, which is compacted when it is full. */
export const FidState = struct("Fids", {
  count: u32,
  heapUsed: u32,
  numbers: array(u32, MAX_FIDS),
  starts: array(u32, MAX_FIDS),
  lengths: array(u16, MAX_FIDS),
  accesses: array(u8, MAX_FIDS),
  heap: array(u8, HEAP_BYTES),
});

/** What a fid was opened for. */
export const ACCESS = { NONE: 0, READ: 1, WRITE: 2, APPEND: 4 } as const;

export interface Fid {
  /** From the folder's root, which is "". */
  readonly path: string;
  readonly access: number;
}

export class Fids {
  private readonly state: View<typeof FidState>;

  constructor(state: View<typeof FidState>) {
    this.state = state;
  }

  private indexOf(number: number): number {
    return this.state.numbers.subarray(0, this.state.count).indexOf(number);
  }

  private pathBytes(index: number): Uint8Array {
    const { heap, starts, lengths } = this.state;
    return heap.slice(starts[index], starts[index] + lengths[index]);
  }

  private at(index: number): Fid {
    return { path: Buffer.from(this.pathBytes(index)).toString(), access: this.state.accesses[index] };
  }

  has(number: number): boolean {
    return this.indexOf(number) >= 0;
  }

  get(number: number): Fid {
    const index = this.indexOf(number);
    return index < 0 ? refuse("EBADF") : this.at(index);
  }

  all(): [number: number, fid: Fid][] {
    return Array.from(this.state.numbers.subarray(0, this.state.count), (number, index) => [number, this.at(index)]);
  }

  private store(index: number, path: Uint8Array): void {
    const { state } = this;
    state.heap.set(path, state.heapUsed);
    state.starts[index] = state.heapUsed;
    state.lengths[index] = path.length;
    state.heapUsed += path.length;
  }

  private compact(): void {
    const paths = Array.from({ length: this.state.count }, (_, index) => this.pathBytes(index));
    this.state.heapUsed = 0;
    for (const [index, path] of paths.entries()) this.store(index, path);
  }

  set(number: number, { path, access }: Fid): void {
    const { state } = this;
    const bytes = Buffer.from(path);
    if (bytes.length > MAX_PATH_BYTES) refuse("ENAMETOOLONG");
    if (state.heapUsed + bytes.length > HEAP_BYTES) this.compact();
    const found = this.indexOf(number);
    if (state.heapUsed + bytes.length > HEAP_BYTES || (found < 0 && state.count === MAX_FIDS)) refuse("ENFILE");
    const index = found < 0 ? state.count++ : found;
    state.numbers[index] = number;
    state.accesses[index] = access;
    this.store(index, bytes);
  }

  /** Gives the fid that it was. */
  delete(number: number): Fid {
    const { state } = this;
    const [fid, index] = [this.get(number), this.indexOf(number)];
    const last = --state.count;
    for (const column of [state.numbers, state.starts, state.lengths, state.accesses]) column[index] = column[last];
    return fid;
  }

  /** Follows a rename, also of a folder above the file. */
  move(from: string, to: string): void {
    for (const [number, { path, access }] of this.all()) {
      if (path === from || path.startsWith(`${from}/`))
        this.set(number, { path: to + path.slice(from.length), access });
    }
  }

  clear(): void {
    this.state.count = this.state.heapUsed = 0;
  }
}
