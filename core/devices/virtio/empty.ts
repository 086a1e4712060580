// A virtio-mmio slot with no device in it.

import { type DeviceContext, defineDevice } from "../device.ts";
import { createTransport, type TransportSettings, TransportState } from "./mmio.ts";

export default defineDevice({
  module: import.meta.url,
  state: TransportState,
  create: (context: DeviceContext<typeof TransportState, TransportSettings>) => createTransport(context),
});
