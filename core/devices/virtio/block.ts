// virtio-blk on a raw image. A write is in the file before the guest sees it complete, a flush is an
// fsync, and an error of the host's fails the request.

import { guest, nested, struct, type View } from "../../memory/struct.ts";
import { type DeviceContext, defineDevice } from "../device.ts";
import { FaultState, faultsOfRequest } from "../disk/faults.ts";
import { DiskImage, type ImageSettings, SECTOR_BYTES } from "../disk/image.ts";
import { createTransport, type TransportSettings, TransportState, type VirtioBackend } from "./mmio.ts";
import { MAX_QUEUE_SIZE, QueueError, type Request } from "./queue.ts";

export const BlockState = struct("VirtioBlock", {
  transport: guest(nested(TransportState)),
  faults: nested(FaultState),
});

const DEVICE_ID = 2;
const HEADER = { BYTES: 16, COMMAND: 0, SECTOR: 8 } as const;
const CONFIG = { BYTES: 16, CAPACITY: 0, SEGMENT_MAX: 12 } as const;
const ID_BYTES = 20;
/** A large request goes through the host in pieces of this size. */
const PIECE_BYTES = 1 << 20;
const FEATURE = { SEGMENT_MAX: 1n << 2n, READ_ONLY: 1n << 5n, FLUSH: 1n << 9n } as const;
const COMMAND = { READ: 0, WRITE: 1, FLUSH: 4, GET_ID: 8 } as const;
const STATUS = { OK: 0, IO_ERROR: 1, UNSUPPORTED: 2 } as const;

function createBackend(settings: ImageSettings, faults: View<typeof FaultState>): VirtioBackend {
  const image = new DiskImage(settings);
  const config = new DataView(new ArrayBuffer(CONFIG.BYTES));
  config.setBigUint64(CONFIG.CAPACITY, BigInt(settings.bytes / SECTOR_BYTES), true);
  config.setUint32(CONFIG.SEGMENT_MAX, MAX_QUEUE_SIZE / 4 - 2, true);

  function transfer({ readable, writable }: Request, writes: boolean, position: number): number {
    const length = writes ? readable.length - HEADER.BYTES : writable.length - 1;
    if ((writes && settings.isReadOnly) || length % SECTOR_BYTES || position + length > settings.bytes)
      return STATUS.IO_ERROR;
    const fired = faultsOfRequest(faults, writes ? "write" : "read");
    if (fired.some(({ fails }) => fails)) return STATUS.IO_ERROR;
    for (let done = 0; done < length; done += PIECE_BYTES) {
      const count = Math.min(PIECE_BYTES, length - done);
      const piece = writes ? readable.read(HEADER.BYTES + done, count) : image.read(position + done, count);
      // A typed array ignores the flips that belong to another piece.
      for (const { bit } of fired) piece[(Math.floor(bit / 8) % length) - done] ^= 1 << (bit % 8);
      if (writes) image.write(position + done, piece);
      else writable.write(done, piece);
    }
    return STATUS.OK;
  }

  function execute(request: Request): number {
    const header = new DataView(request.readable.read(0, HEADER.BYTES).buffer);
    const command = header.getUint32(HEADER.COMMAND, true);
    if (command === COMMAND.READ || command === COMMAND.WRITE) {
      const sector = Number(header.getBigUint64(HEADER.SECTOR, true));
      return transfer(request, command === COMMAND.WRITE, sector * SECTOR_BYTES);
    }
    if (command === COMMAND.GET_ID)
      request.writable.write(0, new Uint8Array(Math.min(ID_BYTES, request.writable.length - 1)));
    else if (command === COMMAND.FLUSH) image.flush();
    else return STATUS.UNSUPPORTED;
    return STATUS.OK;
  }

  return {
    deviceId: DEVICE_ID,
    features: FEATURE.SEGMENT_MAX | FEATURE.FLUSH | (settings.isReadOnly ? FEATURE.READ_ONLY : 0n),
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
    close: () => image.close(),
  };
}

export default defineDevice({
  module: import.meta.url,
  state: BlockState,
  create: ({ state, ...context }: DeviceContext<typeof BlockState, ImageSettings & TransportSettings>) =>
    createTransport({ ...context, state: state.transport }, createBackend(context.settings, state.faults)),
});
