// Runs each uvu test file in a process of its own, two at a time, and adds up their counts.
// Usage: node tests/run.ts [--system] [part of a file's path ...]

import { spawn } from "node:child_process";
import { readdirSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { stripVTControlCharacters } from "node:util";

// The replay matrix boots Linux under --tier wasm on each runtime, which takes minutes every time.
const FILE_TIMEOUT = (process.env.HARTSCOPE_REPLAY_MATRIX ? 60 : 10) * 60_000;

const wantsSystem = process.argv.includes("--system");
const filters = process.argv.slice(2).filter((arg) => arg !== "--system");
const files = readdirSync(import.meta.dirname, { recursive: true })
  .filter((file) => file.endsWith(".test.ts") && file.startsWith("system") === wantsSystem)
  .filter((file) => filters.length === 0 || filters.some((filter) => `tests/${file}`.includes(filter)))
  .sort();
const totals = { passed: 0, failed: 0, skipped: 0 };

async function runFile(file) {
  const started = performance.now();
  const child = spawn(process.execPath, [join(import.meta.dirname, file)], {
    stdio: ["ignore", "pipe", "pipe"],
    timeout: FILE_TIMEOUT,
    killSignal: "SIGKILL",
  });
  let output = "";
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (chunk) => (output += chunk));
  const status = await new Promise((resolve) => child.on("close", resolve));
  const count = (name) =>
    Number(new RegExp(`^  ${name}: +(\\d+)`, "m").exec(stripVTControlCharacters(output))?.[1] ?? 0);
  const [total, passed, skipped] = ["Total", "Passed", "Skipped"].map(count);
  // A file that crashes, or that reports nothing, has failed even if no test says so.
  const failed = Math.max(total - passed, status !== 0 || total + skipped === 0 ? 1 : 0);
  totals.passed += passed;
  totals.failed += failed;
  totals.skipped += skipped;
  const seconds = ((performance.now() - started) / 1000).toFixed(1);
  console.log(`${failed ? "FAIL" : "ok  "} ${file} (${passed} of ${total}, ${seconds} s)`);
  if (failed) console.log(output);
}

const queue = [...files];
const lanes = Array.from({ length: Math.min(4, availableParallelism()) }, async () => {
  for (let file = queue.shift(); file; file = queue.shift()) await runFile(file);
});
await Promise.all(lanes);
console.log(`${totals.passed} passed, ${totals.failed} failed${totals.skipped ? `, ${totals.skipped} skipped` : ""}`);
process.exitCode = totals.failed > 0 || files.length === 0 ? 1 : 0;
