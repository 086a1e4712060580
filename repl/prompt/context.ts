// What commands work with.

import type { Controller, Debugger } from "../../core/index.ts";
import type { Evaluation, PluginHost, Session } from "../../plugins/index.ts";
import type { Line } from "../text.ts";
import type { GuestOutput } from "./guest-output.ts";
import type { StopPoints } from "./stop-points.ts";
import type { Terminal } from "./terminal/terminal.ts";
import type { Transcript } from "./transcript.ts";
import type { Places } from "./views/places.ts";

export interface Context {
  readonly machine: Controller;
  readonly debug: Debugger;
  readonly session: Session;
  readonly plugins: PluginHost;
  readonly terminal: Terminal;
  readonly output: GuestOutput;
  readonly places: Places;
  readonly stopPoints: StopPoints;
  readonly transcript: Transcript;
  /** The hart that commands look at. */
  hart: number;
  /** After whatever the guest has printed so far. */
  print(lines: readonly Line[]): void;
  /** Selects the hart, and shows where it stands. */
  showStop(reason: Line, hart: number): void;
  /** For the user's own code, which a stop ends only if it is waiting for the guest. */
  evaluate(start: () => Promise<Evaluation>): Promise<Evaluation>;
  showResult(outcome: Evaluation): void;
  quit(): void;
}

/** One use of a command. */
export interface Call {
  /** All that follows the command's name. */
  readonly text: string;
  /** The same, split at spaces outside brackets and quotes. */
  readonly words: readonly string[];
  /** Aborted by Ctrl-C, and by whatever else stops the guest. */
  readonly signal: AbortSignal;
}

export interface Command {
  readonly name: string;
  readonly aliases?: readonly string[];
  /** The arguments, as `.help` shows them. */
  readonly usage: string;
  readonly summary: string;
  /** More lines for `.help NAME`. */
  readonly details?: readonly string[];
  /** The most words that it takes, unless it takes any number. */
  readonly maxWords?: number;
  /** An empty line runs it again. */
  readonly repeats?: boolean;
  /** The candidates for the word `stem`, which follows `earlier`. */
  complete?(context: Context, earlier: readonly string[], stem: string): readonly string[];
  run(context: Context, call: Call): void | Promise<void>;
}
