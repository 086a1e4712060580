// Read-only memory, such as the reset vector. Writes are ignored.

import { littleEndian } from "../little-endian.ts";
import { struct } from "../memory/struct.ts";
import { type DeviceContext, defineDevice } from "./device.ts";

const State = struct("Rom", {});

export default defineDevice({
  module: import.meta.url,
  state: State,
  create: ({ settings: { content } }: DeviceContext<typeof State, { readonly content: Uint8Array }>) => ({
    read: (offset, bytes) => littleEndian(content.subarray(offset, offset + bytes)),
    write() {},
  }),
});
