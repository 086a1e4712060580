// A layer's share of the generated runtime: definitions, and the constants that they use.

import { readFileSync } from "node:fs";
import { basename } from "node:path";
import { fileURLToPath } from "node:url";

export type Constants = Readonly<Record<string, number | bigint>>;

export interface DefinitionFile {
  readonly name: string;
  readonly text: string;
  readonly trusted?: boolean;
}

/** It is plain data, so it can be sent to the translator's thread. */
export interface RuntimePart {
  readonly sources: readonly DefinitionFile[];
  readonly constants?: Constants;
}

export function readTrustedSources(files: readonly URL[]): DefinitionFile[] {
  return files.map((file) => ({
    name: basename(fileURLToPath(file)),
    text: readFileSync(file, "utf8"),
    trusted: true,
  }));
}

/** Constants for a setting that is one of `choices`: NAME_CHOICE for each, and NAME for the chosen one. */
export function choiceConstants<Choice extends string>(
  name: string,
  choices: readonly Choice[],
  chosen?: Choice,
): Constants {
  const each = Object.fromEntries(choices.map((choice, index) => [`${name}_${choice.toUpperCase()}`, index]));
  return chosen === undefined ? each : { ...each, [name]: choices.indexOf(chosen) };
}
