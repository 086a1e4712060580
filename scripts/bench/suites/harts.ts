// What harts cost and give: independent work on one hart and on two, and the CPU that an idle guest takes.

import { setTimeout as sleep } from "node:timers/promises";
import { DEMO, findLinux, given, withGuest } from "../guests.ts";
import { besideQemu, inVariants, type Measure, requireOutput, type Suite, timed } from "../suite.ts";

export const scaling: Suite = {
  name: "scaling",
  title: "Two independent tasks on the demo guest",
  repeat: 5,
  ratio: "speed",
  rows({ qemu, runtimes, size }) {
    const spinOn =
      (harts: string): Measure =>
      (emulator) =>
        withGuest(emulator, DEMO, ["-smp", harts], async (shell) => {
          let output = "";
          const { value } = await timed(async () => {
            output = await shell.command(`spin 2 ${size(1000)}`);
          });
          requireOutput(output, "2 of 2 tasks");
          return { value, output };
        });
    const cases = inVariants(qemu ? [qemu, ...runtimes] : runtimes, { "1 hart": spinOn("1"), "2 harts": spinOn("2") });
    return [{ name: "spin", unit: "s", cases }];
  },
};

export const idle: Suite = {
  name: "idle",
  title: "Host CPU taken by two idle harts, as a share of one core",
  repeat: 2,
  rows: (context) =>
    Object.entries({ demo: DEMO, linux: findLinux(context) }).flatMap(([name, optional]) =>
      given(optional, (guest) => [
        {
          name,
          unit: "%",
          cases: besideQemu(context, (emulator) =>
            withGuest(emulator, guest, ["-smp", "2"], async (shell) => {
              // The engine goes on compiling for a moment after the boot.
              await sleep(context.size(2000));
              const before = shell.cpuSeconds();
              const { value: seconds } = await timed(() => sleep(context.size(5000, 100)));
              return { value: (100 * (shell.cpuSeconds() - before)) / seconds };
            }),
          ),
        },
      ]),
    ),
};
