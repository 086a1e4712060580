// Runs hartscope in a real pseudo-terminal, and renders its output as a terminal emulator would.

import { createRequire } from "node:module";
import { MAIN, RUNTIMES, scratch } from "./command.ts";

const require = createRequire(import.meta.url);
const { Terminal } = require("@xterm/headless");

/** It is optional, because it needs a compiler to install. */
function loadPty() {
  try {
    return require("node-pty");
  } catch {
    return undefined;
  }
}
const pty = loadPty();
export const hasPty = pty !== undefined;

export const KEYS = {
  UP: "\x1b[A",
  LEFT: "\x1b[D",
  BACKSPACE: "\x7f",
  CTRL_A: "\x01",
  CTRL_C: "\x03",
  CTRL_D: "\x04",
  CTRL_U: "\x15",
};
export const PROMPT = /^hartscope(\[\d\])?( \(\w+\))?> ?$/;

/** Only there so that a screen which never comes fails its test. */
const PATIENCE = 60_000;
const running = new Set();

/** Hangs up on what a failed test has left running. Call it after a suite. */
export function closeScreens() {
  for (const child of running) child.destroy();
}

/** Prints the child's id before it, and its status and the terminal's modes after it. */
const WRAPPER = `sh -c 'echo "pid $$"; exec "$@"' sh "$@"; echo "status $?"; stty -a | grep -oE -- '-?\\b(icanon|echo)\\b' | xargs echo modes`;

export class Screen {
  /** All that was written, with its escape sequences. */
  raw = "";
  isLost = false;

  constructor(args = [], { runtime = "node", columns = 100, rows = 40, env = {}, cwd = undefined } = {}) {
    this.terminal = new Terminal({ cols: columns, rows, scrollback: 5000, allowProposedApi: true });
    const { NO_COLOR: _, ...inherited } = process.env;
    this.child = pty.spawn("sh", ["-c", WRAPPER, "sh", ...RUNTIMES[runtime], MAIN, ...args], {
      name: "xterm-256color",
      cols: columns,
      rows,
      cwd,
      env: { ...inherited, HARTSCOPE_HISTORY: scratch("history"), ...env },
    });
    running.add(this.child);
    this.child.onData((data) => {
      this.raw += data;
      this.terminal.write(data);
    });
    this.child.onExit(() => running.delete(this.child));
  }

  get buffer() {
    return this.terminal.buffer.active;
  }

  /** The scrollback and the screen, with wrapped rows joined and without blank rows at the end. */
  get lines() {
    const lines = [];
    for (let index = 0; index < this.buffer.length; index++) {
      const row = this.buffer.getLine(index);
      lines.push((row.isWrapped ? (lines.pop() ?? "") : "") + row.translateToString());
    }
    return lines.join("\n").replace(/ +$/gm, "").trimEnd().split("\n");
  }

  get text() {
    return this.lines.join("\n");
  }

  get lastLine() {
    return this.lines.at(-1);
  }

  type(keys) {
    this.child.write(keys);
  }

  paste(text) {
    const keys = text.replaceAll("\n", "\r");
    this.type(this.terminal.modes.bracketedPasteMode ? `\x1b[200~${keys}\x1b[201~` : keys);
  }

  resize(columns, rows) {
    this.terminal.resize(columns, rows);
    this.child.resize(columns, rows);
  }

  async until(isReady, what = String(isReady)) {
    if (this.isLost) throw new Error("an earlier step left this screen in an unknown state");
    for (const end = Date.now() + PATIENCE; !isReady(); ) {
      this.isLost = Date.now() > end;
      if (this.isLost) this.child.destroy();
      if (this.isLost) throw new Error(`the screen never showed ${what}:\n${this.lines.slice(-14).join("\n")}`);
      await new Promise((resolve) => setTimeout(resolve, 10));
    }
  }

  /** Waits until the last line is this text, or matches. */
  shows(expected) {
    return this.until(
      () => (typeof expected === "string" ? this.lastLine === expected : expected.test(this.lastLine)),
      expected,
    );
  }

  /** Types keys, and gives the lines from the one that they were typed on, once those match and a prompt follows. */
  async after(keys, pattern = /\n/) {
    const start = this.lines.length - 1;
    const since = () => this.lines.slice(start).join("\n");
    if (typeof keys === "function") keys();
    else this.type(keys);
    await this.until(() => pattern.test(since()) && PROMPT.test(this.lastLine), `${pattern} and a prompt`);
    return this.lines.slice(start, -1);
  }

  /** Enters a line at the prompt, and gives what appears before the next prompt. */
  async enter(line, pattern = undefined) {
    await this.shows(PROMPT);
    return (await this.after(`${line}\r`, pattern)).slice(1).join("\n");
  }

  signal(name) {
    process.kill(Number(/pid (\d+)/.exec(this.raw)[1]), name);
  }

  /** Gives the exit status, and whether the terminal is as a shell expects it. */
  async ended() {
    await this.shows(/^modes /);
    const { bracketedPasteMode, wraparoundMode } = this.terminal.modes;
    const isSane = this.buffer.type === "normal" && wraparoundMode && !bracketedPasteMode;
    return {
      status: Number(/status (\d+)\nmodes/.exec(this.text)[1]),
      isRestored: isSane && this.lastLine === "modes icanon echo",
    };
  }

  async quit() {
    this.type(`${KEYS.CTRL_U}.quit\r`);
    return this.ended();
  }
}

export async function openScreen(args = [], settings = {}) {
  const screen = new Screen(args, settings);
  await screen.shows(PROMPT);
  return screen;
}
