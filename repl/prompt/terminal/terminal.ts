// What the prompt needs of its input and output, whether they are a terminal or pipes.

import type { Line } from "../../text.ts";

/** Takes all keys while it is set, in place of the line editor. */
export type KeyReader = (keys: Uint8Array) => void;

export interface Completions {
  /** The text before the cursor that each candidate begins with. */
  readonly stem: string;
  readonly candidates: readonly string[];
  /** Added after the only candidate. */
  readonly ending?: string;
}

export interface TerminalHandlers {
  /** Ctrl-C, when there is no text for it to discard. */
  interrupt(): void;
  complete(beforeCursor: string): Promise<Completions>;
}

export type Input =
  /** A paste gives several lines at once. */
  | { readonly kind: "text"; readonly text: string }
  /** Ctrl-C discarded what was being typed. */
  | { readonly kind: "discard" }
  /** Ctrl-A c. */
  | { readonly kind: "console" }
  | { readonly kind: "end" };

export interface Terminal {
  readonly isInteractive: boolean;
  readonly columns: number;
  readonly rows: number;
  /** `prompt` is asked again by `refresh`. `continues` says that the line goes on with an earlier one. */
  read(prompt: () => Line, continues: boolean): Promise<Input>;
  refresh(): void;
  /** Above the line being typed. With pipes, only results go to stdout. */
  print(lines: readonly Line[], stream?: "stdout" | "stderr"): void;
  /** Hands keys to `reader`, those typed ahead first. With none, `rest` and later keys are lines again. */
  divert(reader: KeyReader | undefined, rest?: Uint8Array): void;
  /** Fills a second screen with these lines, or with none goes back to the first. */
  showPage(lines: readonly Line[] | undefined): void;
  /** From now on `read` gives the end, also one that is waiting. */
  endInput(): void;
  /** Restores the terminal. */
  close(): void;
}
