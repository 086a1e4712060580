// One thread's access to a raw disk image. Its overlay serves in one of two ways: for a snapshot drive it
// takes the guest's writes, and for any other it keeps what those writes replace, once a snapshot needs that.

import { closeSync, fsyncSync, openSync, readSync, writeSync } from "node:fs";
import { BLOCK_BYTES, Overlay } from "./overlay.ts";

export const SECTOR_BYTES = 512;

export interface ImageSettings {
  readonly path: string;
  /** Whole sectors. The file may end within the last one, and the rest of that reads as zeros. */
  readonly bytes: number;
  readonly isReadOnly: boolean;
  readonly isSnapshot: boolean;
  readonly overlay: WebAssembly.Memory;
}

export class DiskImage {
  readonly overlay: Overlay;
  readonly settings: ImageSettings;
  /** Otherwise the file is only read. */
  readonly writesFile: boolean;
  private file: number | undefined;

  constructor(settings: ImageSettings) {
    this.settings = settings;
    this.overlay = new Overlay(settings.overlay, settings.bytes);
    this.writesFile = !settings.isReadOnly && !settings.isSnapshot;
    // Each thread opens the image for itself, since not every runtime shares descriptors between threads.
    this.file = openSync(settings.path, this.writesFile ? "r+" : "r");
  }

  private get descriptor(): number {
    if (this.file === undefined) throw new Error(`the disk ${this.settings.path} is closed`);
    return this.file;
  }

  private readFile(position: number, length: number): Uint8Array {
    const bytes = new Uint8Array(length);
    for (let done = 0, step = -1; done < length && step !== 0; done += step)
      step = readSync(this.descriptor, bytes, done, length - done, position + done);
    return bytes;
  }

  /** Visits the part of `bytes`, which lie at `position`, that falls in each block. */
  private eachBlock(
    position: number,
    bytes: Uint8Array,
    visit: (block: number, at: number, part: Uint8Array) => void,
  ): void {
    for (let done = 0; done < bytes.length; ) {
      const at = (position + done) % BLOCK_BYTES;
      const part = bytes.subarray(done, done + BLOCK_BYTES - at);
      visit(Math.floor((position + done) / BLOCK_BYTES), at, part);
      done += part.length;
    }
  }

  /** The file's bytes, but the overlay's where it has any. */
  private readThroughOverlay(position: number, length: number): Uint8Array {
    const bytes = this.readFile(position, length);
    this.eachBlock(position, bytes, (block, at, part) => {
      const kept = this.overlay.find(block);
      if (kept) part.set(kept.subarray(at, at + part.length));
    });
    return bytes;
  }

  read(position: number, length: number): Uint8Array {
    return this.writesFile ? this.readFile(position, length) : this.readThroughOverlay(position, length);
  }

  /** What the disk held before the overlay came into use. */
  readBase(position: number, length: number): Uint8Array {
    return this.writesFile ? this.readThroughOverlay(position, length) : this.readFile(position, length);
  }

  /** Comes before every write to a block. */
  private keep(block: number): Uint8Array | undefined {
    const kept = this.overlay.find(block) ?? this.overlay.add(block, this.readFile(block * BLOCK_BYTES, BLOCK_BYTES));
    this.overlay.touch(block);
    return kept;
  }

  write(position: number, bytes: Uint8Array): void {
    if (!this.writesFile) {
      this.eachBlock(position, bytes, (block, at, part) => {
        const kept = this.keep(block);
        if (!kept) throw new Error("the overlay is full");
        kept.set(part, at);
      });
      return;
    }
    if (this.overlay.isInUse) this.eachBlock(position, bytes, (block) => this.keep(block));
    for (let done = 0; done < bytes.length; )
      done += writeSync(this.descriptor, bytes, done, bytes.length - done, position + done);
  }

  flush(): void {
    if (this.writesFile) fsyncSync(this.descriptor);
  }

  close(): void {
    if (this.file !== undefined) closeSync(this.file);
    this.file = undefined;
  }
}
