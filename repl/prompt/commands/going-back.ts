// The commands that take the guest back to an earlier moment.

import type { Snapshot } from "../../../core/index.ts";
import { choice, integer } from "../../options/values.ts";
import { UsageError } from "../../status.ts";
import { bold, plural } from "../../text.ts";
import { addressNames, addressOf } from "../addresses.ts";
import { fileNames, pathOf } from "../arguments.ts";
import type { Call, Command, Context } from "../context.ts";
import { watchedBytes } from "./stopping.ts";

const ACTIONS = ["save", "restore"] as const;

async function backToWrite(context: Context, { words: [, where, size], signal }: Call): Promise<void> {
  const address = await addressOf(context, where, signal);
  const watchpoints = [{ address, length: watchedBytes(context, where, size), access: "write" as const }];
  const found = await context.machine.runBack({ watchpoints }, { signal, orStay: true });
  if (!found) throw new UsageError(`no instruction has written to ${where}, so the guest stays where it is`);
  context.showStop([bold("Before the last write"), " to ", context.places.address(address)], found.hart);
}

async function backToBreakpoint(context: Context, signal: AbortSignal): Promise<void> {
  const breakpoints = context.stopPoints.all.flatMap(({ at }) => at ?? []);
  if (breakpoints.length === 0) throw new UsageError("there is no breakpoint; .break ADDR sets one");
  const found = await context.machine.runBack({ breakpoints }, { signal, orStay: true });
  if (!found) throw new UsageError("no breakpoint was passed, so the guest stays where it is");
  context.showStop(bold("Back at a breakpoint"), found.hart);
}

export const back: Command = {
  name: "back",
  usage: "[N|write ADDR|break]",
  summary: "go back N instructions, to a write, or to a breakpoint",
  details: [
    "It needs --deterministic.",
    "  .back write ADDR [BYTES]   to just before the last write there",
    "  .back break                to the last pass of any breakpoint, whatever its condition",
  ],
  maxWords: 3,
  repeats: true,
  complete: (context, earlier) => (earlier.length === 0 ? ["write", "break"] : addressNames(context)),
  async run(context, call) {
    const { machine, hart } = context;
    const [first = "1", extra] = call.words;
    if (!machine.isDeterministic)
      throw new UsageError("going back needs a run that repeats; start with --deterministic");
    if (first === "write") return backToWrite(context, call);
    if (extra) throw new UsageError("write .back N, .back write ADDR or .back break");
    if (first === "break") return backToBreakpoint(context, call.signal);
    const wanted = integer(first, "the count", 1);
    const count = await machine.stepBack(wanted, { hart, signal: call.signal });
    context.transcript.add(`await machine.stepBack(${count})`);
    context.showStop(
      bold(count < wanted ? `At the start, ${plural(count, "instruction")} back` : "Stepped back"),
      hart,
    );
  },
};

const kept = new WeakMap<Context, Snapshot>();

export const snapshot: Command = {
  name: "snapshot",
  usage: "save|restore [FILE]",
  summary: "keep the machine in memory or in FILE, or go back to it",
  details: ["hartscope --restore FILE starts from such a file."],
  complete: (_context, earlier, stem) => (earlier.length === 0 ? ACTIONS : fileNames(stem)),
  async run(context, { text, words: [word = ""] }) {
    const { machine, transcript } = context;
    const action = choice(word, "action", ACTIONS);
    const rest = text.slice(word.length).trim();
    const path = rest === "" ? undefined : pathOf(rest);
    if (action === "save") {
      if (path) await machine.saveSnapshot(path);
      else {
        kept.set(context, await machine.snapshot());
        transcript.add("const keptSnapshot = await machine.snapshot()");
      }
      return context.print([`Saved the machine in ${path ?? "memory"}.`]);
    }
    const saved = path ? await machine.loadSnapshot(path) : kept.get(context);
    if (!saved) throw new UsageError("no snapshot is in memory; .snapshot save keeps one");
    machine.pause();
    await machine.restore(saved);
    if (!path) transcript.add("await machine.restore(keptSnapshot)");
    context.showStop(bold("Restored"), context.hart);
  },
};
