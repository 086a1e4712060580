// A pseudo-terminal for `-serial pty`. node-pty works under Node alone, so a Node process holds it for every runtime.

import { spawn } from "node:child_process";
import type { Readable, Writable } from "node:stream";
import { fileURLToPath } from "node:url";
import { inputError, siblingModule } from "../../core/index.ts";

export interface Pty {
  readonly path: string;
  /** What is written here can be read from the terminal. */
  readonly input: Writable;
  readonly output: Readable;
  close(): Promise<void>;
}

export async function openPty(): Promise<Pty> {
  const isNode = !("Deno" in globalThis || "Bun" in globalThis);
  const holder = fileURLToPath(siblingModule("pty-holder", import.meta.url));
  const child = spawn(isNode ? process.execPath : "node", ["--no-warnings", holder]);
  child.stdin.on("error", () => {});
  const closed = new Promise<void>((resolve) => child.once("close", () => resolve()));
  const answer = await new Promise<string>((resolve) => {
    let text = "";
    child.stderr.on("data", (chunk) => {
      text += chunk;
      if (/^\/.*\n/.test(text)) resolve(text);
    });
    child.once("error", () => resolve("it needs node on the PATH"));
    void closed.then(() => resolve(/^\w*Error.*/m.exec(text)?.[0] ?? text));
  });
  if (!answer.startsWith("/")) {
    throw inputError(`cannot open a pty: ${answer.trim()}; -serial tcp::PORT,server needs neither Node nor node-pty`);
  }
  const close = (): Promise<void> => {
    child.stdin.end();
    child.stdout.resume();
    return closed;
  };
  return { path: answer.trim(), input: child.stdin, output: child.stdout, close };
}
