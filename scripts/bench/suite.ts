// What a suite is: rows of work, each measured in several cases that take turns.

import type { Context } from "./context.ts";
import type { Emulator } from "./emulators.ts";

export interface Sample {
  readonly value: number;
  /** What the guest computed, where no answer is known beforehand. All of a row's samples must agree. */
  readonly output?: string;
}

export interface Case {
  readonly column: string;
  /** The column that this one is compared with, round by round. */
  readonly against?: string;
  /** Does the work once, and rejects if the guest's output is wrong. */
  measure(): Promise<Sample>;
}

export interface Row {
  /** One word, to select it by. */
  readonly name: string;
  readonly description?: string;
  readonly unit: string;
  readonly cases: readonly Case[];
}

export interface Suite {
  readonly name: string;
  readonly title: string;
  /** How many rounds, unless --repeat says otherwise. */
  readonly repeat: number;
  /** `speed` divides the reference's time by the case's, so more is better; the others divide the other way. */
  readonly ratio?: "speed" | "time" | "size";
  /** Whether the rows are alike enough for a geometric mean of their ratios. */
  readonly hasMean?: boolean;
  /** A string in place of a row says what was left out, and why. */
  rows(context: Context): readonly (Row | string)[];
}

export type Measure = (emulator: Emulator) => Promise<Sample>;

/** A case for each runtime. */
export function onRuntimes({ runtimes }: Context, measure: Measure, against?: string): Case[] {
  return runtimes.map((emulator) => ({ column: emulator.name, against, measure: () => measure(emulator) }));
}

/** A case for QEMU, and one for each runtime to compare with it. */
export function besideQemu(context: Context, measure: Measure): Case[] {
  const { qemu } = context;
  const ours = onRuntimes(context, measure, qemu?.name);
  return qemu ? [{ column: qemu.name, measure: () => measure(qemu) }, ...ours] : ours;
}

/** A case for each emulator and variant. An emulator's other variants are compared with its first. */
export function inVariants(emulators: readonly Emulator[], variants: Readonly<Record<string, Measure>>): Case[] {
  const [first] = Object.keys(variants);
  return emulators.flatMap((emulator) =>
    Object.entries(variants).map(([variant, measure]) => ({
      column: `${emulator.name} ${variant}`,
      against: variant === first ? undefined : `${emulator.name} ${first}`,
      measure: () => measure(emulator),
    })),
  );
}

/** The seconds that some work takes. */
export async function timed(work: () => Promise<unknown>): Promise<Sample> {
  const start = performance.now();
  await work();
  return { value: (performance.now() - start) / 1000 };
}

export function requireOutput(output: string, expected: string | RegExp): void {
  if (typeof expected === "string" ? output.includes(expected) : expected.test(output)) return;
  const wanted = typeof expected === "string" ? JSON.stringify(expected) : expected;
  throw new Error(`wrong output: wanted ${wanted} in ${JSON.stringify(output.slice(-400))}`);
}
