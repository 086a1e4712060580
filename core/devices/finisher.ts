// The SiFive test finisher, through which a guest powers off, with an exit status, or reboots.

import { struct } from "../memory/struct.ts";
import { type DeviceContext, defineDevice } from "./device.ts";

export const FINISHER = { FAIL: 0x3333, PASS: 0x5555, RESET: 0x7777 } as const;

const State = struct("Finisher", {});

export default defineDevice({
  module: import.meta.url,
  state: State,
  create: ({ settings, signal, halt }: DeviceContext<typeof State, { readonly noReboot: boolean }>) => ({
    read: () => 0,
    write(offset, _bytes, value) {
      const command = value & 0xffff;
      if (offset !== 0 || !Object.values<number>(FINISHER).includes(command)) return;
      halt();
      if (command === FINISHER.RESET && !settings.noReboot) signal({ kind: "reboot" });
      else signal({ kind: "poweroff", status: command === FINISHER.FAIL ? value >>> 16 : 0 });
    },
  }),
});
