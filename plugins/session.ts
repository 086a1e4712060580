// A sandbox that evaluates lines one after another, for a prompt.

import { type Controller, messageOf } from "../core/index.ts";
import { formatValue } from "./format.ts";
import { requireScript } from "./paths.ts";
import { type Failure, failure, type Task } from "./sandbox/protocol.ts";
import { Sandbox } from "./sandbox/sandbox.ts";
import { type SandboxSettings, writeTo } from "./settings.ts";

/** `value` is plain data, and `text` is how it prints; that is empty for `undefined`. */
export type Evaluation = { readonly ok: true; readonly value: unknown; readonly text: string } | Failure;

interface EvaluateOptions {
  /** Interrupts the line. Variables and hooks are kept. */
  readonly signal?: AbortSignal;
}

const RESTARTED = "\nThe sandbox has started afresh, without its variables and hooks. The guest is as it was.";

export class Session {
  private readonly open: () => Sandbox;
  private readonly report: (error: string) => void;
  private sandbox: Sandbox;

  constructor(machine: Controller, settings: SandboxSettings = {}) {
    const { stderr = writeTo(process.stderr) } = settings;
    this.report = (error) => void stderr(`${error}${this.sandbox.ending ? RESTARTED : ""}\n`);
    this.open = () => new Sandbox(machine, "prompt", settings, this.report);
    this.sandbox = this.open();
  }

  private async perform(task: Task, signal?: AbortSignal): Promise<Evaluation> {
    if (this.sandbox.ending) this.sandbox = this.open();
    const outcome = await this.sandbox.perform(task, signal);
    if (outcome.ok) return { ...outcome, text: outcome.value === undefined ? "" : formatValue(outcome.value) };
    return this.sandbox.ending ? { ...outcome, error: outcome.error + RESTARTED } : outcome;
  }

  /** A result that is a promise is awaited. */
  evaluate(text: string, { signal }: EvaluateOptions = {}): Promise<Evaluation> {
    return this.perform({ kind: "line", text }, signal);
  }

  /** Runs a file as a module: its hooks stay, and its variables are its own. */
  async runFile(path: string, { signal }: EvaluateOptions = {}): Promise<Evaluation> {
    try {
      requireScript(path);
    } catch (error) {
      return failure(messageOf(error));
    }
    return this.perform({ kind: "file", path, as: "prompt" }, signal);
  }

  /** The properties of a path such as `harts[0].regs`, or the globals for "". Calls no function in the path. */
  async propertyNames(path: string): Promise<string[]> {
    const result = await this.perform({ kind: "names", path });
    return result.ok ? (result.value as string[]) : [];
  }

  /** Runs the `onExit` handlers first. */
  async close(): Promise<void> {
    const outcome = this.sandbox.ending ? undefined : await this.sandbox.perform({ kind: "finish" });
    if (outcome && !outcome.ok) this.report(outcome.error);
    await this.sandbox.close();
  }
}

export const openSession = (machine: Controller, settings?: SandboxSettings): Session => new Session(machine, settings);
