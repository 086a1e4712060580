// Starts the `hartscope` command from the sources, as a user would.

import { spawn } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";

export const ROOT = join(import.meta.dirname, "../..");
export const MAIN = join(ROOT, "repl/main.ts");
/** The words that start a file under each runtime. */
export const RUNTIMES = {
  node: [process.execPath],
  deno: [join(ROOT, "node_modules/.bin/deno"), "run", "-A"],
  bun: [join(ROOT, "node_modules/.bin/bun")],
};

/** Only there so that a command that hangs fails its test. */
const PATIENCE = 120_000;

const running = new Set();
let scratchFolder: string | undefined;
process.on("exit", () => {
  for (const child of running) child.kill("SIGKILL");
  if (scratchFolder) rmSync(scratchFolder, { recursive: true, force: true });
});

/** A path in a folder that is removed when the test file ends. With `content`, the file is written. */
export function scratch(name, content = undefined) {
  scratchFolder ??= mkdtempSync(join(tmpdir(), "hartscope-test-"));
  const path = join(scratchFolder, name);
  if (content === undefined) return path;
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, content);
  return path;
}

/**
 * Gives `child`, the `stdout` and `stderr` so far, `send(text)`, `expect(pattern, stream)` and `finished`, which
 * resolves to `{ status, signal, stdout, stderr }`. `expect` looks past its last match, and gives the new match.
 * Other settings, such as `cwd`, `env` and `stdio`, go to `spawn`.
 */
export function startCommand(args, { runtime = "node", main = MAIN, ...settings } = {}) {
  const [program, ...first] = RUNTIMES[runtime];
  const child = spawn(program, [...first, main, ...args], { timeout: PATIENCE, killSignal: "SIGKILL", ...settings });
  running.add(child);
  child.stdin?.on("error", () => {});
  const matched = { stdout: 0, stderr: 0 };
  let hasEnded = false;
  const waiting = new Set();
  const command = {
    child,
    stdout: "",
    stderr: "",
    send: (text) => void child.stdin.write(text),
    finished: new Promise((resolve) => {
      child.on("close", (status, signal) => {
        running.delete(child);
        hasEnded = true;
        for (const wake of waiting) wake();
        resolve({ status, signal, stdout: command.stdout, stderr: command.stderr });
      });
    }),
    async expect(pattern, stream = "stdout") {
      const regExp = typeof pattern === "string" ? new RegExp(RegExp.escape(pattern)) : pattern;
      for (;;) {
        const match = regExp.exec(command[stream].slice(matched[stream]));
        if (match) {
          matched[stream] += match.index + match[0].length;
          return match;
        }
        if (hasEnded) throw new Error(`the command ended without ${pattern}:\n${command.stdout}\n${command.stderr}`);
        const { promise, resolve } = Promise.withResolvers();
        waiting.add(resolve);
        await promise;
        waiting.delete(resolve);
      }
    },
  };
  for (const stream of ["stdout", "stderr"]) {
    child[stream]?.setEncoding("utf8").on("data", (text) => {
      command[stream] += text;
      for (const wake of waiting) wake();
    });
  }
  return command;
}

/** Runs the command to its end, with `input` on its stdin. */
export function runCommand(args, { input = "", ...settings } = {}) {
  const command = startCommand(args, settings);
  command.child.stdin?.end(input);
  return command.finished;
}
