// The time from launching the emulator to the guest's shell, beside QEMU.

import { DEMO, findLinux, findXv6, given, withGuest } from "../guests.ts";
import { besideQemu, type Suite } from "../suite.ts";

export const startup: Suite = {
  name: "startup",
  title: "Launch to shell",
  repeat: 7,
  ratio: "time",
  rows: (context) =>
    Object.entries({ demo: DEMO, xv6: findXv6(context), linux: findLinux(context) }).flatMap(([name, optional]) =>
      given(optional, (guest) => [
        {
          name,
          unit: "s",
          cases: besideQemu(context, (emulator) =>
            withGuest(emulator, guest, [], async (shell) => ({ value: shell.secondsSinceLaunch })),
          ),
        },
      ]),
    ),
};
