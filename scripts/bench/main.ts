// The benchmark: runs the chosen suites, prints a table for each, and writes it with its chart and samples.

import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { availableParallelism, constants, cpus } from "node:os";
import { join } from "node:path";
import { drawChart } from "./chart.ts";
import type { Context } from "./context.ts";
import { measureRow, type Result } from "./measure.ts";
import { type Options, parseOptions, USAGE } from "./options.ts";
import { compare, markdownTable } from "./report.ts";
import type { Row, Suite } from "./suite.ts";
import { SUITES } from "./suites/index.ts";

const SAMPLES_VERSION = 1;

interface Plan {
  readonly suite: Suite;
  readonly rows: readonly Row[];
  /** Why some rows are missing. */
  readonly omissions: readonly string[];
}

function planOf(suite: Suite, context: Context): Plan {
  const entries = suite.rows(context);
  const omissions = [...new Set(entries.filter((entry) => typeof entry === "string"))];
  return { suite, rows: entries.filter((entry) => typeof entry !== "string"), omissions };
}

function select(selectors: readonly string[], context: Context): Plan[] {
  if (selectors.includes("all")) return SUITES.map((suite) => planOf(suite, context));
  const parts = selectors.map((selector) => selector.split("/"));
  return [...new Set(parts.map(([name]) => name))].map((name) => {
    const suite = SUITES.find((candidate) => candidate.name === name);
    if (!suite) throw new Error(`no suite '${name}'; choose from ${SUITES.map((known) => known.name).join(", ")}`);
    const { rows, omissions } = planOf(suite, context);
    if (rows.length === 0) throw new Error(omissions.join(". "));
    const wanted = parts.filter(([suiteName]) => suiteName === name).map((part): string | undefined => part[1]);
    const names = rows.map((row) => row.name);
    const unknown = wanted.find((row) => row !== undefined && !names.includes(row));
    if (unknown !== undefined) {
      throw new Error([`${name} has no row '${unknown}'; choose from ${names.join(", ")}`, ...omissions].join(". "));
    }
    if (wanted.includes(undefined)) return { suite, rows, omissions };
    return { suite, rows: rows.filter((row) => wanted.includes(row.name)), omissions: [] };
  });
}

function list(plans: readonly Plan[]): void {
  for (const { suite, rows, omissions } of plans) {
    console.log(`${suite.name}: ${suite.title}`);
    for (const { name, description = "" } of rows) console.log(`  ${name.padEnd(24)}${description}`.trimEnd());
    for (const omission of omissions) console.log(`  (${omission})`);
  }
}

function describeConditions({ context, scale }: Options, rounds: number): string {
  const { qemu, runtimes, isQuick } = context;
  const versions = new Set([...runtimes, ...(qemu ? [qemu] : [])].map(({ version }) => version));
  return [
    isQuick ? "A quick check: the figures mean nothing." : "",
    rounds > 1 ? `Medians of ${rounds} interleaved rounds, with the lowest and highest.` : "One round.",
    scale === 1 ? "" : `Work scaled by ${scale}.`,
    `${cpus()[0]?.model.trim() ?? "Unknown CPU"}, ${availableParallelism()} cores; ${[...versions].join(", ")}.`,
  ]
    .filter(Boolean)
    .join(" ");
}

/** A row that fails is reported, and the others still run. Says whether all of them worked. */
async function run({ suite, rows, omissions }: Plan, options: Options): Promise<boolean> {
  const rounds = options.repeat ?? suite.repeat;
  const results: Result[] = [];
  const failures: string[] = [];
  for (const row of rows) {
    const tell = (text: string): void => console.error(`${suite.name}/${row.name}: ${text}`);
    try {
      results.push(await measureRow(row, rounds, tell));
    } catch (error) {
      tell(`FAILED on ${(error as Error).message}`);
      failures.push(row.name);
    }
  }
  const conditions = describeConditions(options, rounds);
  // A mean that leaves out a failed row would flatter.
  const comparisons = compare({ ...suite, hasMean: suite.hasMean && failures.length === 0 }, results);
  const notes = [...omissions, ...(failures.length > 0 ? [`Failed: ${failures.join(", ")}`] : [])];
  const table = results.length > 0 ? [markdownTable(results, comparisons), conditions] : [];
  const page = `${[`## ${suite.title}`, ...table, ...notes.map((note) => `${note}.`)].join("\n\n")}\n`;
  console.log(page);
  if (results.length > 0) {
    const path = (extension: string): string => join(options.out, `${suite.name}.${extension}`);
    writeFileSync(path("md"), page);
    writeFileSync(path("json"), `${JSON.stringify({ version: SAMPLES_VERSION, conditions, results, failures })}\n`);
    if (comparisons.length > 0) writeFileSync(path("svg"), drawChart(suite.title, comparisons));
    else rmSync(path("svg"), { force: true });
    console.error(`Wrote ${path("*")}`);
  }
  return failures.length === 0;
}

async function main(): Promise<number> {
  const options = parseOptions(process.argv.slice(2));
  const { action, context } = options;
  const selectors = options.selectors.length > 0 ? options.selectors : [action === "run" ? "integer" : "all"];
  if (action === "help") console.log(USAGE);
  if (action === "list") list(select(selectors, context));
  if (action !== "run") return 0;

  const plans = select(selectors, context);
  mkdirSync(options.out, { recursive: true });
  if (!context.qemu)
    console.error("QEMU is missing, so nothing is compared with it; Debian has it in qemu-system-misc");
  let status = 0;
  for (const plan of plans) if (!(await run(plan, options))) status = 1;
  return status;
}

// Leaving through `exit` ends the emulators and removes the scratch files.
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"] as const) {
  process.on(signal, () => process.exit(128 + constants.signals[signal]));
}
process.exitCode = await main().catch(({ message }: Error) => {
  console.error(`bench: ${message}`);
  return 2;
});
