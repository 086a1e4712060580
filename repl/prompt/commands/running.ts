// The commands that run the guest.

import { setTimeout as sleep } from "node:timers/promises";
import type { Controller } from "../../../core/index.ts";
import { UsageError } from "../../status.ts";
import { bold, dim } from "../../text.ts";
import type { Command, Context } from "../context.ts";
import { consoleKeys } from "../keyboard.ts";

const POLL_MILLISECONDS = 2;
const SIGNAL_MILLISECONDS = 50;

export function requireAlive({ exitStatus }: Controller): void {
  if (exitStatus !== undefined) throw new UsageError("the guest has powered off; .reset starts it again");
}

/** A breakpoint or Ctrl-C aborts it. */
async function continueGuest(context: Context, signal: AbortSignal, endsAtShell: boolean): Promise<void> {
  const { machine, output } = context;
  requireAlive(machine);
  let hasEnded = false;
  const stopListening = machine.serial.output.add(() => {
    hasEnded ||= endsAtShell && output.isAtShellPrompt;
  });
  machine.run();
  // No wait holds the guest running, so that a script's hook can pause it too.
  while (!signal.aborted && !hasEnded) {
    const { isRunning } = machine;
    // A guest that powers off or reboots stops a moment before this thread hears why.
    await sleep(isRunning ? POLL_MILLISECONDS : SIGNAL_MILLISECONDS);
    if (!isRunning && !machine.isRunning) break;
  }
  stopListening();
  machine.pause();
  if (!signal.aborted && !hasEnded && machine.exitStatus === undefined) context.showStop(bold("Paused"), context.hart);
}

export const run: Command = {
  name: "run",
  usage: "[LINE]",
  summary: "run behind the prompt, or type LINE at the guest's shell",
  details: [
    "With LINE, it waits for the shell's next prompt or for a stop.",
    "Without a terminal and with a breakpoint set, a plain .run waits for a stop.",
  ],
  async run(context, { text, signal }) {
    const { machine, transcript } = context;
    requireAlive(machine);
    if (text !== "") {
      transcript.add(`await serial.command(${JSON.stringify(text)})`, true);
      await machine.serial.command(text, { signal });
      return;
    }
    transcript.add("machine.run()");
    if (!context.terminal.isInteractive && context.stopPoints.all.length > 0)
      await continueGuest(context, signal, false);
    else machine.run();
  },
};

export const continue_: Command = {
  name: "continue",
  aliases: ["c", "cont"],
  usage: "",
  summary: "run, and wait for a stop or the shell's next prompt",
  maxWords: 0,
  run: (context, { signal }) => continueGuest(context, signal, true),
};

export const pause: Command = {
  name: "pause",
  aliases: ["stop"],
  usage: "",
  summary: "pause the guest, as Ctrl-C does",
  maxWords: 0,
  run(context) {
    context.machine.pause();
    context.transcript.add("machine.pause()");
    context.showStop(bold("Paused"), context.hart);
  },
};

export const consoleCommand: Command = {
  name: "console",
  usage: "",
  summary: "type at the guest's console; Ctrl-A c comes back",
  details: ["A breakpoint also comes back. Ctrl-C goes to the guest, and Ctrl-A x quits."],
  maxWords: 0,
  async run(context, { signal }) {
    const { machine, terminal, output } = context;
    requireAlive(machine);
    if (!output.isShown)
      throw new UsageError("the guest's console goes elsewhere; start without -serial to have it here");
    if (terminal.isInteractive) context.print([dim("This is the guest's console. Ctrl-A c goes back to the prompt.")]);
    output.attach();
    machine.run();
    await new Promise<void>((resolve) => {
      let isAttached = true;
      const leave = (rest?: Uint8Array): void => {
        if (!isAttached) return;
        isAttached = false;
        output.detach();
        terminal.divert(undefined, rest);
        resolve();
      };
      signal.addEventListener("abort", () => leave());
      const keys = consoleKeys(machine, (request, rest) => {
        leave(rest);
        if (request === "quit") context.quit();
      });
      terminal.divert(keys);
    });
  },
};

export const reset: Command = {
  name: "reset",
  aliases: ["system_reset"],
  usage: "",
  summary: "put the machine back at reset, paused",
  details: ["Variables, breakpoints, hooks and plugins stay."],
  maxWords: 0,
  run(context) {
    context.machine.pause();
    context.machine.reset();
    context.stopPoints.noteShown(undefined);
    context.transcript.add("machine.reset()");
    context.print(["The machine is at reset. .run starts it."]);
  },
};
