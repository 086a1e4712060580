// Deterministic mode's cost with one hart, and the speed of restoring, stepping back and fault campaigns.

import { rmSync } from "node:fs";
import { type Context, scratchPath } from "../context.ts";
import type { Emulator } from "../emulators.ts";
import {
  DEMO,
  findLinux,
  findXv6,
  type Guest,
  given,
  linuxCommand,
  spawnLoop,
  timeWholeRun,
  timeXv6Test,
  withGuest,
} from "../guests.ts";
import { runInSandbox } from "../sandbox.ts";
import { withSession } from "../session.ts";
import { inVariants, onRuntimes, type Row, requireOutput, type Sample, type Suite, timed } from "../suite.ts";
import { INTEGER_WORKLOADS } from "./integer.ts";

export const deterministic: Suite = {
  name: "deterministic",
  title: "Deterministic mode with one hart",
  repeat: 3,
  ratio: "time",
  hasMean: true,
  rows(context) {
    const row = (name: string, measure: (emulator: Emulator, flags: string[]) => Promise<Sample>): Row => ({
      name,
      unit: "s",
      cases: inVariants(context.runtimes, {
        normal: (emulator) => measure(emulator, []),
        deterministic: (emulator) => measure(emulator, ["--deterministic"]),
      }),
    });
    const spawns = context.size(200, 2);
    return [
      ...INTEGER_WORKLOADS.map(({ name, rounds }) =>
        row(name, (emulator, flags) => timeWholeRun(emulator, name, context.size(rounds), flags)),
      ),
      ...given(findXv6(context), (guest) => [
        row("xv6-twochildren", (emulator, flags) =>
          withGuest(emulator, guest, flags, (shell) => timeXv6Test(shell, "twochildren")),
        ),
      ]),
      ...given(findLinux(context), (guest) => [
        row("linux-spawn", (emulator, flags) =>
          withGuest(emulator, guest, flags, (shell) =>
            timed(async () => requireOutput(await linuxCommand(shell, spawnLoop(spawns)), `spawned ${spawns}.`)),
          ),
        ),
      ]),
    ];
  },
};

/** Only a shell that was really restored knows the variable. */
async function timeRestore(emulator: Emulator, guest: Guest): Promise<Sample> {
  const [file, flags] = [scratchPath("linux.snapshot"), guest.flags("")];
  try {
    await withSession(emulator, flags, async (prompt) => {
      prompt.send(`await serial.expect(${guest.prompt})\nawait serial.command("kept=41")\n`);
      prompt.send(`.snapshot save ${JSON.stringify(file)}\n.quit\n`);
      await prompt.finished();
    });
    return await withSession(emulator, ["-nographic", ...flags, "--restore", file], async (shell) => {
      requireOutput(await linuxCommand(shell, "echo is $((kept + 1))"), "is 42");
      return { value: shell.secondsSinceLaunch * 1000 };
    });
  } finally {
    rmSync(file, { force: true });
  }
}

function stepBackRow(context: Context, name: string, guest: Guest, line: string): Row {
  // The stride is prime, so that the places fall at all distances from the checkpoints.
  const input = { line, stride: context.isQuick ? 100_003 : 37_000_009, places: context.size(20, 2) };
  const cases = onRuntimes(context, async (emulator) => {
    const run = { script: "step-back", guest, flags: ["--deterministic"], input };
    const { milliseconds } = await runInSandbox<{ milliseconds: number[] }>(emulator, run);
    return { value: Math.max(...milliseconds) };
  });
  return { name, description: `the slowest of ${input.places} steps back`, unit: "ms", cases };
}

export const snapshots: Suite = {
  name: "snapshots",
  title: "Restoring and stepping back",
  repeat: 3,
  rows: (context) => [
    stepBackRow(context, "back-demo", DEMO, "forks 99999999"),
    ...given(findLinux(context), (guest) => [
      stepBackRow(context, "back-linux", guest, spawnLoop(99_999_999)),
      {
        name: "restore",
        description: "a booted Linux, from launch to its shell's answer",
        unit: "ms",
        cases: onRuntimes(context, (emulator) => timeRestore(emulator, guest)),
      },
    ]),
  ],
};
