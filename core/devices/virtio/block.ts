// virtio-blk on a raw image. A write is in the file before the guest sees it complete.

import { closeSync, fsyncSync, openSync, readSync, writeSync } from "node:fs";
import { type DeviceContext, defineDevice } from "../device.ts";
import { createTransport, type TransportSettings, TransportState, type VirtioBackend } from "./mmio.ts";
import { MAX_QUEUE_SIZE, QueueError, type Request } from "./queue.ts";

export interface BlockSettings extends TransportSettings {
  readonly path: string;
  readonly bytes: number;
  readonly isReadOnly: boolean;
}

const DEVICE_ID = 2;
const SECTOR_BYTES = 512;
const HEADER_BYTES = 16;
const ID_BYTES = 20;
/** A large request goes through the host in pieces of this size. */
const PIECE_BYTES = 1 << 20;
const FEATURE = { SEGMENT_MAX: 1n << 2n, READ_ONLY: 1n << 5n, FLUSH: 1n << 9n } as const;
const COMMAND = { READ: 0, WRITE: 1, FLUSH: 4, GET_ID: 8 } as const;
const STATUS = { OK: 0, IO_ERROR: 1, UNSUPPORTED: 2 } as const;

function createBackend({ path, bytes: imageBytes, isReadOnly }: BlockSettings): VirtioBackend {
  const sectors = Math.ceil(imageBytes / SECTOR_BYTES);
  const config = new DataView(new ArrayBuffer(16));
  config.setBigUint64(0, BigInt(sectors), true);
  config.setUint32(12, MAX_QUEUE_SIZE / 4 - 2, true);

  // Each thread opens the image for itself, since not every runtime shares descriptors between threads.
  let descriptor: number | undefined;
  const file = (): number => {
    descriptor ??= openSync(path, isReadOnly ? "r" : "r+");
    return descriptor;
  };

  function transfer({ readable, writable }: Request, writes: boolean, position: number): number {
    const length = writes ? readable.length - HEADER_BYTES : writable.length - 1;
    if ((writes && isReadOnly) || length % SECTOR_BYTES || position + length > sectors * SECTOR_BYTES)
      return STATUS.IO_ERROR;
    for (let done = 0; done < length; done += PIECE_BYTES) {
      const count = Math.min(PIECE_BYTES, length - done);
      const piece = writes ? readable.read(HEADER_BYTES + done, count) : new Uint8Array(count);
      for (let moved = 0; moved < count; ) {
        const rest = [file(), piece, moved, count - moved, position + done + moved] as const;
        const step = writes ? writeSync(...rest) : readSync(...rest);
        // The image may end within its last sector, and the rest of that reads as zeros.
        if (step === 0 && !writes) break;
        moved += step;
      }
      if (!writes) writable.write(done, piece);
    }
    return STATUS.OK;
  }

  function execute(request: Request): number {
    const header = new DataView(request.readable.read(0, HEADER_BYTES).buffer);
    const command = header.getUint32(0, true);
    if (command === COMMAND.READ || command === COMMAND.WRITE) {
      return transfer(request, command === COMMAND.WRITE, Number(header.getBigUint64(8, true)) * SECTOR_BYTES);
    }
    if (command === COMMAND.GET_ID)
      request.writable.write(0, new Uint8Array(Math.min(ID_BYTES, request.writable.length - 1)));
    else if (command !== COMMAND.FLUSH) return STATUS.UNSUPPORTED;
    else if (!isReadOnly) fsyncSync(file());
    return STATUS.OK;
  }

  return {
    deviceId: DEVICE_ID,
    features: FEATURE.SEGMENT_MAX | FEATURE.FLUSH | (isReadOnly ? FEATURE.READ_ONLY : 0n),
    config: new Uint8Array(config.buffer),
    handle(request) {
      if (request.writable.length === 0) throw new QueueError("a disk request has no room for its status");
      let status: number;
      try {
        status = execute(request);
      } catch (error) {
        if (error instanceof QueueError) throw error;
        status = STATUS.IO_ERROR;
      }
      request.writable.write(request.writable.length - 1, Uint8Array.of(status));
      return request.writable.length;
    },
    close() {
      if (descriptor !== undefined) closeSync(descriptor);
    },
  };
}

export default defineDevice({
  module: import.meta.url,
  state: TransportState,
  create: (context: DeviceContext<typeof TransportState, BlockSettings>) =>
    createTransport(context, createBackend(context.settings)),
});
