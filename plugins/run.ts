// Runs one script against a machine, from start to end.

import type { Controller } from "../core/index.ts";
import { requireScript } from "./paths.ts";
import { Sandbox } from "./sandbox/sandbox.ts";
import { type SandboxSettings, writeTo } from "./settings.ts";

export interface ScriptSettings extends SandboxSettings {
  /** Ends the script where it is. Its `onExit` handlers still run. */
  readonly signal?: AbortSignal;
}

/** Gives the exit status: 0, or 1 after an error has been printed or `signal` aborted. */
export async function runScript(machine: Controller, path: string, settings: ScriptSettings = {}): Promise<number> {
  requireScript(path);
  const { signal, stderr = writeTo(process.stderr) } = settings;
  const errors = new Set<string>();
  const ending = new AbortController();
  const end = (): void => ending.abort();
  const sandbox = new Sandbox(machine, "script", settings, (error) => {
    errors.add(error);
    end();
  });
  signal?.addEventListener("abort", end);
  if (signal?.aborted) end();
  try {
    const outcome = await sandbox.perform({ kind: "file", path, as: "script" }, ending.signal);
    machine.pause();
    for (const each of [outcome, await sandbox.perform({ kind: "finish" })]) {
      if (!each.ok && !each.interrupted) errors.add(each.error);
    }
    for (const error of errors) await stderr(`${error}\n`);
    return outcome.ok && errors.size === 0 ? 0 : 1;
  } finally {
    signal?.removeEventListener("abort", end);
    await sandbox.close();
  }
}
