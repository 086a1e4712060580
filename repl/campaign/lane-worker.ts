// The entry of a thread that runs one more lab. It stands in for that machine's main thread.

import { parentPort, workerData } from "node:worker_threads";
import { messageOf } from "../../core/index.ts";
import { Lab, type LabSetup } from "./lab.ts";
import type { FromLane, ToLane } from "./lanes.ts";
import type { Job } from "./plan.ts";

const setup: LabSetup = workerData;
const stop = new AbortController();
const jobs: (Job | undefined)[] = [];
let onJob: (() => void) | undefined;
const post = (message: FromLane): void => parentPort?.postMessage(message);

parentPort?.on("message", (message: ToLane) => {
  if (message.kind === "stop") stop.abort();
  jobs.push(message.kind === "job" ? message.job : undefined);
  onJob?.();
});

async function next(): Promise<Job | undefined> {
  if (jobs.length === 0) {
    await new Promise<void>((resolve) => {
      onJob = resolve;
    });
  }
  return jobs.shift();
}

try {
  const lab = await Lab.open(setup, stop.signal, "further");
  try {
    const { output, steps } = (await lab.prepare(setup.script)).reference;
    post({ kind: "ready", output, steps });
    await lab.work({ next, done: (verdict) => post({ kind: "verdict", verdict }) });
  } finally {
    await lab.close();
  }
} catch (error) {
  if (!stop.signal.aborted) post({ kind: "failed", reason: messageOf(error) });
}
post({ kind: "closed" });
