// The prompt. It owns the terminal, and prints the guest's output, from its start until it returns.

import { type Controller, openDebugger } from "../../core/index.ts";
import { signalStatus } from "../ending.ts";
import { Prompt } from "./prompt.ts";
import type { PromptSettings } from "./settings.ts";

export type { PromptSettings };

/** Gives the exit status. */
export async function runPrompt(machine: Controller, settings: PromptSettings): Promise<number> {
  const prompt = new Prompt(machine, await openDebugger(machine), settings);
  let statusOfSignal: number | undefined;
  const quit = (): void => prompt.quit();
  const endBy = (name: "SIGINT" | "SIGQUIT"): void => {
    statusOfSignal = signalStatus(name);
    quit();
  };
  // With no terminal on stdin, nobody could type the next line.
  const onInterrupt = (): void => (process.stdin.isTTY ? prompt.interrupt() : endBy("SIGINT"));
  const onQuit = (): void => endBy("SIGQUIT");
  process.on("SIGINT", onInterrupt).on("SIGQUIT", onQuit);
  settings.signal?.addEventListener("abort", quit);
  if (settings.signal?.aborted) quit();
  try {
    const status = await prompt.run();
    return statusOfSignal ?? status;
  } finally {
    process.off("SIGINT", onInterrupt).off("SIGQUIT", onQuit);
    settings.signal?.removeEventListener("abort", quit);
  }
}
