// The QASID paper's experiment: the same work in each --jumps mode. Counting hits slows generated code,
// so times and counts come from separate runs.

import type { Stats } from "../../../core/index.ts";
import type { Context } from "../context.ts";
import type { Emulator } from "../emulators.ts";
import { DEMO, findXv6, type Guest, paperTests, timeCommand, timeXv6Test, withGuest, withStats } from "../guests.ts";
import type { Session } from "../session.ts";
import { inVariants, type Measure, type Row, type Sample, type Suite } from "../suite.ts";

const MODES = ["baseline", "pte", "qasid"];

interface Test {
  readonly name: string;
  readonly description: string;
  readonly guest: Guest;
  run(shell: Session): Promise<Sample>;
}

function demoTests({ size }: Context): Test[] {
  const [rounds, tasks, growths] = [size(500_000, 100), size(20_000, 10), size(100)];
  const test = (name: string, run: Test["run"]): Test => ({ name, description: "demo guest", guest: DEMO, run });
  return [
    test("pingpong", (shell) => timeCommand(shell, `pingpong ${rounds}`, `${2 * rounds} messages`)),
    test("forks", (shell) => timeCommand(shell, `forks ${tasks}`, `forks: ${tasks} tasks`)),
    test("grow", async (shell) => {
      let value = 0;
      for (let run = 0; run < growths; run++) value += (await timeCommand(shell, "grow 4000", "4000 pages")).value;
      return { value };
    }),
  ];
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
      run: (shell) => timeXv6Test(shell, name),
    }));
  }
  return demoTests(context);
}

const inEachMode = (measure: (mode: string) => Measure): Record<string, Measure> =>
  Object.fromEntries(MODES.map((mode) => [mode, measure(mode)]));

export const jumps: Suite = {
  name: "jumps",
  title: "The three --jumps modes",
  repeat: 1,
  ratio: "speed",
  hasMean: true,
  rows: (context) =>
    chooseTests(context).map(({ name, description, guest, run }) => ({
      name,
      description,
      unit: "s",
      cases: inVariants(
        context.runtimes,
        inEachMode((mode) => (emulator) => withGuest(emulator, guest, ["--jumps", mode], run)),
      ),
    })),
};

const percentage = (part: number, rest: number): number => (part === 0 ? 0 : (100 * part) / (part + rest));

const COUNTS: readonly (readonly [name: string, unit: string, read: (stats: Stats) => number])[] = [
  ["instructions", "M", ({ instructions }) => instructions / 1e6],
  ["h0-hits", "%", ({ h0 }) => percentage(h0.hits, h0.misses)],
  ["h1-hits", "%", ({ h1 }) => percentage(h1.hits, h1.misses)],
  ["h2-lookups", "", ({ h2 }) => h2.hits + h2.misses],
  ["fast-checks", "%", ({ asidCheck }) => percentage(asidCheck.fast, asidCheck.slow)],
  ["fetch-walks", "", ({ fetchWalks }) => fetchWalks],
  ["qasid-bumps", "", ({ qasidBumps }) => qasidBumps],
];

/** One run in each mode serves all of a test's rows. */
function countRows(emulator: Emulator, { name, guest, run }: Test): Row[] {
  const runs = new Map<string, Promise<[Sample, Stats]>>();
  async function statsIn(mode: string): Promise<Stats> {
    const finished = runs.get(mode) ?? withStats(emulator, guest, ["--jumps", mode], run);
    runs.set(mode, finished);
    return (await finished)[1];
  }
  return COUNTS.map(([count, unit, read]) => ({
    name: `${name}.${count}`,
    unit,
    cases: MODES.map((mode) => ({ column: mode, measure: async () => ({ value: read(await statsIn(mode)) }) })),
  }));
}

export const jumpCounts: Suite = {
  name: "jump-counts",
  title: "Hit rates and page walks in the three --jumps modes, from one run each, boot included",
  repeat: 1,
  rows: (context) => chooseTests(context).flatMap((test) => countRows(context.runtimes[0], test)),
};
