// Integer programs on bare metal: whole runs beside QEMU, and the rate of the interpreter alone.

import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { type Context, scratchPath } from "../context.ts";
import { bareMetal, timeWholeRun, timeWorkload, WORKLOADS, withStats } from "../guests.ts";
import { withSession } from "../session.ts";
import { besideQemu, onRuntimes, type Row, requireOutput, type Suite } from "../suite.ts";

/** Each is 2.5 to 4 G instructions. */
export const INTEGER_WORKLOADS = [
  { name: "sort", description: "quicksort", rounds: 200 },
  { name: "hash", description: "a hash table of words", rounds: 200 },
  { name: "bytecode", description: "a stack machine", rounds: 80 },
] as const;

function coremark(context: Context): Row | string {
  const image = join(context.images ?? "", "coremark.elf");
  if (!context.images || !existsSync(image)) return "CoreMark needs --images DIR, with coremark.elf in it";
  const cases = besideQemu(context, (emulator) => {
    // QEMU drops output that a full pipe refuses, unless the guest waits for the UART. A file refuses none.
    const output = scratchPath("coremark.txt");
    const flags = ["-display", "none", "-serial", `file:${output}`, ...bareMetal(image)];
    return withSession(emulator, flags, async (session) => {
      await session.finished();
      const value = session.secondsSinceLaunch;
      const report = readFileSync(output, "utf8");
      requireOutput(report, "crcfinal");
      // CoreMark also calls a run of under ten seconds an error, which says nothing about its results.
      if (/ERROR! \w+ crc/.test(report)) throw new Error(`CoreMark's own check failed:\n${report}`);
      return { value, output: report.match(/^.*crc.*$/gm)?.join("\n") };
    });
  });
  return { name: "coremark", unit: "s", cases };
}

export const integer: Suite = {
  name: "integer",
  title: "Integer programs, start-up included",
  repeat: 3,
  ratio: "speed",
  hasMean: true,
  rows: (context) => [
    ...INTEGER_WORKLOADS.map(({ name, description, rounds }) => ({
      name,
      description,
      unit: "s",
      cases: besideQemu(context, (emulator) => timeWholeRun(emulator, name, context.size(rounds))),
    })),
    coremark(context),
  ],
};

export const interpreter: Suite = {
  name: "interpreter",
  title: "Instructions a second under --tier interp",
  repeat: 3,
  rows: (context) =>
    INTEGER_WORKLOADS.map(({ name, description, rounds }) => ({
      name,
      description,
      unit: "M/s",
      cases: onRuntimes(context, async (emulator) => {
        const [time, stats] = await withStats(emulator, WORKLOADS, ["--tier", "interp"], (session) =>
          timeWorkload(session, name, context.size(rounds / 8)),
        );
        return { value: stats.instructions / time.value / 1e6 };
      }),
    })),
};
