// xv6's usertests beside QEMU: the QASID paper's eight tests one by one, and the whole program.

import { findXv6, given, paperTests, timeCommand, timeXv6Test, withGuest } from "../guests.ts";
import { besideQemu, type Suite } from "../suite.ts";

export const xv6: Suite = {
  name: "xv6",
  title: "xv6: the QASID paper's eight tests",
  repeat: 1,
  ratio: "speed",
  hasMean: true,
  rows: (context) =>
    given(findXv6(context), (guest) =>
      paperTests(context).map((name) => ({
        name,
        unit: "s",
        cases: besideQemu(context, (emulator) => withGuest(emulator, guest, [], (shell) => timeXv6Test(shell, name))),
      })),
    ),
};

export const usertests: Suite = {
  name: "usertests",
  title: "xv6: all of usertests",
  repeat: 1,
  ratio: "speed",
  rows(context) {
    const line = context.isQuick ? "usertests opentest" : "usertests";
    return given(findXv6(context), (guest) =>
      ["1", "2"].map((harts) => ({
        name: `smp${harts}`,
        unit: "s",
        cases: besideQemu(context, (emulator) =>
          withGuest(emulator, guest, ["-smp", harts], (shell) => timeCommand(shell, line, "ALL TESTS PASSED")),
        ),
      })),
    );
  },
};
