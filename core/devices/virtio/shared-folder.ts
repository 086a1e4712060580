// virtio-9p: a host folder that the guest mounts. Each request is one 9P2000.L message.

import { guest, nested, struct } from "../../memory/struct.ts";
import { type Device, type DeviceContext, defineDevice } from "../device.ts";
import { FidState, Fids } from "../p9/fids.ts";
import { Folder, type FolderSettings } from "../p9/folder.ts";
import { MAX_MESSAGE_BYTES, Server } from "../p9/server.ts";
import { createTransport, type TransportSettings, TransportState } from "./mmio.ts";

const State = struct("Virtio9p", { transport: guest(nested(TransportState)), fids: guest(nested(FidState)) });

interface SharedFolderSettings extends TransportSettings, FolderSettings {
  readonly tag: string;
}

const DEVICE_ID = 9;
const FEATURE_MOUNT_TAG = 1n;

export default defineDevice({
  module: import.meta.url,
  state: State,
  create({ state, ...context }: DeviceContext<typeof State, SharedFolderSettings>): Device {
    const folder = new Folder(context.settings);
    const server = new Server(folder, new Fids(state.fids));
    const tag = new TextEncoder().encode(context.settings.tag);
    const transport = createTransport(
      { ...context, state: state.transport },
      {
        deviceId: DEVICE_ID,
        features: FEATURE_MOUNT_TAG,
        config: Uint8Array.of(tag.length, tag.length >> 8, ...tag),
        handle({ readable, writable }) {
          const reply = server.answer(readable.read(0, Math.min(readable.length, MAX_MESSAGE_BYTES)), writable.length);
          writable.write(0, reply);
          return reply.length;
        },
        close: () => folder.dropUnlinked(),
      },
    );
    return { ...transport, reset: () => folder.dropUnlinked() };
  },
});
