// An emulator as a whole process, driven through its standard streams.

import { type ChildProcessWithoutNullStreams, spawn } from "node:child_process";
import { readFileSync } from "node:fs";
import type { Emulator } from "./emulators.ts";

const PATIENCE_MINUTES = 20;
/** Linux reports CPU time in these, whatever its own tick. */
const CLOCK_TICKS_PER_SECOND = 100;
/** No guest recovers from these, so waiting on would be in vain. */
const FATAL = /panic[: ]|TESTS FAILED/;

const running = new Set<ChildProcessWithoutNullStreams>();
process.on("exit", () => {
  for (const child of running) child.kill("SIGKILL");
});

/** Text that arrives in pieces, and is consumed from its start. */
export class Transcript {
  private unread = "";
  private failure: string | undefined;
  private wake = (): void => {};

  add(text: string): void {
    this.unread += text.replaceAll("\r", "");
    this.wake();
  }

  end(reason: string): void {
    this.failure ??= reason;
    this.wake();
  }

  /** Gives the text from the last match to the end of this one. */
  async expect(pattern: RegExp): Promise<string> {
    const timer = setTimeout(() => this.end(`${PATIENCE_MINUTES} minutes passed`), PATIENCE_MINUTES * 60_000);
    try {
      for (;;) {
        const match = pattern.exec(this.unread);
        if (match) {
          const text = this.unread.slice(0, match.index + match[0].length);
          this.unread = this.unread.slice(text.length);
          return text;
        }
        const failure = FATAL.test(this.unread) ? "the guest failed" : this.failure;
        if (failure)
          throw new Error(`waiting for ${pattern}, after ${JSON.stringify(this.unread.slice(-300))}: ${failure}`);
        await new Promise<void>((resolve) => {
          this.wake = resolve;
        });
      }
    } finally {
      clearTimeout(timer);
    }
  }
}

export class Session extends Transcript {
  private readonly child: ChildProcessWithoutNullStreams;
  private readonly launch = performance.now();
  private readonly status: Promise<number | string>;
  private stderr = "";

  constructor({ command: [program, ...first] }: Emulator, args: readonly string[]) {
    super();
    const child = spawn(program, [...first, ...args]);
    this.child = child;
    running.add(child);
    child.stdin.on("error", () => {});
    child.stdout.setEncoding("utf8").on("data", (text: string) => this.add(text));
    child.stderr.setEncoding("utf8").on("data", (text: string) => {
      this.stderr = (this.stderr + text).slice(-2000);
    });
    child.on("error", ({ message }) => this.end(message));
    this.status = new Promise((resolve) => {
      child.on("close", (code, signal) => {
        running.delete(child);
        this.end(this.describeEnd(code ?? String(signal)));
        resolve(code ?? String(signal));
      });
    });
  }

  private describeEnd(status: number | string): string {
    return `the emulator ended with ${status}\n${this.stderr}`.trim();
  }

  get secondsSinceLaunch(): number {
    return (performance.now() - this.launch) / 1000;
  }

  send(text: string): void {
    this.child.stdin.write(text);
  }

  /** Types a line at a `$ ` prompt, and gives the text up to the next one. */
  command(line: string): Promise<string> {
    this.send(`${line}\n`);
    return this.expect(/\n\$ /);
  }

  /** Waits for the process to end, which it must do with status 0. */
  async finished(): Promise<void> {
    const timer = setTimeout(() => this.child.kill("SIGKILL"), PATIENCE_MINUTES * 60_000);
    const status = await this.status;
    clearTimeout(timer);
    if (status !== 0) throw new Error(this.describeEnd(status));
  }

  /** Ends a `-nographic` run with Ctrl-A x, so that it writes its files. */
  quit(): Promise<void> {
    this.send("\x01x");
    return this.finished();
  }

  async kill(): Promise<void> {
    this.child.kill("SIGKILL");
    await this.status;
  }

  private procFile(name: string): string {
    if (process.platform !== "linux") throw new Error("this row reads /proc, so it needs Linux");
    return readFileSync(`/proc/${this.child.pid}/${name}`, "utf8");
  }

  peakResidentMebibytes(): number {
    return Number(/VmHWM:\s*(\d+)/.exec(this.procFile("status"))?.[1]) / 1024;
  }

  /** User and system time, over all threads. */
  cpuSeconds(): number {
    const afterName = this.procFile("stat").replace(/^.*\) /s, "");
    const [user, system] = afterName.split(" ").slice(11, 13).map(Number);
    return (user + system) / CLOCK_TICKS_PER_SECOND;
  }
}

/** No process outlives `use`. */
export async function withSession<T>(
  emulator: Emulator,
  args: readonly string[],
  use: (session: Session) => Promise<T>,
): Promise<T> {
  const session = new Session(emulator, args);
  try {
    return await use(session);
  } finally {
    await session.kill();
  }
}
