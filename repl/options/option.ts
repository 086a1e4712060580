// The shape of an entry in the table of options.

import type { Command, CommandLine } from "./command-line.ts";

export interface Option {
  /** As the help shows it. One dash and two are both accepted. */
  readonly name: string;
  readonly aliases?: readonly string[];
  /** The form of its value, if it takes one. */
  readonly value?: string;
  readonly help: string;
  /** The commands that take it; by default, all that start a machine. */
  readonly commands?: readonly Command[];
  /** An option without which this one would do nothing. */
  readonly needs?: string;
  /** Options that would do nothing beside this one. */
  readonly excludes?: readonly string[];
  /** Throws a `UsageError` for a bad value. */
  apply(line: CommandLine, value: string): void;
}

export interface OptionGroup {
  readonly title: string;
  readonly options: readonly Option[];
}
