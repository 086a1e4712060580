// The lines typed in earlier runs: a text file with one line each, oldest first. Lines are appended as they
// are typed, so several prompts can share the file. A file that cannot be used only costs the history.

import { appendFileSync, mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, join } from "node:path";

export const HISTORY_LINES = 1000;
const PRIVATE = { mode: 0o600 };

/** An empty path keeps no history. */
function historyPath(): string {
  const { HARTSCOPE_HISTORY, XDG_STATE_HOME } = process.env;
  return HARTSCOPE_HISTORY ?? join(XDG_STATE_HOME || join(homedir(), ".local", "state"), "hartscope", "history");
}

/** Newest first. */
export function loadHistory(): string[] {
  let kept: string[] = [];
  try {
    const path = historyPath();
    const lines = readFileSync(path, "utf8").split("\n");
    kept = lines.filter((line) => /^\P{Cc}+$/u.test(line)).slice(-HISTORY_LINES);
    if (lines.length > 2 * HISTORY_LINES) {
      writeFileSync(`${path}.${process.pid}`, `${kept.join("\n")}\n`, PRIVATE);
      renameSync(`${path}.${process.pid}`, path);
    }
  } catch {}
  return kept.reverse();
}

export function addToHistory(line: string): void {
  try {
    const path = historyPath();
    if (path === "") return;
    mkdirSync(dirname(path), { recursive: true });
    appendFileSync(path, `${line}\n`, PRIVATE);
  } catch {}
}
