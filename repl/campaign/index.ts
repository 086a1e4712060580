// `hartscope campaign`: runs a fault campaign, merges its shards, or opens one of its experiments.

import { existsSync, readdirSync, statSync } from "node:fs";
import { availableParallelism } from "node:os";
import { dirname, join } from "node:path";
import { type Controller, hex, inputError, type MachineOptions, readWhole, writeAtomically } from "../../core/index.ts";
import type { CommandLine, Shard } from "../options/command-line.ts";
import { STATUS, tell } from "../status.ts";
import { visible } from "../text.ts";
import { conduct, nameOf } from "./conduct.ts";
import { describeAction } from "./faults.ts";
import { htmlReport } from "./html.ts";
import { Lab, type LabSetup, ScriptError } from "./lab.ts";
import { mergeResults, type Results, writeResults } from "./results.ts";
import { csvLines, summaryText } from "./summary.ts";

export interface CampaignRequest extends Readonly<CommandLine["campaign"]> {
  /** The script; or "merge", and results files or their folders. */
  readonly operands: readonly string[];
  readonly machine: MachineOptions;
  readonly sandbox: LabSetup["sandbox"];
  readonly signal: AbortSignal;
  openPrompt(machine: Controller): Promise<number>;
}

const WHOLE: Shard = { index: 1, count: 1 };
const RESULTS_FILE = /^results(-\d+-of-\d+)?\.jsonl$/;

async function publish(results: Results, folder: string, suffix: string, note = ""): Promise<void> {
  const [log, csv, html] = [`results${suffix}.jsonl`, `results${suffix}.csv`, `report${suffix}.html`];
  await writeResults(join(folder, log), results);
  await writeAtomically(join(folder, csv), csvLines(results));
  await writeAtomically(join(folder, html), [htmlReport(results)]);
  process.stdout.write(`${summaryText(results)}\n${note}Wrote ${log}, ${csv} and ${html} in ${folder}\n`);
}

const isFolder = (path: string): boolean => {
  try {
    return statSync(path).isDirectory();
  } catch {
    return false;
  }
};

function resultsIn(path: string): string[] {
  if (!isFolder(path)) return [path];
  const names = readdirSync(path).filter((name) => RESULTS_FILE.test(name));
  if (names.length === 0)
    throw inputError(`there is no results file in ${path}; name the folder that the shards had as --out`);
  return names.sort().map((name) => join(path, name));
}

async function merge(sources: readonly string[], out: string | undefined): Promise<number> {
  if (sources.length === 0) throw inputError("campaign merge needs the shards' results files, or their folder");
  const paths = sources.flatMap(resultsIn);
  const folder = out ?? dirname(paths[0]);
  // Results that are already there are merged too, so that none is overwritten.
  const target = join(folder, "results.jsonl");
  const results = await mergeResults(existsSync(target) ? [...paths, target] : paths);
  await publish(results, folder, "");
  const missing = results.header.experiments - results.rows.size;
  if (missing <= 0) return STATUS.OK;
  tell(`${missing} experiments are missing; finish the other shards, and merge again`);
  return STATUS.FAILED;
}

async function openExperiment(lab: Lab, script: string, id: number, { openPrompt }: CampaignRequest): Promise<number> {
  const job = (await lab.prepare(script)).plan.job(id);
  const { hart, pc } = job.site;
  await lab.stopAt(job);
  const place = lab.machine.symbols.describe(pc) ?? hex(pc);
  tell(visible(`experiment ${id}: ${describeAction(job.action)} at ${place} on hart ${hart}; one step has run since`));
  return openPrompt(lab.machine);
}

async function run(script: string, request: CampaignRequest, stop: AbortController): Promise<number> {
  const { machine, sandbox, open, shard = WHOLE } = request;
  const { out = `${nameOf(script)}.results`, jobs = availableParallelism() } = request;
  // A wrong path is refused before any machine is built.
  await readWhole(script, "script");
  const setup: LabSetup = { script, machine: { ...machine, keepsHistory: open !== undefined }, sandbox };
  const lab = await Lab.open(setup, stop.signal);
  try {
    if (open !== undefined) return await openExperiment(lab, script, open, request);
    const suffix = shard.count > 1 ? `-${shard.index}-of-${shard.count}` : "";
    const path = join(out, `results${suffix}.jsonl`);
    const [results, speed] = await conduct(lab, { setup, path, shard, jobs, stop });
    await publish(results, out, suffix, `${speed}\n`);
    return STATUS.OK;
  } finally {
    await lab.close();
  }
}

/** Gives the exit status. Throws an `InputError` for bad input. */
export async function campaignCommand(request: CampaignRequest): Promise<number> {
  const {
    operands: [first, ...rest],
    signal,
    out,
  } = request;
  if (first === "merge") return merge(rest, out);
  const stop = new AbortController();
  if (signal.aborted) return STATUS.FAILED;
  signal.addEventListener("abort", () => stop.abort(signal.reason));
  try {
    return await run(first, request, stop);
  } catch (error) {
    if (signal.aborted) return STATUS.FAILED;
    if (!(error instanceof ScriptError)) throw error;
    process.stderr.write(`${error.message}\n`);
    return STATUS.FAILED;
  }
}
