// The main thread's handle on a sandbox: starts its thread, serves its calls, and ends it if it stops answering.

import { MessageChannel, type MessagePort, Worker } from "node:worker_threads";
import {
  BACKTRACE_MODULE,
  type ClientSeat,
  type Controller,
  CSRS,
  FLOAT_REGISTERS,
  type HookChange,
  INTEGER_REGISTERS,
  inputError,
  messageOf,
  seatClient,
  siblingModule,
} from "../../core/index.ts";
import {
  DEFAULT_CALLBACK_MILLISECONDS,
  DEFAULT_SCRIPT_MEMORY_BYTES,
  MAX_SCRIPT_MEMORY_BYTES,
  MIN_SCRIPT_MEMORY_BYTES,
} from "../../core/limits.ts";
import { threadEntry } from "../../core/modules.ts";
import { grantedFolder } from "../paths.ts";
import { type MainFunction, type SandboxSettings, writeTo } from "../settings.ts";
import { mainFunctions } from "./main-functions.ts";
import {
  CONTROL,
  type FromSandbox,
  failure,
  INTERRUPTED,
  type Outcome,
  type SandboxSetup,
  type Task,
  type ToSandbox,
  tooSlow,
} from "./protocol.ts";

const WATCH_EVERY_MILLISECONDS = 250;
/** QuickJS cannot be interrupted inside a long built-in, so its thread is ended this long after it should have stopped. */
const GRACE_MILLISECONDS = 2000;
const QUIT_MILLISECONDS = 1000;

async function waitAtMost(milliseconds: number, event: Promise<unknown>): Promise<void> {
  let timer: ReturnType<typeof setTimeout> | undefined;
  const late = new Promise((resolve) => {
    timer = setTimeout(resolve, milliseconds);
  });
  await Promise.race([event, late]);
  clearTimeout(timer);
}

/** The settings' limits and grants. Throws an `InputError` for a bad one. */
function checkedLimits(
  settings: SandboxSettings,
): Pick<SandboxSetup, "grants" | "memoryBytes" | "callbackMilliseconds"> {
  const { memoryBytes = DEFAULT_SCRIPT_MEMORY_BYTES, callbackMilliseconds = DEFAULT_CALLBACK_MILLISECONDS } = settings;
  if (!(memoryBytes >= MIN_SCRIPT_MEMORY_BYTES && memoryBytes <= MAX_SCRIPT_MEMORY_BYTES))
    throw inputError(
      `a script's memory must be from ${MIN_SCRIPT_MEMORY_BYTES >> 20}M to ${MAX_SCRIPT_MEMORY_BYTES / 2 ** 30}G`,
    );
  if (!(callbackMilliseconds > 0)) throw inputError("a script's time limit must be more than 0");
  const read = (settings.allowRead ?? []).map((path) => grantedFolder("--allow-read", path));
  const write = (settings.allowWrite ?? []).map((path) => grantedFolder("--allow-write", path));
  return { grants: { read, write }, memoryBytes, callbackMilliseconds };
}

export class Sandbox {
  /** Why it can do nothing more, once that is so. */
  ending: string | undefined;

  private readonly worker: Worker;
  private readonly port: MessagePort;
  private readonly control = new Int32Array(new SharedArrayBuffer(4 * CONTROL.LENGTH));
  private readonly seat: ClientSeat;
  private readonly functions: Readonly<Record<string, MainFunction>>;
  private readonly onUncaught: (error: string) => void;
  private readonly tasks = new Map<number, (outcome: Outcome) => void>();
  private readonly calls = new Map<number, AbortController>();
  private readonly watchdog: ReturnType<typeof setInterval>;
  private readonly exited: Promise<unknown>;
  private lastId = 0;
  private closing: Promise<void> | undefined;

  /** `onUncaught` hears of errors outside any task, such as in a callback. */
  constructor(machine: Controller, owner: string, settings: SandboxSettings, onUncaught: (error: string) => void) {
    const limits = checkedLimits(settings);
    const { extensions = [], args = [], options = {} } = settings;
    const { stdout = writeTo(process.stdout), stderr = writeTo(process.stderr) } = settings;
    this.onUncaught = onUncaught;
    this.seat = seatClient(machine, owner);
    this.functions = Object.assign(mainFunctions(machine), ...extensions.map(({ functions }) => functions), {
      print: ([stream, text]: unknown[]) => (stream === "stdout" ? stdout : stderr)(String(text)),
      hooks: ([change]: unknown[]) => this.seat.apply(change as HookChange),
    });
    const { port1, port2 } = new MessageChannel();
    const setup: SandboxSetup = {
      ...limits,
      inspector: machine.inspector.descriptor,
      hooks: this.seat.descriptor,
      backtraceModule: BACKTRACE_MODULE,
      facts: {
        hartCount: machine.harts.length,
        integerRegisters: INTEGER_REGISTERS,
        floatRegisters: FLOAT_REGISTERS,
        csrs: [...CSRS.keys()],
        args,
        options,
      },
      preludes: extensions.flatMap(({ prelude }) => prelude ?? []),
      port: port2,
      control: this.control,
    };
    this.port = port1;
    this.worker = new Worker(threadEntry(siblingModule("worker", import.meta.url)), {
      workerData: setup,
      transferList: [port2],
    });
    this.worker.on("message", (message: FromSandbox) => this.receive(message));
    this.worker.on("error", (error) => this.fail(`Error: the sandbox failed: ${messageOf(error)}`));
    this.exited = new Promise((resolve) => {
      this.worker.on("exit", resolve).on("message", ({ kind }: FromSandbox) => kind === "closed" && resolve(kind));
    });
    this.watchdog = this.watch(limits.callbackMilliseconds);
  }

  /** Counts its own ticks, not the clock, so that time for which the whole process was suspended does not count. */
  private watch(limit: number): ReturnType<typeof setInterval> {
    const { control } = this;
    let [turn, inTurn, interrupted] = [0, 0, 0];
    return setInterval(() => {
      const isSameTurn = turn === control[CONTROL.TURN] && turn % 2 !== 0;
      turn = control[CONTROL.TURN];
      inTurn = isSameTurn && control[CONTROL.IS_LIMITED] ? inTurn + WATCH_EVERY_MILLISECONDS : 0;
      interrupted = isSameTurn && control[CONTROL.INTERRUPT] ? interrupted + WATCH_EVERY_MILLISECONDS : 0;
      if (inTurn > limit + GRACE_MILLISECONDS) this.fail(`Error: ${tooSlow(limit)}`);
      else if (interrupted > GRACE_MILLISECONDS) this.fail("Error: the script could not be interrupted");
    }, WATCH_EVERY_MILLISECONDS);
  }

  private send(message: ToSandbox): void {
    if (this.closing) return;
    this.port.postMessage(message);
    Atomics.add(this.control, CONTROL.POSTED, 1);
    this.seat.ring();
  }

  private receive(message: FromSandbox): void {
    if (this.closing || message.kind === "closed") return;
    if (message.kind === "call") void this.serve(message.id, message.name, message.args);
    else if (message.kind === "cancel") for (const id of message.ids) this.calls.get(id)?.abort();
    else if (message.kind === "outcome") this.tasks.get(message.id)?.(message.outcome);
    else if (message.isFatal) this.fail(message.error);
    else this.onUncaught(message.error);
  }

  private async serve(id: number, name: string, args: unknown[]): Promise<void> {
    const controller = new AbortController();
    this.calls.set(id, controller);
    try {
      if (!Object.hasOwn(this.functions, name)) throw new Error(`the host has no function '${name}'`);
      this.send({ kind: "reply", id, value: await this.functions[name](args, controller.signal) });
    } catch (error) {
      const isBuiltIn = error instanceof TypeError || error instanceof RangeError;
      this.send({ kind: "reply", id, error: { name: isBuiltIn ? error.name : "Error", message: messageOf(error) } });
    } finally {
      this.calls.delete(id);
    }
  }

  private fail(error: string): void {
    if (this.closing) return;
    const isHeard = this.tasks.size > 0;
    this.ending = error;
    void this.close();
    if (!isHeard) this.onUncaught(error);
  }

  /** Aborting `signal` interrupts all that the sandbox is doing, and keeps its variables and hooks. */
  perform(task: Task, signal?: AbortSignal): Promise<Outcome> {
    if (this.ending) return Promise.resolve(failure(this.ending));
    if (signal?.aborted) return Promise.resolve(INTERRUPTED);
    const id = ++this.lastId;
    const interrupt = (): void => {
      Atomics.store(this.control, CONTROL.INTERRUPT, 1);
      for (const call of this.calls.values()) call.abort();
      this.seat.ring();
    };
    return new Promise((resolve) => {
      this.tasks.set(id, (outcome) => {
        this.tasks.delete(id);
        signal?.removeEventListener("abort", interrupt);
        Atomics.store(this.control, CONTROL.INTERRUPT, 0);
        resolve(outcome);
      });
      signal?.addEventListener("abort", interrupt);
      this.send({ kind: "task", id, task });
    });
  }

  /** A thread that is terminated may be holding the harts or a lock, so it is first given time to end by itself. */
  private async endThread(): Promise<void> {
    await waitAtMost(QUIT_MILLISECONDS, this.exited);
    // Some engines cannot end a thread inside a Wasm loop, and nothing should wait for that.
    await waitAtMost(GRACE_MILLISECONDS, this.worker.terminate());
    this.worker.unref();
    this.port.close();
    await this.seat.leave();
  }

  /** Ends its thread, and takes off its hooks. */
  close(): Promise<void> {
    if (this.closing) return this.closing;
    this.send({ kind: "quit" });
    Atomics.store(this.control, CONTROL.INTERRUPT, 1);
    clearInterval(this.watchdog);
    this.ending ??= "Error: the sandbox was closed";
    this.closing = this.endThread();
    for (const call of this.calls.values()) call.abort();
    for (const conclude of this.tasks.values()) conclude(failure(this.ending));
    return this.closing;
  }
}
