// The emulator's peak resident memory, over a run and over one that is ten times as long.

import type { Context } from "../context.ts";
import {
  DEMO,
  findLinux,
  findXv6,
  type Guest,
  given,
  linuxCommand,
  spawnLoop,
  timeCommand,
  timeWorkload,
  WORKLOADS,
  withGuest,
} from "../guests.ts";
import type { Session } from "../session.ts";
import { inVariants, type Measure, type Row, requireOutput, type Suite } from "../suite.ts";
import { tracedMemoryRow } from "./hooks.ts";

type Work = (shell: Session, times: number) => Promise<unknown>;

function row(context: Context, name: string, description: string, guest: Guest, work: Work): Row {
  const peakAfter =
    (times: number): Measure =>
    (emulator) =>
      withGuest(emulator, guest, [], async (shell) => {
        await work(shell, times);
        return { value: shell.peakResidentMebibytes() };
      });
  const cases = inVariants(context.runtimes, { short: peakAfter(1), long: peakAfter(10) });
  return { name, description, unit: "MiB", cases };
}

export const memory: Suite = {
  name: "memory",
  title: "Peak resident memory; a long run is ten short ones",
  repeat: 1,
  ratio: "size",
  rows(context) {
    const [sorts, processes] = [context.size(40), context.size(1000, 2)];
    const started = `${processes.toLocaleString("en-US")} processes`;
    return [
      row(context, "sort", "bare metal, 16 MiB of RAM", WORKLOADS, (shell, times) =>
        timeWorkload(shell, "sort", sorts * times),
      ),
      row(context, "demo", `${started}, 16 MiB of RAM`, DEMO, (shell, times) =>
        timeCommand(shell, `forks ${processes * times}`, `forks: ${processes * times} tasks`),
      ),
      tracedMemoryRow(context),
      ...given(findXv6(context), (guest) => [
        row(context, "xv6", "forktest, 128 MiB of RAM", guest, async (shell, times) => {
          for (let run = 0; run < context.size(17) * times; run++) await timeCommand(shell, "forktest", "fork test OK");
        }),
      ]),
      ...given(findLinux(context), (guest) => [
        row(context, "linux", `${started}, 256 MiB of RAM`, guest, async (shell, times) => {
          requireOutput(await linuxCommand(shell, spawnLoop(processes * times)), `spawned ${processes * times}.`);
        }),
      ]),
    ];
  },
};
