// One machine and one sandbox that carry out a campaign's experiments, each from the same snapshot.

import { Buffer } from "node:buffer";
import {
  EngineError,
  inputError,
  type MachineOptions,
  type OpenMachine,
  openMachine,
  type Snapshot,
  traceExceptions,
  traceInstructions,
} from "../../core/index.ts";
import { formatValue, openSession, type SandboxSettings, type Session } from "../../plugins/index.ts";
import { checkDefinition, type Definition } from "./faults.ts";
import { classify, forJudge, type Observed, type RunEnd } from "./outcomes.ts";
import { type Job, Plan } from "./plan.ts";
import { PRELUDE } from "./prelude.ts";

/** The campaign's script threw. Its message is ready to print. */
export class ScriptError extends Error {
  override readonly name = "ScriptError";
}

/** Plain data. */
export interface LabSetup {
  readonly script: string;
  readonly machine: MachineOptions;
  readonly sandbox: Omit<SandboxSettings, "stdout" | "stderr" | "extensions">;
}

export interface Verdict {
  readonly id: number;
  readonly outcome: string;
  readonly steps: number;
  readonly output: string;
}

export interface JobSource {
  /** Gives nothing when there is no more to do. */
  next(): Job | undefined | Promise<Job | undefined>;
  done(verdict: Verdict): void;
}

/** The first lab plans the campaign. A further one only carries out the jobs that it is sent. */
type Role = "first" | "further";

const MAX_OUTPUT_BYTES = 4 << 20;
const MAX_OUTCOME_CHARACTERS = 80;
/** An experiment may take this many times the reference's steps, and some more. */
const BUDGET_FACTOR = 10;
const BUDGET_MARGIN = 100_000;

export class Lab {
  readonly machine: OpenMachine;
  private readonly session: Session;
  private readonly signal: AbortSignal;
  private readonly role: Role;
  private takeExceptions = (): number => 0;
  private start: { snapshot: Snapshot; position: number; budget: number; reference: Observed } | undefined;
  private seen = { output: [] as Uint8Array[], bytes: 0, hasRunOut: false, hasRebooted: false };
  private failure: string | undefined;
  private source: JobSource | undefined;
  /** With this, an experiment is left off just after its fault. */
  private stopsAtFault = false;
  private current: { job: Job; verdict?: Verdict } | undefined;

  private constructor(machine: OpenMachine, { sandbox }: LabSetup, signal: AbortSignal, role: Role) {
    this.machine = machine;
    this.signal = signal;
    this.role = role;
    const functions = {
      "campaign.next": ([outcome]: unknown[]) => this.next(outcome),
      "campaign.end": ([ran]: unknown[]) => this.end(ran as Partial<RunEnd>),
    };
    // Every lab runs the script's start, and one telling of it is enough.
    const print = (text: string): void => {
      if (role === "first" || this.source) process.stderr.write(text);
    };
    const extensions = [{ prelude: PRELUDE, functions }];
    this.session = openSession(machine, { ...sandbox, stdout: print, stderr: print, extensions });
    machine.serial.output.add((bytes) => {
      if (this.seen.bytes < MAX_OUTPUT_BYTES) this.seen.output.push(bytes);
      this.seen.bytes += bytes.length;
    });
    machine.signals.add((received) => {
      if (received.kind === "outOfSteps") this.seen.hasRunOut = true;
      if (received.kind === "reboot") this.seen.hasRebooted = true;
      if (received.kind === "failed") this.failure = received.reason;
    });
  }

  /** No experiment may write to the user's disk images. */
  static async open(setup: LabSetup, signal: AbortSignal, role: Role = "first"): Promise<Lab> {
    const drives = setup.machine.drives?.map((drive) => ({ ...drive, isSnapshot: true }));
    const machine = await openMachine({ keepsHistory: false, ...setup.machine, deterministic: true, drives });
    try {
      return new Lab(machine, setup, signal, role);
    } catch (error) {
      await machine.close();
      throw error;
    }
  }

  private async checked(evaluation: ReturnType<Session["evaluate"]>): Promise<unknown> {
    const result = await evaluation;
    this.signal.throwIfAborted();
    if (this.failure !== undefined) throw new EngineError({ message: this.failure });
    if (!result.ok) throw new ScriptError(result.error);
    return result.value;
  }

  private call(name: string): Promise<unknown> {
    return this.checked(this.session.evaluate(`__campaign.${name}()`, { signal: this.signal }));
  }

  private async begin(snapshot: Snapshot, budget: number): Promise<void> {
    this.machine.pause();
    await this.machine.restore(snapshot);
    this.machine.limitSteps(budget);
    this.takeExceptions();
    this.seen = { output: [], bytes: 0, hasRunOut: false, hasRebooted: false };
  }

  private observe({ result, error }: Partial<RunEnd>, startPosition: number): Observed {
    const { machine, seen } = this;
    machine.pause();
    return {
      output: Buffer.concat(seen.output).subarray(0, MAX_OUTPUT_BYTES).toString(),
      result,
      error,
      exitStatus: machine.exitStatus,
      steps: machine.position - startPosition,
      exceptions: this.takeExceptions(),
      hasRunOut: seen.hasRunOut,
      hasRebooted: seen.hasRebooted,
    };
  }

  private async reachStart(script: string): Promise<Definition> {
    this.machine.limitSteps(Number.MAX_SAFE_INTEGER);
    await this.checked(this.session.runFile(script, { signal: this.signal }));
    return checkDefinition(this.machine, await this.call("start"));
  }

  /** Runs the script's start and the reference. Only the first lab learns where faults may strike. */
  async prepare(script: string): Promise<{ plan: Plan; reference: RunEnd }> {
    const { machine } = this;
    const definition = await this.reachStart(script);
    machine.pause();
    const snapshot = await machine.snapshot();
    const { position } = machine;
    this.takeExceptions = await traceExceptions(machine);

    const plan = new Plan(definition);
    await this.begin(snapshot, definition.budget ?? Number.MAX_SAFE_INTEGER);
    const traces = this.role === "first" && plan.ranges?.length !== 0;
    const stopTracing = traces
      ? await traceInstructions(machine, plan.ranges, (site) => plan.consider(site))
      : undefined;
    const reference = this.observe((await this.call("attempt")) as Partial<RunEnd>, position);
    await stopTracing?.();
    if (reference.error !== undefined) {
      throw new ScriptError(`the reference run, with no fault, failed: ${reference.error}`);
    }
    const budget = definition.budget ?? BUDGET_FACTOR * reference.steps + BUDGET_MARGIN;
    this.start = { snapshot, position, budget, reference };
    return { plan, reference };
  }

  /** Concludes the last experiment with what the script's `judge` said, and sets up the next. */
  private async next(outcome: unknown): Promise<object | undefined> {
    const { source, start, current } = this;
    if (!source || !start || this.failure !== undefined) return undefined;
    if (current?.verdict) {
      const isName = typeof outcome === "string" && outcome !== "" && outcome.length <= MAX_OUTCOME_CHARACTERS;
      if (!isName && outcome !== undefined && outcome !== null) {
        throw inputError(`'judge' must give the short name of a class, or nothing, not ${formatValue(outcome)}`);
      }
      source.done(isName ? { ...current.verdict, outcome } : current.verdict);
    }
    const job = await source.next();
    this.current = job && { job };
    if (!job) return undefined;
    const { site, action } = job;
    await this.begin(start.snapshot, this.stopsAtFault ? site.position - start.position + 1 : start.budget);
    return { ...action, hart: site.hart, instret: site.instret };
  }

  /** Gives what the script's `judge` is shown. */
  private end(ran: Partial<RunEnd>): object | undefined {
    const { start, current } = this;
    if (!start || !current || this.stopsAtFault || this.failure !== undefined) return undefined;
    const ending = this.observe(ran, start.position);
    const outcome = classify(ending, start.reference);
    current.verdict = { id: current.job.id, outcome, steps: ending.steps, output: ending.output };
    return { ...forJudge(ending), outcome, reference: forJudge(start.reference) };
  }

  async work(source: JobSource): Promise<void> {
    this.source = source;
    this.current = undefined;
    await this.call("work");
  }

  /** Leaves the machine paused one step after the job's fault. */
  async stopAt(job: Job): Promise<void> {
    const jobs = [job];
    this.stopsAtFault = true;
    await this.work({ next: () => jobs.pop(), done() {} });
    await this.session.close();
    this.machine.limitSteps(Number.POSITIVE_INFINITY);
  }

  async close(): Promise<void> {
    await this.session.close();
    await this.machine.close();
  }
}
