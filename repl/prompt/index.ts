// The prompt. It owns the terminal, and prints the guest's output, from its start until it returns.

import type { Controller } from "../../core/index.ts";
import { attachKeyboard } from "./keyboard.ts";
import type { PromptSettings } from "./settings.ts";

export type { PromptSettings };

/** Gives the exit status. */
export async function runPrompt(machine: Controller, settings: PromptSettings): Promise<number> {
  const stopPrinting = machine.serial.output.add((bytes) => process.stdout.write(bytes));
  let detach = (): void => {};
  machine.run();
  await new Promise((resolve) => {
    detach = attachKeyboard(machine, resolve);
    settings.signal?.addEventListener("abort", resolve);
  });
  detach();
  stopPrinting();
  return machine.exitStatus ?? 0;
}
