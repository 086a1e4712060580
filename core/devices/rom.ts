// Read-only memory, such as the reset vector. Writes are ignored.

import { struct } from "../memory/struct.ts";
import { type DeviceContext, defineDevice } from "./device.ts";

const State = struct("Rom", {});

export default defineDevice({
  module: import.meta.url,
  state: State,
  create: ({ settings: { content } }: DeviceContext<typeof State, { readonly content: Uint8Array }>) => ({
    read: (offset, bytes) =>
      content.subarray(offset, offset + bytes).reduceRight((value, byte) => value * 256 + byte, 0),
    write() {},
  }),
});
