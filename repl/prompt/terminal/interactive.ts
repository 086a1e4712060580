// The prompt in a real terminal. It stays in raw mode throughout, and keys wait in one queue until a line
// is asked for, so none is lost or echoed while a command runs. Only Ctrl-C goes ahead of the queue.

import { writeSync } from "node:fs";
import { StringDecoder } from "node:string_decoder";
import { setTimeout as sleep } from "node:timers/promises";
import { dim, inColumns, type Line, render } from "../../text.ts";
import { takeTypedAhead } from "../keyboard.ts";
import { Editor } from "./editor.ts";
import type { Input, KeyReader, Terminal, TerminalHandlers } from "./terminal.ts";

const KEY = { CTRL_A: "\x01", CTRL_C: "\x03", CTRL_D: "\x04", CTRL_Z: "\x1a", TAB: "\t" } as const;
const PASTE = { ON: "\x1b[?2004h", OFF: "\x1b[?2004l", START: "\x1b[200~", END: "\x1b[201~" } as const;
/** The second screen, with no cursor and no wrapping of long lines. */
const PAGE = { ON: "\x1b[?1049h\x1b[?25l\x1b[?7l", OFF: "\x1b[?7h\x1b[?25h\x1b[?1049l" } as const;
const MAX_LISTED_COMPLETIONS = 100;
const MAX_HELD_BACK = 1000;
/** Time enough for the signal that suspends this process to arrive. */
const SUSPEND_MILLISECONDS = 50;
const INDENT = "  ";

const commonStart = (words: readonly string[]): string =>
  words.reduce((common, word) => {
    let length = 0;
    while (length < common.length && common[length] === word[length]) length++;
    return common.slice(0, length);
  });

export class InteractiveTerminal implements Terminal {
  readonly isInteractive = true;

  private readonly handlers: TerminalHandlers;
  private readonly isCtrlAReserved: boolean;
  private readonly hasColour = !process.env.NO_COLOR;
  private readonly decoder = new StringDecoder();
  private readonly editor = new Editor(
    (text) => void process.stdout.write(text),
    () => this.columns,
  );
  private queue = "";
  private reader: KeyReader | undefined;
  private wake: (() => void) | undefined;
  private prompt: { readonly make: () => Line; shown: string } | undefined;
  private isPasting = false;
  private isEscaped = false;
  private hasEnded = false;
  /** While a page is shown: what was printed meanwhile. */
  private heldBack: string[] | undefined;

  /** Unless it is reserved, Ctrl-A moves to the start of a line that has text, as it does in a shell. */
  constructor(handlers: TerminalHandlers, isCtrlAReserved: boolean) {
    this.handlers = handlers;
    this.isCtrlAReserved = isCtrlAReserved;
    this.queue = this.decoder.write(Buffer.from(takeTypedAhead()));
    this.takeOver();
    process.stdin.on("data", this.receive).on("end", this.endInput).on("error", this.endInput).resume();
    process.on("exit", this.restore).on("SIGWINCH", this.redraw);
  }

  get columns(): number {
    return process.stdout.columns || 80;
  }

  get rows(): number {
    return process.stdout.rows || 24;
  }

  private takeOver(): void {
    process.stdin.setRawMode(true);
    process.stdout.write(PASTE.ON);
  }

  private readonly restore = (): void => {
    // A terminal that has hung up refuses both.
    try {
      writeSync(1, (this.heldBack ? PAGE.OFF : "") + PASTE.OFF);
      process.stdin.setRawMode(false);
    } catch {}
  };

  private readonly redraw = (): void => {
    // The runtime learns the new size from the same signal.
    setTimeout(() => this.editor.isShown && this.editor.show());
  };

  readonly endInput = (): void => {
    this.hasEnded = true;
    this.wake?.();
  };

  private readonly receive = (chunk: Uint8Array): void => {
    if (this.reader) {
      this.reader(chunk);
      return;
    }
    this.queue += this.decoder.write(Buffer.from(chunk));
    if (!this.prompt && this.queue.includes(KEY.CTRL_C)) {
      this.queue = this.queue.slice(this.queue.lastIndexOf(KEY.CTRL_C) + 1);
      // The end of a paste may have gone with the rest.
      this.isPasting = false;
      this.handlers.interrupt();
    }
    this.wake?.();
  };

  private take(length: number): string {
    const text = this.queue.slice(0, length);
    this.queue = this.queue.slice(length);
    return text;
  }

  async read(make: () => Line, continues: boolean): Promise<Input> {
    this.prompt = { make, shown: render(make(), this.hasColour) };
    this.editor.show(this.prompt.shown);
    const pasted: string[] = [];
    try {
      for (;;) {
        const isMarkCutOff =
          this.queue.length > 1 && [PASTE.START, PASTE.END].some((mark) => mark.slice(0, -1).startsWith(this.queue));
        if (this.hasEnded) return { kind: "end" };
        if (this.queue === "" || isMarkCutOff) {
          await new Promise<void>((resolve) => {
            this.wake = resolve;
          });
          continue;
        }
        const input = this.isPasting ? this.takePasted(pasted) : await this.takeKey(continues || pasted.length > 0);
        if (input) return input.kind === "text" ? { kind: "text", text: [...pasted, input.text].join("\n") } : input;
      }
    } finally {
      this.prompt = undefined;
      this.editor.hide();
    }
  }

  /** A paste's lines count as one input, which runs at the line end that closes it or at the next Enter. */
  private takePasted(pasted: string[]): Input | undefined {
    if (this.queue.startsWith(PASTE.END)) {
      this.take(PASTE.END.length);
      this.isPasting = false;
      return undefined;
    }
    const [piece] = /^(?:\r\n|\P{Cc}+|.)/su.exec(this.queue) ?? [""];
    this.take(piece.length);
    // Without this, a paste whose end is lost would leave no way out.
    if (piece === KEY.CTRL_C) this.isPasting = false;
    if (!/^[\r\n]/.test(piece)) {
      this.editor.insert(piece === KEY.TAB ? INDENT : piece.replace(/\p{Cc}/gu, ""));
      return undefined;
    }
    const text = this.editor.press("\r") ?? "";
    if (this.queue.startsWith(PASTE.END)) return { kind: "text", text };
    pasted.push(text);
    this.prompt = { make: () => dim("... "), shown: render(dim("... "), this.hasColour) };
    this.editor.show(this.prompt.shown);
    return undefined;
  }

  private async takeKey(continues: boolean): Promise<Input | undefined> {
    const { editor } = this;
    if (this.queue.startsWith(PASTE.START)) {
      this.take(PASTE.START.length);
      this.isPasting = true;
      return undefined;
    }
    const [key] = /^(?:\r\n|.)/su.exec(this.queue) ?? [""];
    this.take(key.length);
    const wasEscaped = this.isEscaped;
    this.isEscaped = key === KEY.CTRL_A && !wasEscaped && (this.isCtrlAReserved || editor.line === "");
    if (this.isEscaped) return undefined;
    if (wasEscaped && (key === "c" || key === "x")) return { kind: key === "c" ? "console" : "end" };
    if (key === KEY.CTRL_D && editor.line === "") return { kind: continues ? "discard" : "end" };
    if (key === KEY.CTRL_C && (continues || editor.line !== "")) {
      editor.abandon("^C");
      return { kind: "discard" };
    }
    if (key === KEY.CTRL_C) this.handlers.interrupt();
    else if (key === KEY.CTRL_Z) await this.suspend();
    else if (key === KEY.TAB) await this.complete(continues);
    else {
      const text = editor.press(/^[\r\n]/.test(key) ? "\r" : key);
      if (text !== undefined) return { kind: "text", text };
    }
    return undefined;
  }

  private async complete(continues: boolean): Promise<void> {
    const { editor } = this;
    if (continues && editor.beforeCursor.trim() === "") return editor.insert(INDENT);
    const { stem, candidates, ending = "" } = await this.handlers.complete(editor.beforeCursor);
    const matches = [...new Set(candidates)].filter((word) => word.startsWith(stem) && render(word) === word).sort();
    if (matches.length === 0 || this.hasEnded) return;
    const addition = commonStart(matches).slice(stem.length);
    if (matches.length === 1) return editor.insert(addition + (matches[0].endsWith("/") ? "" : ending));
    if (addition) return editor.insert(addition);
    const unlisted = matches.length - MAX_LISTED_COMPLETIONS;
    const listed = inColumns(matches.slice(0, MAX_LISTED_COMPLETIONS), this.columns);
    this.print(unlisted > 0 ? [...listed, dim(`and ${unlisted} more`)] : listed);
  }

  /** Raw mode turns Ctrl-Z into a key, so the signal for the whole job is sent from here. */
  private async suspend(): Promise<void> {
    if (process.platform === "win32") return;
    this.editor.hide();
    this.restore();
    process.kill(0, "SIGTSTP");
    await sleep(SUSPEND_MILLISECONDS);
    this.takeOver();
    this.editor.show();
  }

  refresh(): void {
    if (!this.prompt || !this.editor.isShown) return;
    const shown = render(this.prompt.make(), this.hasColour);
    if (shown === this.prompt.shown) return;
    this.prompt.shown = shown;
    this.editor.show(shown);
  }

  print(lines: readonly Line[]): void {
    if (lines.length === 0) return;
    const text = lines.map((line) => `${render(line, this.hasColour)}\r\n`).join("");
    if (this.heldBack) {
      // A guest that floods its console must not fill memory behind the page.
      if (this.heldBack.push(text) > MAX_HELD_BACK) this.heldBack.shift();
      return;
    }
    const { isShown } = this.editor;
    this.editor.hide();
    process.stdout.write(text);
    if (isShown) this.editor.show();
  }

  divert(reader: KeyReader | undefined, rest: Uint8Array = new Uint8Array()): void {
    const waiting = Buffer.concat([Buffer.from(this.take(this.queue.length)), rest]);
    this.reader = reader;
    if (!this.hasEnded) process.stdout.write(reader ? PASTE.OFF : PASTE.ON);
    if (waiting.length > 0) this.receive(waiting);
  }

  showPage(lines: readonly Line[] | undefined): void {
    if (lines) {
      const rows = lines.slice(0, this.rows).map((line) => `\x1b[2K${render(line, this.hasColour)}`);
      process.stdout.write(`${this.heldBack ? "" : PAGE.ON}\x1b[H${rows.join("\r\n")}\x1b[J`);
    } else if (this.heldBack) process.stdout.write(PAGE.OFF + this.heldBack.join(""));
    this.heldBack = lines && (this.heldBack ?? []);
  }

  close(): void {
    this.showPage(undefined);
    this.editor.close();
    process.stdin.off("data", this.receive).off("end", this.endInput).pause();
    process.off("exit", this.restore).off("SIGWINCH", this.redraw);
    this.restore();
  }
}
