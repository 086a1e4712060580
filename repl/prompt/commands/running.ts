// The commands that run the guest.

import { setTimeout as sleep } from "node:timers/promises";
import { type Controller, hex } from "../../../core/index.ts";
import { integer } from "../../options/values.ts";
import { UsageError } from "../../status.ts";
import { addressNames, addressOf } from "../arguments.ts";
import type { Command, Context } from "../context.ts";
import { consoleKeys } from "../keyboard.ts";
import { bold, dim } from "../views/text.ts";

/** How long a step waits for a hart that is asleep. */
const SLEEP_PATIENCE_MILLISECONDS = 500;
const POLL_MILLISECONDS = 2;
const SP = 2;

export function requireAlive({ exitStatus }: Controller): void {
  if (exitStatus !== undefined) throw new UsageError("the guest has powered off; .reset starts it again");
}

/** Runs the guest until its last output is a shell's prompt. It leaves that output for `serial.expect`. */
export function untilShellPrompt({ machine, output }: Context, signal: AbortSignal): Promise<void> {
  return machine.waits.until<void>("a shell's prompt", { signal }, (done) =>
    machine.serial.output.add(() => output.isAtShellPrompt && done()),
  );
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
  while (machine.isRunning && !signal.aborted && !hasEnded) await sleep(POLL_MILLISECONDS);
  stopListening();
  machine.pause();
  if (!signal.aborted && !hasEnded && machine.exitStatus === undefined) context.showStop(bold("Paused"), context.hart);
}

async function step(context: Context, count: number, signal: AbortSignal): Promise<void> {
  const { machine } = context;
  const hart = machine.harts[context.hart];
  const patience = new AbortController();
  let { instret } = hart;
  const timer = setInterval(() => {
    if (hart.state.isWaiting && hart.instret === instret) {
      patience.abort(
        new UsageError(`hart ${hart.id} sleeps in wfi until an interrupt; give the guest work, as with .run LINE`),
      );
    }
    instret = hart.instret;
  }, SLEEP_PATIENCE_MILLISECONDS);
  const abort = (): void => patience.abort(signal.reason);
  signal.addEventListener("abort", abort);
  try {
    await machine.step(count, { hart: hart.id, signal: patience.signal });
  } finally {
    clearInterval(timer);
    signal.removeEventListener("abort", abort);
  }
}

/** Runs until this very call returns, on whichever hart: not a deeper one, nor one in another process. */
async function untilReturn(context: Context, pc: bigint, sp: bigint, signal: AbortSignal): Promise<void> {
  const { machine } = context;
  const own = machine.harts[context.hart];
  const page = own.translate(sp - 1n);
  for (;;) {
    const hart = await machine.runUntil(pc, { signal });
    if (hart.register(SP) !== sp || hart.translate(sp - 1n) !== page) continue;
    context.hart = hart.id;
    context.transcript.add(`await machine.runUntil(${hex(pc)}n)`);
    return;
  }
}

function pauseFirst({ machine }: Context): void {
  requireAlive(machine);
  machine.pause();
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

export const stepCommand: Command = {
  name: "step",
  aliases: ["s", "si", "stepi"],
  usage: "[N]",
  summary: "run one instruction, or N",
  details: ["The other harts run meanwhile."],
  maxWords: 1,
  repeats: true,
  async run(context, { words: [word = "1"], signal }) {
    const count = integer(word, "the count", 1);
    pauseFirst(context);
    context.stopPoints.noteShown(context.hart);
    await step(context, count, signal);
    context.transcript.add(`await machine.step(${count}${context.hart ? `, { hart: ${context.hart} }` : ""})`);
    context.showStop(bold("Stepped"), context.hart);
  },
};

export const next: Command = {
  name: "next",
  aliases: ["n", "ni", "nexti"],
  usage: "[N]",
  summary: "as .step, but a call counts as one instruction",
  maxWords: 1,
  repeats: true,
  async run(context, { words: [word = "1"], signal }) {
    const total = integer(word, "the count", 1);
    pauseFirst(context);
    context.stopPoints.noteShown(context.hart);
    for (let count = 0; count < total; count++) {
      const hart = context.machine.harts[context.hart];
      const { pc } = hart;
      const instruction = context.debug.instructionAt(hart.id, pc);
      if (instruction?.isCall) await untilReturn(context, pc + BigInt(instruction.bytes), hart.register(SP), signal);
      else {
        await step(context, 1, signal);
        context.transcript.add("await machine.step(1)");
      }
    }
    context.showStop(bold("Stepped"), context.hart);
  },
};

export const finish: Command = {
  name: "finish",
  usage: "",
  summary: "run until this function has returned",
  maxWords: 0,
  async run(context, { signal }) {
    pauseFirst(context);
    const [, caller] = context.debug.backtrace(context.hart, 2);
    if (!caller) throw new UsageError("this is the outermost frame: no caller can be found");
    if (caller.isInterrupted) throw new UsageError("this is a trap handler; .until stops at an address after it");
    await untilReturn(context, caller.pc, caller.sp, signal);
    const result = context.machine.harts[context.hart].register(10);
    context.showStop([bold("Returned"), " with a0 = ", context.places.address(result)], context.hart);
  },
};

export const until: Command = {
  name: "until",
  aliases: ["u"],
  usage: "ADDR",
  summary: "run until some hart reaches ADDR",
  maxWords: 1,
  complete: addressNames,
  async run(context, { words, signal }) {
    const { machine } = context;
    const address = await addressOf(context, words[0], signal);
    pauseFirst(context);
    if (machine.harts[context.hart].pc === address) await step(context, 1, signal);
    const hart = await machine.runUntil(address, { signal });
    context.transcript.add(`await machine.runUntil(${hex(address)}n)`);
    context.showStop(bold("Reached"), hart.id);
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
