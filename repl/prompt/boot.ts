// Boots the demo guest to its shell. The output is left unread, so `serial.expect` still finds it.

import { WaitError } from "../../core/index.ts";
import type { Context } from "./context.ts";

const STRIDE_INSTRUCTIONS = 250;
/** A stride that takes this long has put the hart to sleep. */
const STRIDE_MILLISECONDS = 2000;
const MAX_STRIDES = 200;

/**
 * A guest that ran freely would be asleep in wfi before this thread saw its prompt, and a first `.step` would have
 * nothing to run. In strides, one hart stops while still awake, and at the same place every time.
 */
async function stride({ machine, output }: Context, signal: AbortSignal): Promise<void> {
  try {
    for (let count = 0; count < MAX_STRIDES && !output.isAtShellPrompt; count++) {
      await machine.step(STRIDE_INSTRUCTIONS, { signal, timeout: STRIDE_MILLISECONDS });
    }
  } catch (error) {
    if (!(error instanceof WaitError)) throw error;
  }
}

export async function bootToShell(context: Context, signal: AbortSignal): Promise<void> {
  const { machine, output } = context;
  if (machine.harts.length === 1) await stride(context, signal);
  if (output.isAtShellPrompt) return;
  await machine.waits.until<void>("the shell's prompt", { signal }, (done) =>
    machine.serial.output.add(() => output.isAtShellPrompt && done()),
  );
}
