// Shows what the guest prints. At the prompt it comes as whole lines behind a margin, without its terminal
// controls. On the console it passes unchanged.

import { stripVTControlCharacters } from "node:util";
import type { Controller } from "../../core/index.ts";
import { copyOutput } from "../serial/pipe.ts";
import { dim, type Line } from "../text.ts";
import type { Terminal } from "./terminal/terminal.ts";

const GATHER_MILLISECONDS = 15;
/** A line with no end is shown after this much quiet, unless it is a shell's prompt, which waits for its command. */
const QUIET_MILLISECONDS = 300;
const LONGEST_LINE = 4096;
const RECENT_CHARACTERS = 1 << 16;
/** Undoes what a full-screen program in the guest may have left set: colours, a hidden cursor, line drawing, mouse reports. */
const SANE_TERMINAL = "\x1b[0m\x1b[?25h\x1b[?7h\x1b(B\x1b[?1000l\x1b[?1002l\x1b[?1003l";

/** What a terminal would leave of a line: no escape sequences, and nothing that was rubbed out or overwritten. */
function settled(line: string): string {
  const kept: string[] = [];
  const last = stripVTControlCharacters(line).split("\r").findLast(Boolean) ?? "";
  for (const character of last) {
    if (character === "\b") kept.pop();
    else if (character !== "\x07" && character !== "\0") kept.push(character);
  }
  return kept.join("");
}

const isShellPrompt = (line: string): boolean => /[$#>] $/.test(settled(line));

export class GuestOutput {
  /** The end of what was printed since this was last emptied. */
  recent = "";
  /** False when the console goes somewhere else. */
  readonly isShown: boolean;

  private readonly machine: Controller;
  private readonly terminal: Terminal;
  private readonly decoder = new TextDecoder();
  private readonly stopListening: () => void;
  private stopCopying: (() => void) | undefined;
  private pending = "";
  private timer: ReturnType<typeof setTimeout> | undefined;
  private isGathering = false;

  constructor(machine: Controller, terminal: Terminal, isShown: boolean) {
    this.machine = machine;
    this.terminal = terminal;
    this.isShown = isShown;
    this.stopListening = machine.serial.output.add((bytes) =>
      this.receive(this.decoder.decode(bytes, { stream: true })),
    );
  }

  /** Whether the last thing that the guest printed is a shell's prompt. */
  get isAtShellPrompt(): boolean {
    return isShellPrompt(this.pending.slice(this.pending.lastIndexOf("\n") + 1));
  }

  private receive(text: string): void {
    this.pending += text;
    if (this.stopCopying) {
      this.pending = this.pending.slice(this.pending.lastIndexOf("\n") + 1).slice(-LONGEST_LINE);
      return;
    }
    if (this.isShown) this.recent = (this.recent + text.replaceAll("\r", "")).slice(-RECENT_CHARACTERS);
    if (this.isGathering) return;
    this.isGathering = true;
    clearTimeout(this.timer);
    this.timer = setTimeout(() => {
      this.show(this.pending.length - this.pending.lastIndexOf("\n") > LONGEST_LINE);
    }, GATHER_MILLISECONDS);
  }

  private show(includesUnended: boolean): void {
    clearTimeout(this.timer);
    this.isGathering = false;
    const keepsLast = !includesUnended || this.isAtShellPrompt || this.pending.endsWith("\n") || this.pending === "";
    const lines = this.pending.split("\n");
    this.pending = keepsLast ? (lines.pop() ?? "") : "";
    if (!includesUnended && this.pending) this.timer = setTimeout(() => this.show(true), QUIET_MILLISECONDS);
    const margin = this.terminal.isInteractive ? dim("│ ") : "";
    const shown = lines.map((line): Line => [margin, settled(line)]);
    if (this.isShown) this.terminal.print(shown, "stderr");
  }

  /** Shows all that has arrived, so that what is printed next comes after it. */
  flush(includesUnended = true): void {
    if (this.stopCopying) return;
    this.machine.serial.exchange();
    this.show(includesUnended);
  }

  /** Passes output straight to stdout, beginning with the shell's prompt if the guest is at one. */
  attach(): void {
    this.flush();
    process.stdout.write(settled(this.pending));
    this.stopCopying = copyOutput(this.machine, process.stdout);
  }

  detach(): void {
    if (!this.stopCopying) return;
    this.stopCopying();
    this.stopCopying = undefined;
    if (this.terminal.isInteractive) process.stdout.write(SANE_TERMINAL);
    if (this.pending) process.stdout.write(this.terminal.isInteractive ? "\r\n" : "\n");
    if (!this.isAtShellPrompt) this.pending = "";
  }

  close(): void {
    this.detach();
    this.flush();
    this.stopListening();
    clearTimeout(this.timer);
  }
}
