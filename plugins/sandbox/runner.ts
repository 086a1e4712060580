// The loop of a sandbox's thread: carries out tasks, delivers events and replies, and ends what runs away.

import type { Delivered, HookClient, Inspector } from "../../core/index.ts";
import { compileLine } from "./compile.ts";
import { type Engine, ScriptError } from "./engine.ts";
import { hookFunctions } from "./hook-functions.ts";
import type { Link } from "./link.ts";
import type { LocalFunctions } from "./local-functions.ts";
import { OPTION_ERROR } from "./options.ts";
import {
  CONTROL,
  type Cut,
  type ErrorData,
  type Failure,
  type FromSandbox,
  failure,
  INTERRUPTED,
  type Outcome,
  type Reply,
  type SandboxSetup,
  type Task,
  tooSlow,
} from "./protocol.ts";
import { Realm } from "./realm.ts";
import type { Sources } from "./sources.ts";
import type { Turns } from "./turns.ts";

const FLUSH_EVERY_MILLISECONDS = 15;
const IDLE_MILLISECONDS = 100;
/** The guest pauses for a moment now and then, so one look does not show that it has stopped. */
const STUCK_AFTER_MILLISECONDS = 500;
/** The next stop of a busy intercept comes sooner than a sleeping thread wakes. */
const SPINS_AFTER_STOP = 4000;
/** Promise jobs that outlast this many rounds of being interrupted will never end. */
const MAX_ROUNDS_AFTER_CUT = 400;
const NO_TASK = -1;

const STACK_OVERFLOW = /^stack overflow$|call stack size/i;

const STUCK =
  "Error: the script awaits a promise that nothing can settle, because the guest is not running.\n" +
  "Await serial.expect, machine.step or the like, or call machine.run() first.";

interface RunnerParts {
  readonly setup: SandboxSetup;
  readonly inspector: Inspector;
  readonly hooks: HookClient;
  readonly link: Link;
  readonly turns: Turns;
  readonly sources: Sources;
  readonly engine: Engine;
  readonly functions: LocalFunctions;
}

const errorData = (error: unknown): ErrorData =>
  error instanceof Error ? { name: error.name, message: error.message } : { name: "Error", message: String(error) };

export class Runner {
  private readonly parts: RunnerParts;
  private readonly realm: Realm;
  private readonly functions: LocalFunctions;
  private readonly tasks = new Map<number, Task>();
  /** The calls that promises in the script wait for. */
  private readonly awaited = new Set<number>();
  /** Messages that wait until the output before them has been written. */
  private readonly reports: FromSandbox[] = [];
  private flushedAt = 0;
  private mayHaveOutput = false;
  private busyAt = performance.now();
  private hasMutedHooks = false;
  /** QuickJS is in no state to go on. */
  private isBroken = false;

  constructor(parts: RunnerParts) {
    const { setup, inspector, engine, turns, hooks } = parts;
    this.parts = parts;
    this.functions = {
      ...parts.functions,
      ...hookFunctions(hooks),
      succeeded: (id, value) => this.conclude(Number(id), { ok: true, value }),
      failed: (id, error) => this.conclude(Number(id), this.explain(error as ErrorData)),
      uncaught: (error) => this.reportUncaught(this.explain(error as ErrorData)),
    };
    hooks.readBatches((hart, records) => this.deliverBatch(hart, records));
    this.realm = new Realm(engine, setup, inspector, {
      call: (name, args) => this.call(name, args),
      start: (name, args) => this.start(name, args),
      tick: () => turns.tick(),
    });
  }

  private call(name: string, args: unknown[]): Omit<Reply, "id"> {
    const { link, turns } = this.parts;
    try {
      if (Object.hasOwn(this.functions, name)) return { value: this.functions[name](...args) };
      return { value: turns.waiting(() => link.call(name, args)) };
    } catch (error) {
      return { error: errorData(error) };
    }
  }

  private start(name: string, args: unknown[]): number {
    const { link } = this.parts;
    const id = Object.hasOwn(this.functions, name) ? link.answer(this.call(name, args)) : link.ask(name, args);
    this.awaited.add(id);
    return id;
  }

  private explain(data: ErrorData): Failure {
    const { turns, sources, setup } = this.parts;
    const failed = (message: string): Failure => failure(sources.describe({ ...data, name: "Error", message }));
    if (turns.cut === "interrupted") return INTERRUPTED;
    if (turns.cut === "too slow") return failed(tooSlow(setup.callbackMilliseconds));
    if (data.name === OPTION_ERROR) return { ...failure(data.message), isUsage: true };
    if (data.message === "out of memory")
      return failed(`out of memory: the script may use ${setup.memoryBytes / 2 ** 20} MB; --script-memory raises that`);
    if (STACK_OVERFLOW.test(data.message)) return failed("stack overflow: the script recursed, or nests, too deeply");
    return failure(sources.describe(data));
  }

  private conclude(id: number, outcome: Outcome): void {
    if (this.tasks.delete(id)) this.reports.push({ kind: "outcome", id, outcome });
    else if (!outcome.ok) this.reportUncaught(outcome);
  }

  private reportUncaught({ error, interrupted }: Failure): void {
    if (interrupted) return;
    this.reports.push({ kind: "uncaught", error, isFatal: this.isBroken });
    // A script has failed, and must not go on while the main thread hears of it.
    if ([...this.tasks.values()].some((task) => task.kind === "file" && task.as === "script")) this.awaited.clear();
  }

  /** Runs script code, and then the promise jobs that it leaves. An error goes to `task`, if there is one. */
  private turn(isLimited: boolean, work: () => void, task = NO_TASK): Cut | undefined {
    const { turns, engine } = this.parts;
    if (this.isBroken) return undefined;
    const reported = this.reports.length;
    const guarded = (step: () => unknown): unknown => {
      try {
        return step();
      } catch (error) {
        // Anything else was thrown through QuickJS's own frames, which leaves it in no state to go on.
        this.isBroken ||= !(error instanceof ScriptError || error instanceof SyntaxError);
        const data = error instanceof ScriptError ? error.data : errorData(error);
        this.conclude(this.isBroken ? NO_TASK : task, this.explain(data));
        return !this.isBroken;
      }
    };
    turns.enter(isLimited);
    guarded(work);
    for (let rounds = 0; !this.isBroken && guarded(() => engine.runJobs()); ) {
      if (turns.mustStop() && ++rounds > MAX_ROUNDS_AFTER_CUT) this.isBroken = true;
    }
    turns.leave();
    this.mayHaveOutput = true;
    this.busyAt = performance.now();
    if (turns.cut === "too slow" && this.reports.length === reported) this.conclude(task, this.explain(errorData("")));
    if (this.isBroken)
      this.reports.push({ kind: "uncaught", error: "Error: the script could not be stopped", isFatal: true });
    const { cut } = turns;
    turns.cut = undefined;
    return cut;
  }

  /** A callback that is cut short costs the other hooks none of their events. */
  private deliverBatch(hart: number, records: ArrayBuffer): void {
    const cut = this.turn(true, () => this.realm.enter("deliver", hart, records));
    if (cut) this.resumeBatch(hart, cut);
  }

  private resumeBatch(hart: number, cut: Cut): void {
    this.hasMutedHooks ||= cut === "interrupted";
    const nextCut = this.turn(true, () => this.realm.enter("resume", hart, cut));
    if (nextCut) this.resumeBatch(hart, nextCut);
  }

  private begin(id: number, task: Task): void {
    const { realm } = this;
    const { sources, engine } = this.parts;
    this.tasks.set(id, task);
    if (task.kind === "finish") this.abandon();
    const work = (): void => {
      if (task.kind === "file") {
        const name = sources.admit(task.path);
        realm.enter("file", id, engine.evaluate(sources.load(name), name, "module"));
      } else if (task.kind === "line") {
        realm.enter("line", id, engine.evaluate(compileLine(task.text), "prompt", "global"));
      } else if (task.kind === "names") {
        realm.enter("names", id, realm.wire.encode(task.path.match(/[\w$]+/g) ?? []));
      } else realm.enter("finish", id);
    };
    this.turn(!this.isAtPrompt, work, id);
    if (task.kind === "file" && task.as === "plugin") this.conclude(id, { ok: true, value: undefined });
  }

  /** Someone is there to press Ctrl-C. */
  private get isAtPrompt(): boolean {
    return [...this.tasks.values()].some(
      (task) => task.kind === "line" || (task.kind === "file" && task.as === "prompt"),
    );
  }

  /** Drops every await, so that no `catch` can keep the script going. */
  private abandon(): void {
    this.parts.link.post({ kind: "cancel", ids: [...this.awaited] });
    this.awaited.clear();
    this.turn(true, () => this.realm.enter("abandon"));
  }

  private flush(): void {
    this.mayHaveOutput = false;
    this.flushedAt = performance.now();
    try {
      if (!this.isBroken) this.realm.enter("flush");
    } catch {
      // Out of memory, which has been reported.
    }
    for (const report of this.reports.splice(0)) this.parts.link.post(report);
  }

  private deliverEvents(): Delivered {
    try {
      return this.parts.hooks.flush();
    } catch (error) {
      this.reportUncaught(this.explain(errorData(error)));
      return "events";
    } finally {
      // The backlog is gone, so an interrupted callback can no longer hold the interruption up.
      if (this.hasMutedHooks) this.turn(true, () => this.realm.enter("unmute"));
      this.hasMutedHooks = false;
    }
  }

  private failIfStuck(): void {
    if (this.awaited.size > 0 || this.parts.inspector.gate.isRunning) this.busyAt = performance.now();
    if (performance.now() - this.busyAt < STUCK_AFTER_MILLISECONDS || this.isAtPrompt) return;
    for (const id of this.tasks.keys()) this.conclude(id, failure(STUCK));
  }

  /** Returns false once the sandbox is closed. */
  runFor(milliseconds: number): boolean {
    const { link, setup } = this.parts;
    for (const end = performance.now() + milliseconds; performance.now() < end; ) {
      const { rings } = link;
      const message = link.next();
      if (message?.kind === "quit") return false;
      // After the message is taken, so that events from before a reply are delivered before it.
      const delivered = this.deliverEvents();
      if (message?.kind === "task") this.begin(message.id, message.task);
      // An interruption waits for the task that it is meant for.
      if (setup.control[CONTROL.INTERRUPT] && !link.hasTask()) {
        Atomics.store(setup.control, CONTROL.INTERRUPT, 0);
        this.abandon();
        for (const id of this.tasks.keys()) this.conclude(id, INTERRUPTED);
      }
      if (message?.kind === "reply" && this.awaited.delete(message.id))
        this.turn(!this.isAtPrompt, () => this.realm.enter("settle", this.realm.wire.encode(message)));
      if (!message && delivered === "none") this.failIfStuck();
      const isOutputDue = this.mayHaveOutput && performance.now() - this.flushedAt > FLUSH_EVERY_MILLISECONDS;
      if (isOutputDue || this.reports.length > 0) this.flush();
      if (message) continue;
      for (let spins = delivered === "stop" ? SPINS_AFTER_STOP : 0; spins > 0 && link.rings === rings; ) spins--;
      link.sleep(rings, this.mayHaveOutput ? FLUSH_EVERY_MILLISECONDS : IDLE_MILLISECONDS);
    }
    return true;
  }
}
