// The line being typed. `node:readline` edits and draws it, but sees only the keys that it is handed and
// draws only while the line is shown, so other output can go above the line.

import { createInterface, type Interface } from "node:readline";
import { PassThrough, Writable } from "node:stream";
import { addToHistory, HISTORY_LINES, loadHistory } from "./history.ts";

export class Editor {
  isShown = false;

  private readonly keys = new PassThrough();
  private readonly readline: Interface;
  private readonly write: (text: string) => void;
  private entered: string | undefined;
  private lastRemembered: string | undefined;

  constructor(write: (text: string) => void, columns: () => number) {
    this.write = write;
    const output = new Writable({
      write: (chunk: Buffer, _encoding, done) => {
        if (this.isShown) write(chunk.toString());
        done();
      },
    });
    Object.defineProperty(output, "columns", { get: columns });
    const history = loadHistory();
    this.lastRemembered = history[0];
    this.readline = createInterface({ input: this.keys, output, terminal: true, history, historySize: HISTORY_LINES });
    this.readline.on("line", (line) => {
      this.entered = line;
    });
  }

  get line(): string {
    return this.readline.line;
  }

  get beforeCursor(): string {
    return this.line.slice(0, this.readline.cursor);
  }

  /** `prompt` is ready for the terminal. The cursor must be at the start of an empty row. */
  show(prompt?: string): void {
    this.hide();
    if (prompt !== undefined) this.readline.setPrompt(prompt);
    // Readline begins by moving up over the rows that it drew last. It does that unseen, and then knows their number.
    this.readline.prompt(true);
    this.write("\n".repeat(this.readline.getCursorPos().rows));
    this.isShown = true;
    this.readline.prompt(true);
  }

  /** Erases the line from the screen, and keeps its text. */
  hide(): void {
    if (!this.isShown) return;
    this.isShown = false;
    const { rows } = this.readline.getCursorPos();
    this.write(`${rows > 0 ? `\x1b[${rows}A` : ""}\r\x1b[J`);
  }

  /** Gives the line if this key ends it. The line then stays on the screen, and the editor is no longer shown. */
  press(key: string): string | undefined {
    this.keys.emit("data", Buffer.from(key));
    const line = this.entered;
    this.entered = undefined;
    if (line === undefined) return undefined;
    this.isShown = false;
    if (line.trim() !== "" && line !== this.lastRemembered) {
      addToHistory(line);
      this.lastRemembered = line;
    }
    return line;
  }

  /** `text` holds no control characters. */
  insert(text: string): void {
    this.hide();
    this.readline.write(text);
    this.show();
  }

  /** Leaves the line on the screen with `mark` after it, and starts an empty one that is not shown yet. */
  abandon(mark: string): void {
    this.readline.write(null, { ctrl: true, name: "e" });
    this.write(`${mark}\r\n`);
    this.isShown = false;
    this.readline.write(null, { ctrl: true, name: "u" });
  }

  close(): void {
    this.hide();
    this.readline.close();
  }
}
