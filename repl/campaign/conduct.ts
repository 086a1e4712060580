// Runs a campaign, or one shard of it, to its end: plans it, hands its jobs to the labs, and logs each result.

import { createHash } from "node:crypto";
import { basename, extname } from "node:path";
import { Assembly, buildProgram, hex, readWhole } from "../../core/index.ts";
import type { Shard } from "../options/command-line.ts";
import { tell } from "../status.ts";
import { describeAction } from "./faults.ts";
import type { Lab, LabSetup, Verdict } from "./lab.ts";
import { type JobQueue, Lane } from "./lanes.ts";
import type { RunEnd } from "./outcomes.ts";
import type { Plan } from "./plan.ts";
import { Progress } from "./progress.ts";
import { FORMAT, type Header, type Results, ResultsLog, type Row, VERSION } from "./results.ts";

export interface Conduct {
  readonly setup: LabSetup;
  readonly path: string;
  readonly shard: Shard;
  readonly jobs: number;
  /** Aborted by the user, or by this function when a lane fails. The first lab listens to it. */
  readonly stop: AbortController;
}

const KEPT_OUTPUT_CHARACTERS = 1000;

export const nameOf = (script: string): string => basename(script, extname(script));

/** Keeps both ends of a long output. */
function shortened(output: string): string {
  const half = KEPT_OUTPUT_CHARACTERS / 2;
  return output.length > KEPT_OUTPUT_CHARACTERS ? `${output.slice(0, half)}\n[…]\n${output.slice(-half)}` : output;
}

async function headerOf(
  { script, sandbox }: LabSetup,
  plan: Plan,
  experiments: number,
  reference: RunEnd,
): Promise<Header> {
  const { steps, output } = reference;
  const identity = createHash("sha256")
    .update(await readWhole(script, "script"))
    .update(JSON.stringify([sandbox.args ?? [], plan.digest(), steps, output]))
    .digest("hex");
  const name = nameOf(script);
  return {
    format: FORMAT,
    version: VERSION,
    name,
    identity,
    experiments,
    reference: { steps, output: shortened(output) },
  };
}

function describer({ machine }: Lab, plan: Plan, reference: RunEnd): (verdict: Verdict) => Row {
  const assembly = new Assembly(buildProgram(machine.codegen.parts));
  return ({ id, outcome, steps, output }) => {
    const { site, action } = plan.job(id);
    const { hart, instret, pc, word } = site;
    return {
      id,
      outcome,
      fault: describeAction(action),
      hart,
      instret,
      pc: hex(pc),
      symbol: machine.symbols.describe(pc) ?? "",
      instruction: assembly.disassemble(word, pc) ?? hex(word),
      steps,
      output: output === reference.output ? undefined : shortened(output),
    };
  };
}

/** Gives the results, and a line on this run's speed. */
export async function conduct(lab: Lab, { setup, path, shard, jobs, stop }: Conduct): Promise<[Results, string]> {
  const { plan, reference } = await lab.prepare(setup.script);
  const ids = plan.ids();
  const own = ids.filter((_, rank) => rank % shard.count === shard.index - 1);
  const log = await ResultsLog.open(path, await headerOf(setup, plan, ids.length, reference));
  const waiting = own.filter((id) => !log.results.rows.has(id)).reverse();
  const earlier = own.length - waiting.length;
  if (earlier > 0) tell(`resuming: ${path} holds ${earlier} of ${own.length} experiments`);

  const rowOf = describer(lab, plan, reference);
  const progress = new Progress(own.length, earlier);
  const fail = (error: unknown): void => stop.abort(error);
  const queue: JobQueue = {
    next() {
      const id = stop.signal.aborted ? undefined : waiting.pop();
      return id === undefined ? undefined : plan.job(id);
    },
    done(verdict) {
      try {
        log.add(rowOf(verdict));
        progress.advance();
      } catch (error) {
        fail(error);
      }
    },
  };
  const length = Math.min(jobs, waiting.length) - 1;
  const lanes = Array.from({ length }, () => new Lane(setup, reference, queue, fail));
  await lab.work(queue).catch(fail);
  const stopLanes = (): void => {
    for (const lane of lanes) stop.signal.aborted ? lane.stop() : lane.stopIfIdle();
  };
  stopLanes();
  stop.signal.addEventListener("abort", stopLanes);
  await Promise.all(lanes.map(({ closed }) => closed));
  stop.signal.removeEventListener("abort", stopLanes);
  log.close();
  const speed = progress.finish();
  const kept = log.results.rows.size;
  if (stop.signal.aborted && kept > 0) tell(`${path} keeps ${kept} experiments; the same command goes on from there`);
  stop.signal.throwIfAborted();
  return [log.results, speed];
}
