// Splits a command's arguments into words, and reads and completes the paths among them.

import { readdirSync } from "node:fs";
import { homedir } from "node:os";
import { UsageError } from "../status.ts";

/** Splits at spaces, but not inside brackets or quotes, nor around the `+` or `-` of `sp + 8`. */
export function splitWords(text: string): string[] {
  const words = [""];
  let depth = 0;
  for (const token of text.trim().match(/"[^"]*"|'[^']*'|\s+[-+]\s+|\s+|./gs) ?? []) {
    if ("([{".includes(token)) depth++;
    else if (")]}".includes(token)) depth--;
    if (token.trim() === "" && depth <= 0) words.push("");
    else words[words.length - 1] += token;
  }
  return words.filter(Boolean);
}

export function required(word: string | undefined, what: string): string {
  if (!word) throw new UsageError(`give ${what}`);
  return word;
}

export const pathOf = (text: string): string =>
  required(text, "a file's name")
    .replace(/^(["'])(.*)\1$/, "$2")
    .replace(/^~(?=\/)/, homedir);

/** A folder's name ends in `/`. */
export function fileNames(stem: string): string[] {
  const folder = stem.slice(0, stem.lastIndexOf("/") + 1);
  try {
    return readdirSync(pathOf(folder || "."), { withFileTypes: true })
      .filter(({ name }) => !name.startsWith(".") || stem.startsWith(`${folder}.`))
      .map((entry) => folder + entry.name + (entry.isDirectory() ? "/" : ""));
  } catch {
    return [];
  }
}
