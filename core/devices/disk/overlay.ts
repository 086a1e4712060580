// Copies of a disk's blocks, in memory that every thread shares and that costs nothing until it is used.
// Callers hold the disk's lock, or keep the harts still.

import { WASM_PAGE_SIZE } from "../../memory/layout.ts";
import { alignUp } from "../../memory/struct.ts";

export const BLOCK_BYTES = 4096;
export const MAX_OVERLAY_BYTES = 2 * 2 ** 30;
/** The index of a larger disk would not fit beside the blocks. */
export const MAX_DISK_BYTES = 2 ** 40;

const HEADER = { COUNT: 0, IS_IN_USE: 1, HAS_OVERFLOWED: 2, TOUCHED: 3, WORDS: 4 } as const;

function layOut(diskBytes: number): { blocks: number; capacity: number; poolAt: number; pages: number } {
  const blocks = Math.ceil(diskBytes / BLOCK_BYTES);
  const capacity = Math.min(blocks, MAX_OVERLAY_BYTES / BLOCK_BYTES);
  const poolAt = alignUp(4 * (HEADER.WORDS + blocks + 3 * capacity), BLOCK_BYTES);
  return { blocks, capacity, poolAt, pages: Math.ceil((poolAt + capacity * BLOCK_BYTES) / WASM_PAGE_SIZE) };
}

export function overlayMemory(diskBytes: number): WebAssembly.Memory {
  const { pages } = layOut(diskBytes);
  return new WebAssembly.Memory({ initial: pages, maximum: pages, shared: true });
}

export class Overlay {
  private readonly header: Uint32Array;
  /** For each block of the disk, its place in the pool plus 1, or 0. */
  private readonly places: Uint32Array;
  /** For each place in the pool, its block. */
  private readonly owners: Uint32Array;
  /** The places written since `takeTouched`: as a list, and as a flag for each. */
  private readonly touched: Uint32Array;
  private readonly isTouched: Uint32Array;
  private readonly pool: Uint8Array;

  constructor({ buffer }: WebAssembly.Memory, diskBytes: number) {
    const { blocks, capacity, poolAt } = layOut(diskBytes);
    this.header = new Uint32Array(buffer, 0, HEADER.WORDS);
    this.places = new Uint32Array(buffer, 4 * HEADER.WORDS, blocks);
    [this.owners, this.touched, this.isTouched] = [0, 1, 2].map(
      (column) => new Uint32Array(buffer, 4 * (HEADER.WORDS + blocks + column * capacity), capacity),
    );
    this.pool = new Uint8Array(buffer, poolAt, capacity * BLOCK_BYTES);
  }

  get isInUse(): boolean {
    return this.header[HEADER.IS_IN_USE] !== 0;
  }

  get hasOverflowed(): boolean {
    return this.header[HEADER.HAS_OVERFLOWED] !== 0;
  }

  begin(): void {
    this.header[HEADER.IS_IN_USE] = 1;
  }

  /** The overlay's own bytes, and not a copy. */
  find(block: number): Uint8Array | undefined {
    const place = this.places[block];
    return place ? this.pool.subarray((place - 1) * BLOCK_BYTES, place * BLOCK_BYTES) : undefined;
  }

  /** Gives nothing when the overlay is full. */
  add(block: number, content: Uint8Array): Uint8Array | undefined {
    const place = this.header[HEADER.COUNT];
    if (place === this.owners.length) {
      this.header[HEADER.HAS_OVERFLOWED] = 1;
      return undefined;
    }
    this.pool.set(content, place * BLOCK_BYTES);
    this.owners[place] = block;
    this.places[block] = this.header[HEADER.COUNT] = place + 1;
    return this.find(block);
  }

  /** Notes a write to a block that the overlay has. */
  touch(block: number): void {
    const place = this.places[block] - 1;
    if (place < 0 || this.isTouched[place]) return;
    this.isTouched[place] = 1;
    this.touched[this.header[HEADER.TOUCHED]++] = place;
  }

  /** The blocks written since the last call. */
  takeTouched(): number[] {
    const places = [...this.touched.subarray(0, this.header[HEADER.TOUCHED])];
    for (const place of places) this.isTouched[place] = 0;
    this.header[HEADER.TOUCHED] = 0;
    return places.map((place) => this.owners[place]);
  }
}
