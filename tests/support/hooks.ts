// Runs a test with hooks on a small program.

import { openHooks } from "../../core/index.ts";
import { load, PATIENCE, sharedMachine } from "./machines.ts";

/** `work` gets the machine, the program's labels, the hooks, and `run`, which goes on to the program's `poweroff`. */
export async function withHooks(options, text, work) {
  const machine = await sharedMachine(options);
  const at = load(machine, text);
  const hooks = await openHooks(machine);
  const run = async () => {
    await hooks.settled();
    await machine.exited(PATIENCE);
    hooks.flush();
    await hooks.settled();
  };
  try {
    await work({ machine, at, hooks, run });
  } finally {
    await hooks.close();
  }
}
