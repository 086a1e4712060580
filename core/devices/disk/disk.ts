// The main thread's handle on a disk: opens and locks its image, and saves and restores what the guest changed.

import { createHash } from "node:crypto";
import { type BigIntStats, closeSync, openSync, statSync } from "node:fs";
import { resolve } from "node:path";
import { fileErrorReason } from "../../describe.ts";
import { inputError } from "../../errors.ts";
import type { SharedMemory } from "../../memory/shared.ts";
import { alignUp } from "../../memory/struct.ts";
import type { DeviceDescriptor } from "../device.ts";
import { BlockState } from "../virtio/block.ts";
import DiskFaults, { type ArmedDiskFault, type DiskFault, type DiskFaultsDescriptor, FAULTS_MODULE } from "./faults.ts";
import { DiskImage, type ImageSettings, SECTOR_BYTES } from "./image.ts";
import { lockImage } from "./lock.ts";
import { BLOCK_BYTES, MAX_DISK_BYTES, MAX_OVERLAY_BYTES, overlayMemory } from "./overlay.ts";

/** The content of each 4 KiB block that may differ from the disk's base, by the block's number. */
export type DiskChanges = ReadonlyMap<number, Uint8Array>;

const HASH_PIECE_BYTES = 1 << 20;

function checkImage(path: string, writes: boolean): BigIntStats {
  try {
    const stats = statSync(path, { bigint: true });
    if (!stats.isFile())
      throw new Error(`it is ${stats.isDirectory() ? "a folder" : "not a regular file"}; give a raw image`);
    if (stats.size === 0n) throw new Error("it is empty; copy it again, or give it a size with truncate -s 64M");
    if (stats.size > MAX_DISK_BYTES)
      throw new Error(`it is larger than ${MAX_DISK_BYTES / 2 ** 40} TiB; use a smaller one`);
    closeSync(openSync(path, writes ? "r+" : "r"));
    return stats;
  } catch (error) {
    throw inputError(`cannot open the disk image ${path}${writes ? " for writing" : ""}: ${fileErrorReason(error)}`);
  }
}

/** Checks and locks an image. Whatever has to be undone when the machine closes goes to `defer`. */
export function claimImage(
  path: string,
  isReadOnly: boolean,
  isSnapshot: boolean,
  defer: (undo: () => void) => void,
): ImageSettings {
  const writes = !isReadOnly && !isSnapshot;
  const stats = checkImage(path, writes);
  defer(lockImage(stats, writes, `the disk image ${path}`));
  const bytes = alignUp(Number(stats.size), SECTOR_BYTES);
  return { path: resolve(path), bytes, isReadOnly, isSnapshot, overlay: overlayMemory(bytes) };
}

/**
 * A snapshot drive's base is its image. Any other's is what its image held at the first call of `save`,
 * `restore` or `fingerprint`. Keep the harts still during those.
 */
export class Disk {
  readonly name: string;
  readonly path: string;
  readonly bytes: number;
  readonly descriptor: DiskFaultsDescriptor;
  private readonly image: DiskImage;
  private readonly faults: DiskFaults;
  /** What was last saved or restored. The disk differs from it only in the blocks touched since. */
  private latest: DiskChanges = new Map();
  private baseHash: string | undefined;

  constructor(shared: SharedMemory, { name, settings, lockAddress, stateAddress }: DeviceDescriptor) {
    const image = settings as ImageSettings;
    this.name = name;
    this.path = image.path;
    this.bytes = image.bytes;
    this.descriptor = { faultsModule: FAULTS_MODULE, lockAddress, faultsAddress: stateAddress + BlockState.at.faults };
    this.faults = new DiskFaults(shared, this.descriptor);
    this.image = new DiskImage(image);
  }

  inject(fault: DiskFault): ArmedDiskFault {
    return this.faults.inject(fault);
  }

  private fixBase(): void {
    this.image.overlay.begin();
    if (this.image.writesFile && this.image.overlay.hasOverflowed)
      throw inputError(
        `more than ${MAX_OVERLAY_BYTES / 2 ** 30} GiB of ${this.path} has changed, which is too much for a snapshot`,
      );
  }

  /** Shares each block that has not changed with the last result, and is that result when none has. */
  save(): DiskChanges {
    this.fixBase();
    const touched = this.image.overlay.takeTouched();
    if (touched.length === 0) return this.latest;
    const changes = new Map(this.latest);
    for (const block of touched) changes.set(block, this.image.read(block * BLOCK_BYTES, BLOCK_BYTES));
    this.latest = changes;
    return changes;
  }

  private check(block: number, content: Uint8Array): void {
    if (!Number.isInteger(block) || block < 0 || block * BLOCK_BYTES >= this.bytes || content.length !== BLOCK_BYTES)
      throw inputError(`the snapshot's changes do not fit the disk ${this.path}`);
    if (this.image.settings.isReadOnly)
      throw inputError(`the snapshot changes the disk ${this.path}, which is read-only`);
  }

  /** Makes the disk its base with these changes. Unless it is a snapshot drive, that rewrites the image. */
  restore(changes: DiskChanges): void {
    this.fixBase();
    const { image, latest } = this;
    const differing: number[] = [];
    if (changes !== latest) {
      for (const [block, content] of changes) {
        this.check(block, content);
        if (latest.get(block) !== content) differing.push(block);
      }
      for (const block of latest.keys()) if (!changes.has(block)) differing.push(block);
    }
    for (const block of new Set([...differing, ...image.overlay.takeTouched()])) {
      const position = block * BLOCK_BYTES;
      const content = changes.get(block) ?? image.readBase(position, BLOCK_BYTES);
      image.write(position, content.subarray(0, this.bytes - position));
    }
    image.overlay.takeTouched();
    this.latest = changes;
  }

  private hashWith(changes: DiskChanges): string {
    const hash = createHash("sha256");
    for (let at = 0; at < this.bytes; at += HASH_PIECE_BYTES) {
      const piece = this.image.readBase(at, Math.min(HASH_PIECE_BYTES, this.bytes - at));
      for (let offset = 0; offset < piece.length; offset += BLOCK_BYTES) {
        const changed = changes.get((at + offset) / BLOCK_BYTES);
        if (changed) piece.set(changed.subarray(0, piece.length - offset), offset);
      }
      hash.update(piece);
    }
    return hash.digest("hex");
  }

  /** A hash of what the disk would hold after restoring these changes. */
  fingerprint(changes: DiskChanges = new Map()): string {
    this.fixBase();
    if (changes.size > 0) return this.hashWith(changes);
    this.baseHash ??= this.hashWith(changes);
    return this.baseHash;
  }

  close(): void {
    this.image.close();
  }
}
