// Runs the scripts that it is given on one machine, under whichever runtime started it, and prints their results as JSON.

import { closeDemo, runOnDemo } from "./scripts.ts";

const results = [];
for (const path of process.argv.slice(2)) {
  const callbackMilliseconds = path.includes("endless") ? 300 : 60_000;
  results.push(await runOnDemo(path, { memoryBytes: 24 << 20, callbackMilliseconds }));
}
await closeDemo();
process.stdout.write(JSON.stringify(results), () => process.exit(0));
