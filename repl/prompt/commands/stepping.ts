// The commands that run the guest for some instructions, or up to some place.

import { type HartView, hex } from "../../../core/index.ts";
import { integer } from "../../options/values.ts";
import { UsageError } from "../../status.ts";
import { bold } from "../../text.ts";
import { addressNames, addressOf } from "../addresses.ts";
import type { Command, Context } from "../context.ts";
import { requireAlive } from "./running.ts";

/** How long a step waits for a hart that is asleep. */
const SLEEP_PATIENCE_MILLISECONDS = 500;
/** An interrupt that is pending again whenever its handler returns has to be shown in the end. */
const MAX_PASSED_INTERRUPTS = 8;
const [SP, A0] = [2, 10];
/** The bit of `mstatus` that lets a mode be interrupted. */
const ENABLE_BITS = { S: 2n, M: 8n, U: 0n } as const;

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
    context.transcript.add(`await machine.step(${count}${hart.id ? `, { hart: ${hart.id} }` : ""})`);
  } finally {
    clearInterval(timer);
    signal.removeEventListener("abort", abort);
  }
}

/** Tells apart processes whose stacks lie at the same virtual address. */
const stackPage = (hart: HartView, sp: bigint): bigint | undefined => hart.translate(sp - 1n);

/** Runs until this very call returns, on whichever hart: not a deeper one, nor one in another process. */
async function untilReturn(
  context: Context,
  pc: bigint,
  sp: bigint,
  page: bigint | undefined,
  signal: AbortSignal,
): Promise<void> {
  const { machine } = context;
  for (;;) {
    const hart = await machine.runUntil(pc, { signal });
    if (hart.register(SP) !== sp || stackPage(hart, sp) !== page) continue;
    context.hart = hart.id;
    context.transcript.add(`await machine.runUntil(${hex(pc)}n)`);
    return;
  }
}

function pauseFirst({ machine }: Context): void {
  requireAlive(machine);
  machine.pause();
}

/** Call before a step. The function that it gives says afterwards whether an interrupt came instead. */
function watchForInterrupt(hart: HartView, bytes: number): () => boolean {
  const { pc, priv, state } = hart;
  const [status, wasAsleep] = [hart.csr("mstatus"), state.isWaiting];
  return () => {
    const enable = ENABLE_BITS[hart.priv];
    const hasEntered = (hart.priv !== priv || status & enable) && enable && !(hart.csr("mstatus") & enable);
    if (wasAsleep || !hasEntered || hart.pc === pc + BigInt(bytes)) return false;
    const prefix = hart.priv.toLowerCase();
    return hart.csr(`${prefix}epc`) === pc && hart.csr(`${prefix}cause`) >> 63n === 1n;
  };
}

async function stepOver(context: Context, signal: AbortSignal): Promise<void> {
  for (let passed = 0; ; passed++) {
    const hart = context.machine.harts[context.hart];
    const [pc, sp] = [hart.pc, hart.register(SP)];
    const { bytes = 0, isCall = false } = context.debug.instructionAt(hart.id, pc) ?? {};
    if (isCall) return untilReturn(context, pc + BigInt(bytes), sp, stackPage(hart, sp), signal);
    const [page, wasInterrupted] = [stackPage(hart, sp), watchForInterrupt(hart, bytes)];
    await step(context, 1, signal);
    if (!wasInterrupted() || passed === MAX_PASSED_INTERRUPTS) return;
    await untilReturn(context, pc, sp, page, signal);
  }
}

/** The body of a command that takes a count of steps. */
function stepping(advance: typeof step): Command["run"] {
  return async (context, { words: [word = "1"], signal }) => {
    const count = integer(word, "the count", 1);
    pauseFirst(context);
    context.stopPoints.noteShown(context.hart);
    await advance(context, count, signal);
    context.showStop(bold("Stepped"), context.hart);
  };
}

export const stepCommand: Command = {
  name: "step",
  aliases: ["s", "si", "stepi"],
  usage: "[N]",
  summary: "run one instruction, or N",
  details: ["The other harts run meanwhile."],
  maxWords: 1,
  repeats: true,
  run: stepping(step),
};

export const next: Command = {
  name: "next",
  aliases: ["n", "ni", "nexti"],
  usage: "[N]",
  summary: "as .step, but pass over calls and interrupts",
  maxWords: 1,
  repeats: true,
  run: stepping(async (context, count, signal) => {
    for (let done = 0; done < count; done++) await stepOver(context, signal);
  }),
};

export const finish: Command = {
  name: "finish",
  usage: "",
  summary: "run until this function has returned",
  maxWords: 0,
  async run(context, { signal }) {
    pauseFirst(context);
    const [, caller] = context.debug.backtrace(context.hart, 2);
    if (!caller || caller.isInterrupted) {
      throw new UsageError("this code has no caller; in a trap handler, .until sepc or .until mepc runs to its return");
    }
    const { harts } = context.machine;
    await untilReturn(context, caller.pc, caller.sp, stackPage(harts[context.hart], caller.sp), signal);
    const result = harts[context.hart].register(A0);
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
