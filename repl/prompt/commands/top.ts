// `.top`: a live view of speed, hit rates and hot functions. It samples each hart's pc from this thread,
// so the guest's code carries no hook for it.

import { setTimeout as sleep } from "node:timers/promises";
import { type Controller, hex, type Stats } from "../../../core/index.ts";
import { seconds } from "../../options/values.ts";
import { bar, bold, dim, grouped, heading, type Line, percent, styled, table } from "../../text.ts";
import type { Command, Context } from "../context.ts";
import { hitRates } from "./engine.ts";
import { requireAlive } from "./running.ts";

const SAMPLE_MILLISECONDS = 2;
const FRAME_MILLISECONDS = 500;
const HOT_FUNCTIONS = 10;
/** `q`, Ctrl-C, Ctrl-D and Escape. */
const LEAVING_KEYS = [0x71, 0x03, 0x04, 0x1b];

/** What happened since some moment. */
class Period {
  readonly startedAt = performance.now();
  private readonly machine: Controller;
  private readonly before: Stats;
  private readonly samples = new Map<string, number>();

  constructor(machine: Controller) {
    this.machine = machine;
    this.before = machine.stats();
  }

  sample(): void {
    for (const { pc, state } of this.machine.harts) {
      const name = state.isWaiting
        ? "(asleep in wfi)"
        : (this.machine.symbols.containing(pc)?.name ?? `page ${hex(pc & ~0xfffn)}`);
      this.samples.set(name, (this.samples.get(name) ?? 0) + 1);
    }
  }

  view(): Line[] {
    const now = this.machine.stats();
    const elapsed = Math.max(performance.now() - this.startedAt, 1) / 1000;
    const grown = (name: "instructions" | "compiledInstructions" | "translations" | "tlbMisses"): number =>
      Math.max(0, now[name] - this.before[name]);
    const speed = `${(grown("instructions") / elapsed / 1e6).toFixed(1)} million instructions a second`;
    const compiled = percent(Math.min(grown("compiledInstructions"), grown("instructions")), grown("instructions"));
    const rate = (count: number): string => grouped(Math.round(count / elapsed));
    const total = [...this.samples.values()].reduce((sum, count) => sum + count, 0);
    const hot = [...this.samples]
      .sort(([, a], [, b]) => b - a)
      .slice(0, HOT_FUNCTIONS)
      .map(([name, count]) => [styled("symbol", name), percent(count, total), bar(count, total)]);
    return [
      [bold(speed), grown("instructions") > 0 ? `, ${compiled} compiled` : ""],
      `${rate(grown("translations"))} translations and ${rate(grown("tlbMisses"))} TLB misses a second`,
      "",
      ...hitRates(now, this.before),
      "",
      ...table([heading("function", "time"), ...hot], "lr"),
    ];
  }
}

async function watch({ machine, terminal }: Context, milliseconds: number, signal: AbortSignal): Promise<Line[]> {
  const whole = new Period(machine);
  let recent = new Period(machine);
  let hasLeft = false;
  const draw = (): void => terminal.showPage([...recent.view(), "", dim("q goes back to the prompt")]);
  if (terminal.isInteractive) {
    terminal.divert((keys) => {
      hasLeft ||= keys.some((key) => LEAVING_KEYS.includes(key));
    });
  }
  try {
    draw();
    while (!hasLeft && !signal.aborted && performance.now() - whole.startedAt < milliseconds) {
      await sleep(SAMPLE_MILLISECONDS);
      for (const period of [whole, recent]) period.sample();
      if (performance.now() - recent.startedAt < FRAME_MILLISECONDS) continue;
      draw();
      recent = new Period(machine);
    }
  } finally {
    terminal.showPage(undefined);
    if (terminal.isInteractive) terminal.divert(undefined);
  }
  return whole.view();
}

export const top: Command = {
  name: "top",
  usage: "[SECONDS]",
  summary: "run with a live view of speed, hit rates and hot functions",
  details: ["q leaves it, with a summary. Without a terminal it runs for one second."],
  maxWords: 1,
  async run(context, { words: [time], signal }) {
    const { machine, terminal } = context;
    const duration = time ? seconds(time) : terminal.isInteractive ? Number.POSITIVE_INFINITY : 1;
    requireAlive(machine);
    await machine.countHits();
    const wasRunning = machine.isRunning;
    machine.run();
    const summary = await watch(context, duration * 1000, signal);
    if (!wasRunning) machine.pause();
    context.print(summary);
  },
};
