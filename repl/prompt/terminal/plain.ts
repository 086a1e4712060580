// The prompt over pipes: it reads lines, shows no prompt, and prints plain text.

import { type Line, render } from "../../text.ts";
import { takeTypedAhead } from "../keyboard.ts";
import type { Input, KeyReader, Terminal } from "./terminal.ts";

const SWITCH = "\x01c";
const QUIT = "\x01x";

export class PlainTerminal implements Terminal {
  readonly isInteractive = false;
  readonly columns = 80;
  readonly rows = 24;

  private unread = Buffer.from(takeTypedAhead());
  private hasEnded = process.stdin.readableEnded;
  private reader: KeyReader | undefined;
  private wake: (() => void) | undefined;

  private readonly receive = (chunk: Uint8Array): void => {
    if (this.reader) this.reader(chunk);
    else this.unread = Buffer.concat([this.unread, chunk]);
    this.wake?.();
  };

  private readonly end = (): void => {
    this.hasEnded = true;
    this.wake?.();
  };

  constructor() {
    process.stdin.on("data", this.receive).on("end", this.end).on("error", this.end).resume();
  }

  private take(length: number): string {
    const text = this.unread.toString("utf8", 0, length);
    this.unread = this.unread.subarray(length);
    return text;
  }

  async read(): Promise<Input> {
    for (;;) {
      const start = this.unread.toString("latin1", 0, SWITCH.length);
      if (start === SWITCH || start === QUIT) return { kind: this.take(start.length) === SWITCH ? "console" : "end" };
      const length = this.unread.indexOf("\n") + 1 || (this.hasEnded ? this.unread.length : 0);
      if (length > 0) return { kind: "text", text: this.take(length).replace(/\r?\n$/, "") };
      if (this.hasEnded) return { kind: "end" };
      await new Promise<void>((resolve) => {
        this.wake = resolve;
      });
    }
  }

  refresh(): void {}

  print(lines: readonly Line[], stream: "stdout" | "stderr" = "stdout"): void {
    if (lines.length > 0) process[stream].write(lines.map((line) => `${render(line)}\n`).join(""));
  }

  divert(reader: KeyReader | undefined, rest: Uint8Array = new Uint8Array()): void {
    const waiting = this.unread;
    this.reader = reader;
    this.unread = Buffer.from(rest);
    if (waiting.length > 0) this.receive(waiting);
  }

  showPage(): void {}

  endInput(): void {
    this.unread = Buffer.alloc(0);
    this.end();
  }

  close(): void {
    process.stdin.off("data", this.receive).off("end", this.end).pause();
  }
}
