// Runs one script against a machine, from start to end.

import { accessSync, constants, statSync } from "node:fs";
import { type Controller, fileErrorReason, inputError } from "../core/index.ts";
import { Sandbox } from "./sandbox/sandbox.ts";
import { type SandboxSettings, writeTo } from "./settings.ts";

export function requireScript(path: string, what = "script"): void {
  try {
    accessSync(path, constants.R_OK);
    if (statSync(path).isFile()) return;
  } catch (error) {
    throw inputError(`cannot read the ${what} '${path}': ${fileErrorReason(error)}`);
  }
  throw inputError(`cannot read the ${what} '${path}': it is not a file`);
}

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
