// Gathers lines into entries. An entry is one command, or script code that may span lines.

import { isIncomplete } from "../../plugins/index.ts";

/** `.5` is a number, and `.map(f)` goes on with the line before. */
export const isCommand = (line: string): boolean => /^\s*\.(?:[a-z_]\w*(?:[\s/]|$)|$)/i.test(line);

export class Entries {
  private unfinished: string[] = [];

  get isUnfinished(): boolean {
    return this.unfinished.length > 0;
  }

  discard(): void {
    this.unfinished = [];
  }

  /** Gives what there is, finished or not. */
  takeRest(): string[] {
    const code = this.unfinished.splice(0).join("\n").trim();
    return code ? [code] : [];
  }

  private takeIfFinished(): string[] {
    return this.isUnfinished && !isIncomplete(this.unfinished.join("\n")) ? this.takeRest() : [];
  }

  /** Gives the entries that `text` finishes. Code that arrives together stays together, so a pasted `else` finds its `if`. */
  add(text: string): string[] {
    const entries: string[] = [];
    for (const line of text.split("\n")) {
      if (/^\./.test(line) && isCommand(line)) entries.push(...this.takeIfFinished());
      if (!this.isUnfinished && isCommand(line)) entries.push(line.trim());
      else this.unfinished.push(line);
    }
    return [...entries, ...this.takeIfFinished()];
  }
}
