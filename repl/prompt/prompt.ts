// The prompt's loop. One entry runs at a time. Whatever stops the guest meanwhile aborts that entry, and is
// shown once it has ended, so that the screen tells things in the order in which they happened.

import { type Controller, type Debugger, messageOf } from "../../core/index.ts";
import { type Evaluation, openSession, PluginHost, type Session } from "../../plugins/index.ts";
import { STATUS, UsageError } from "../status.ts";
import { bold, dim, type Line, linesOf, styled } from "../text.ts";
import { splitWords } from "./arguments.ts";
import { banner } from "./banner.ts";
import { bootToShell } from "./boot.ts";
import { showHit } from "./commands/stopping.ts";
import { commandNamed, findCommand, usageOf } from "./commands/table.ts";
import { complete } from "./completion.ts";
import type { Context } from "./context.ts";
import { Entries, isCommand } from "./entries.ts";
import { GuestOutput } from "./guest-output.ts";
import type { PromptSettings } from "./settings.ts";
import { StopPoints } from "./stop-points.ts";
import { InteractiveTerminal } from "./terminal/interactive.ts";
import { PlainTerminal } from "./terminal/plain.ts";
import type { Terminal } from "./terminal/terminal.ts";
import { Transcript } from "./transcript.ts";
import { watchTraps } from "./trap-watch.ts";
import { Places } from "./views/places.ts";
import { showValue } from "./views/values.ts";

const REFRESH_MILLISECONDS = 100;

export class Prompt implements Context {
  readonly machine: Controller;
  readonly debug: Debugger;
  readonly session: Session;
  readonly plugins: PluginHost;
  readonly terminal: Terminal;
  readonly output: GuestOutput;
  readonly places: Places;
  readonly stopPoints: StopPoints;
  readonly transcript: Transcript;
  hart = 0;

  private readonly settings: PromptSettings;
  /** Aborts the entry that is running. */
  private current: AbortController | undefined;
  private readonly notices: (() => void)[] = [];
  /** The rest of a paste. */
  private queued: string[] = [];
  private repeatable: string | undefined;
  private isEvaluating = false;
  private hasQuit = false;
  private isClosed = false;
  private hasFailed = false;

  constructor(machine: Controller, debug: Debugger, settings: PromptSettings) {
    this.machine = machine;
    this.debug = debug;
    this.settings = settings;
    this.places = new Places(machine, debug);
    this.transcript = new Transcript(settings.start === "demo");
    this.stopPoints = new StopPoints(machine, (hit) => this.stop(() => showHit(this, hit)));
    const [stdout, stderr] = [this.writer("stdout"), this.writer("stderr")];
    const { sandbox = {} } = settings;
    const extensions = [...(sandbox.extensions ?? []), this.stopPoints.extension];
    this.session = openSession(machine, { ...sandbox, stdout, stderr, extensions });
    this.plugins = settings.plugins ?? new PluginHost(machine, { ...sandbox, stdout, stderr });
    settings.redirectPlugins?.(stderr);
    const handlers = { interrupt: () => this.interrupt(), complete: (text: string) => complete(this, text) };
    const isTerminal = process.stdin.isTTY && process.stdout.isTTY && process.env.TERM !== "dumb";
    this.terminal = isTerminal ? new InteractiveTerminal(handlers, settings.start === "console") : new PlainTerminal();
    this.output = new GuestOutput(machine, this.terminal, settings.showsConsole !== false);
  }

  private writer(stream: "stdout" | "stderr"): (text: string) => void {
    return (text) => {
      if (this.isClosed) process[stream].write(text);
      else this.print(linesOf(text), stream);
    };
  }

  readonly print = (lines: readonly Line[], stream: "stdout" | "stderr" = "stdout"): void => {
    this.output.flush(false);
    this.terminal.print(lines, stream);
  };

  private printError(message: string): void {
    const [first, ...rest] = message.split("\n");
    this.print([styled("error", first), ...rest], "stderr");
  }

  showStop(reason: Line, hart: number): void {
    this.hart = hart;
    this.stopPoints.noteShown(hart);
    this.print(this.places.stop(reason, hart));
  }

  quit(): void {
    this.hasQuit = true;
    this.current?.abort();
    this.terminal.endInput();
  }

  /** Pauses the guest, and shows `notice` as soon as no entry is running. */
  private stop(notice: () => void, endsAnyEntry = false): void {
    this.machine.pause();
    this.notices.push(notice);
    // After a pause, only something that waits for the guest keeps it running.
    if (endsAnyEntry || this.machine.isRunning || !this.isEvaluating) this.current?.abort();
    if (!this.current) queueMicrotask(() => this.showNotices());
  }

  private showNotices(): void {
    for (const notice of this.notices.splice(0)) if (!this.isClosed) notice();
    this.terminal.refresh();
  }

  interrupt(): void {
    const wasRunning = this.machine.isRunning;
    this.queued = [];
    if (this.current?.signal.aborted) return;
    if (wasRunning) this.stop(() => this.showStop(bold("Paused"), this.busiestHart()), true);
    else if (this.current) this.stop(() => this.print([bold("Interrupted")]), true);
    else this.print([dim("The guest is paused. Ctrl-D or .quit leaves.")]);
  }

  /** The chosen hart, unless it sleeps and another does not. */
  private busiestHart(): number {
    const { harts } = this.machine;
    return [harts[this.hart], ...harts].find(({ state }) => !state.isWaiting)?.id ?? this.hart;
  }

  private watchMachine(): (() => void)[] {
    const { machine } = this;
    const stopListening = machine.signals.add((signal) => {
      if (signal.kind === "poweroff" && this.settings.start === "console") this.quit();
      else if (signal.kind === "poweroff") {
        this.notices.push(() =>
          this.print([`The guest powered off with status ${signal.status}. .reset starts it again.`]),
        );
        // Script code learns of it from its own await, which may well be waiting for just this.
        if (!this.isEvaluating) this.stop(() => {});
      } else if (signal.kind === "failed") {
        this.hasFailed = true;
        this.stop(() => this.printError(`The machine cannot go on: ${signal.reason}`), true);
      }
    });
    const stopWatching = watchTraps(machine, (message, hart) => {
      this.hart = hart;
      this.stop(() =>
        this.printError(`${message}\nThe guest is paused. .csr and .dis ADDR show more, and .reset starts again.`),
      );
    });
    const timer = setInterval(() => this.terminal.refresh(), REFRESH_MILLISECONDS);
    return [stopListening, stopWatching, () => clearInterval(timer)];
  }

  private label(): Line {
    const { machine, hart } = this;
    const state = machine.exitStatus !== undefined ? " (off)" : machine.isRunning ? " (running)" : "";
    return [bold("hartscope"), machine.harts.length > 1 ? `[${hart}]` : "", dim(state), bold("> ")];
  }

  async evaluate(start: () => Promise<Evaluation>): Promise<Evaluation> {
    this.isEvaluating = true;
    this.output.recent = "";
    try {
      return await start();
    } finally {
      this.isEvaluating = false;
    }
  }

  showResult(result: Evaluation): void {
    if (!result.ok) {
      if (!result.interrupted) this.printError(result.error);
      return;
    }
    const { value, text } = result;
    this.output.flush(!this.machine.isRunning);
    // Text that the guest has just printed on this screen is not printed twice. `_` still holds it.
    const isEcho =
      typeof value === "string" && value.includes("\n") && this.output.recent.includes(value.replaceAll("\r", ""));
    if (!(isEcho && this.terminal.isInteractive)) this.print(showValue(value, text, this.places));
  }

  private async runCode(code: string, signal: AbortSignal): Promise<void> {
    const result = await this.evaluate(() => this.session.evaluate(code, { signal }));
    if (result.ok) this.transcript.add(code, result.value !== undefined);
    // People who come from GDB or QEMU's monitor leave out the dot.
    const [, word, rest] = /^(\w+)((?:\s+[\w$*].*|\s*\/\w+\s.*)?)$/.exec(code) ?? [];
    const isDotless =
      !result.ok && word && commandNamed(word) && (rest ? /SyntaxError/ : /ReferenceError/).test(result.error);
    if (isDotless) await this.runCommand(`.${code}`, signal);
    else this.showResult(result);
  }

  private async runCommand(line: string, signal: AbortSignal): Promise<void> {
    const [, name, rest] = /^\.(\w*)(.*)$/s.exec(line) ?? [];
    const command = findCommand(name);
    const words = splitWords(rest);
    if (words.length > (command.maxWords ?? words.length)) {
      throw new UsageError(`too many words; write ${usageOf(command)}`);
    }
    await command.run(this, { text: rest.trim(), words, signal });
    if (command.repeats) this.repeatable = line;
  }

  private async perform(work: (signal: AbortSignal) => Promise<void>): Promise<void> {
    const current = new AbortController();
    this.current = current;
    this.repeatable = undefined;
    try {
      await this.stopPoints.repair(this.session);
      await work(current.signal);
    } catch (error) {
      if (!current.signal.aborted) this.printError(`Error: ${messageOf(error)}`);
    }
    this.current = undefined;
    this.output.flush(!this.machine.isRunning);
    this.showNotices();
  }

  private runEntry(entry: string): Promise<void> {
    return this.perform((signal) => (isCommand(entry) ? this.runCommand(entry, signal) : this.runCode(entry, signal)));
  }

  private async readEntries(): Promise<void> {
    const entries = new Entries();
    while (!this.hasQuit) {
      const continues = entries.isUnfinished;
      const input = await this.terminal.read(() => (continues ? dim("... ") : this.label()), continues);
      if (input.kind === "discard") entries.discard();
      else if (input.kind === "console") await this.runEntry(".console");
      else if (input.kind === "end") {
        // Piped code that never ends its brackets gets its syntax error.
        const [rest] = entries.takeRest();
        if (rest && !this.hasQuit && !this.terminal.isInteractive) await this.runEntry(rest);
        return;
      } else {
        const isRepeat = input.text === "" && !continues && this.terminal.isInteractive;
        this.queued = entries.add((isRepeat && this.repeatable) || input.text);
        for (let entry = this.queued.shift(); entry && !this.hasQuit; entry = this.queued.shift())
          await this.runEntry(entry);
      }
    }
  }

  /** Gives the exit status. */
  async run(): Promise<number> {
    const { machine, settings, terminal } = this;
    const undo = this.watchMachine();
    try {
      if (settings.start === "demo") await this.perform((signal) => bootToShell(this, signal));
      const start = settings.start === "demo" && !this.output.isAtShellPrompt ? "paused" : settings.start;
      if (terminal.isInteractive) this.print(banner(machine, start));
      if (settings.start === "run") machine.run();
      await this.readEntries();
    } finally {
      for (const stop of undo) stop();
      machine.pause();
      this.output.close();
      terminal.close();
      this.isClosed = true;
      await this.session.close();
      if (!settings.plugins) await this.plugins.finish();
    }
    return this.hasFailed ? STATUS.FAILED : (machine.exitStatus ?? STATUS.OK);
  }
}
