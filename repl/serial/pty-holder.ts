// A Node process that opens a pseudo-terminal, names it on stderr, and joins it to its own stdin and stdout.
// It ends with its stdin, and so with the emulator, however that ends.

import { spawnSync } from "node:child_process";
import { writeSync } from "node:fs";
import { createRequire } from "node:module";
import { ReadStream } from "node:tty";

interface NativePty {
  open(columns: number, rows: number): { master: number; slave: number; pty: string };
}

/** Output waits for a reader up to this much. Past it the oldest is dropped, so a guest that nobody watches runs on. */
const MOST_WAITING_BYTES = 1 << 20;
const RETRY_MILLISECONDS = 10;
/** Closing the terminal discards what its reader has not taken yet. */
const LINGER_MILLISECONDS = 300;

function loadNative(): NativePty {
  try {
    return createRequire(import.meta.url)("node-pty").native;
  } catch {
    writeSync(2, "the optional package node-pty is not installed\n");
    process.exit(1);
  }
}

// The terminal's own side stays open here too, so that it outlasts each program that opens and closes it.
const { master, slave, pty } = loadNative().open(80, 24);
spawnSync("stty", ["raw", "-echo"], { stdio: [slave, "ignore", "ignore"] });

let waiting: Uint8Array = new Uint8Array(0);
let retry: ReturnType<typeof setTimeout> | undefined;

function writeWaiting(): void {
  retry = undefined;
  try {
    while (waiting.length > 0) waiting = waiting.subarray(writeSync(master, waiting));
  } catch {
    retry = setTimeout(writeWaiting, RETRY_MILLISECONDS);
  }
}

new ReadStream(master).pipe(process.stdout).on("error", () => process.exit(0));
process.stdin.on("data", (bytes: Uint8Array) => {
  waiting = Buffer.concat([waiting, bytes]).subarray(-MOST_WAITING_BYTES);
  if (!retry) writeWaiting();
});
process.stdin.on("end", () => setTimeout(() => process.exit(0), LINGER_MILLISECONDS));
// Ctrl-C reaches the whole process group, and what it means is for the emulator to say.
process.on("SIGINT", () => {});
writeSync(2, `${pty}\n`);
