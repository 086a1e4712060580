// What hooks cost: counting against a run with none, and the rates of the three ways to see events.

import type { Context } from "../context.ts";
import type { Emulator } from "../emulators.ts";
import { CHECKSUMS, DEMO, WORKLOADS, type Workload } from "../guests.ts";
import { runInSandbox } from "../sandbox.ts";
import { inVariants, type Measure, onRuntimes, type Row, type Suite } from "../suite.ts";
import { INTEGER_WORKLOADS } from "./integer.ts";

interface Hooked {
  readonly events: number;
  readonly seconds: number;
  readonly peakMebibytes: number;
}

async function hookWorkload(
  emulator: Emulator,
  hook: string,
  name: Workload,
  rounds: number,
  wantsPeak = false,
): Promise<Hooked> {
  const input = { hook, warmUp: `${name} 1`, line: `${name} ${rounds}`, expected: CHECKSUMS[name] };
  const result = await runInSandbox<Hooked>(emulator, { script: "hooks", guest: WORKLOADS, input, wantsPeak });
  if (result.events === 0 && hook !== "none" && hook !== "removed") throw new Error(`${hook} saw no events`);
  return result;
}

export const hookCost: Suite = {
  name: "hook-cost",
  title: "Counting instructions, counting jumps by kind, and after hooks are removed",
  repeat: 3,
  ratio: "time",
  hasMean: true,
  rows: ({ runtimes, size }) =>
    INTEGER_WORKLOADS.map(({ name, rounds }) => {
      const under =
        (hook: string): Measure =>
        async (emulator) => ({ value: (await hookWorkload(emulator, hook, name, size(rounds))).seconds });
      const hooks = ["none", "removed", "count-insn", "count-jump"];
      return {
        name,
        unit: "s",
        cases: inVariants(runtimes, Object.fromEntries(hooks.map((hook) => [hook, under(hook)]))),
      };
    }),
};

function rateRow(context: Context, hook: string, description: string, rounds: number): Row {
  const cases = onRuntimes(context, async (emulator) => {
    const { events, seconds } = await hookWorkload(emulator, hook, "sort", context.size(rounds));
    return { value: events / seconds / 1e6 };
  });
  return { name: hook, description, unit: "M/s", cases };
}

function interceptRow(context: Context): Row {
  const deposits = context.size(50_000, 50);
  const input = { hook: "intercept", warmUp: "race 50", line: `race ${deposits}`, expected: "race: balance" };
  const cases = onRuntimes(context, async (emulator) => {
    const { events, seconds } = await runInSandbox<Hooked>(emulator, { script: "hooks", guest: DEMO, input });
    if (events !== 2 * deposits) throw new Error(`${events} stops at ${2 * deposits} calls`);
    return { value: events / seconds };
  });
  return { name: "intercept", description: "stops at a function", unit: "/s", cases };
}

export const hookRates: Suite = {
  name: "hook-rates",
  title: "Events a second",
  repeat: 3,
  rows: (context) => [
    rateRow(context, "on", "jumps, to a small callback", 4),
    rateRow(context, "cache", "loads and stores, through an L1D", 40),
    interceptRow(context),
  ],
};

/** A round of `sort` takes nearly three million jumps, so the long run passes 100 million. */
export function tracedMemoryRow({ runtimes, size }: Context): Row {
  const peakAfter =
    (times: number): Measure =>
    async (emulator) => ({ value: (await hookWorkload(emulator, "on", "sort", size(4 * times), true)).peakMebibytes });
  const cases = inVariants(runtimes, { short: peakAfter(1), long: peakAfter(10) });
  return { name: "trace", description: `the jumps of ${size(4)} sorts through on, 16 MiB of RAM`, unit: "MiB", cases };
}
