// The QASID paper's experiment: the same work in each --jumps mode. Counting hits slows generated code,
// so times and counts come from separate runs.

import type { Stats } from "../../../core/index.ts";
import { type Context, scratchPath } from "../context.ts";
import type { Emulator } from "../emulators.ts";
import { DEMO, findXv6, type Guest, paperTests, timeCommand, timeXv6Test, withGuest } from "../guests.ts";
import { runInSandbox } from "../sandbox.ts";
import type { Session } from "../session.ts";
import { inVariants, type Measure, type Row, type Sample, type Suite } from "../suite.ts";

const MODES = ["baseline", "pte", "qasid"];

interface Test {
  readonly name: string;
  readonly description: string;
  readonly guest: Guest;
  /** The command, and what it prints before its work and after it succeeds. */
  readonly command: { readonly line: string; readonly begins: string; readonly ends: string };
  time(shell: Session): Promise<Sample>;
}

function demoTest(line: string, ends: string, runs = 1): Test {
  return {
    name: line.split(" ")[0],
    description: "demo guest",
    guest: DEMO,
    command: { line, begins: "\n", ends },
    async time(shell) {
      let value = 0;
      for (let run = 0; run < runs; run++) value += (await timeCommand(shell, line, ends)).value;
      return { value };
    },
  };
}

/** The paper's xv6 was linked with relaxation, so that build comes first. */
function chooseTests(context: Context): Test[] {
  for (const folder of ["xv6-relaxed", "xv6"]) {
    const guest = findXv6(context, folder);
    if (typeof guest === "string") continue;
    return paperTests(context).map((name) => ({
      name,
      description: folder,
      guest,
      command: { line: `usertests ${name}`, begins: `test ${name}: `, ends: "OK" },
      time: (shell) => timeXv6Test(shell, name),
    }));
  }
  const [rounds, tasks] = [context.size(500_000, 5000), context.size(50_000, 500)];
  return [
    demoTest(`pingpong ${rounds}`, `${2 * rounds} messages`),
    demoTest(`forks ${tasks}`, `${tasks} tasks`),
    demoTest("grow 4000", "4000 pages", context.size(200)),
  ];
}

export const jumps: Suite = {
  name: "jumps",
  title: "The three --jumps modes",
  repeat: 1,
  ratio: "speed",
  hasMean: true,
  rows: (context) =>
    chooseTests(context).map(({ name, description, guest, time }) => {
      const inMode =
        (mode: string): Measure =>
        (emulator) =>
          withGuest(emulator, guest, ["--jumps", mode], time);
      const variants = Object.fromEntries(MODES.map((mode) => [mode, inMode(mode)]));
      return { name, description, unit: "s", cases: inVariants(context.runtimes, variants) };
    }),
};

/** Gives how much a counter grew during the test. */
type Growth = (counter: (stats: Stats) => number) => number;

function hitRate(grew: Growth, hits: (stats: Stats) => number, misses: (stats: Stats) => number): number {
  return grew(hits) === 0 ? 0 : (100 * grew(hits)) / (grew(hits) + grew(misses));
}

const cacheRate = (cache: "h0" | "h1") => (grew: Growth) =>
  hitRate(
    grew,
    (stats) => stats[cache].hits,
    (stats) => stats[cache].misses,
  );
const fastCheckRate = (grew: Growth): number =>
  hitRate(
    grew,
    ({ asidCheck }) => asidCheck.fast,
    ({ asidCheck }) => asidCheck.slow,
  );

const COUNTS: readonly (readonly [heading: string, read: (grew: Growth) => number])[] = [
  ["M instructions", (grew) => grew((stats) => stats.instructions) / 1e6],
  ["H0 hits, %", cacheRate("h0")],
  ["H1 hits, %", cacheRate("h1")],
  ["H2 lookups", (grew) => grew(({ h2 }) => h2.hits + h2.misses)],
  ["fast asid_check, %", fastCheckRate],
  ["fetch walks", (grew) => grew((stats) => stats.fetchWalks)],
  ["QASID bumps", (grew) => grew((stats) => stats.qasidBumps)],
];

/** One run serves all of the row's columns. */
function countRow(emulator: Emulator, { name, guest, command }: Test, mode: string): Row {
  let finished: Promise<{ before: Stats; after: Stats }> | undefined;
  const cases = COUNTS.map(([column, read]) => ({
    column,
    async measure(): Promise<Sample> {
      const flags = ["--jumps", mode, "--stats", scratchPath("stats.json")];
      finished ??= runInSandbox(emulator, { script: "stats", guest, flags, input: command });
      const { before, after } = await finished;
      return { value: read((counter) => counter(after) - counter(before)) };
    },
  }));
  return { name: `${name}.${mode}`, unit: "", cases };
}

export const jumpCounts: Suite = {
  name: "jump-counts",
  title: "Hit rates and page walks in the three --jumps modes, from one run each",
  repeat: 1,
  rows: (context) =>
    chooseTests(context).flatMap((test) => MODES.map((mode) => countRow(context.runtimes[0], test, mode))),
};
