// The commands that say where the guest should stop, and what is shown when it does.

import { explainCause, hex, littleEndianBigInt } from "../../../core/index.ts";
import { integer } from "../../options/values.ts";
import { UsageError } from "../../status.ts";
import { bold, dim, type Line, plural, styled, table } from "../../text.ts";
import { addressNames, addressOf } from "../addresses.ts";
import { splitWords } from "../arguments.ts";
import type { Call, Command, Context } from "../context.ts";
import type { Hit, StopPoint, StopRequest } from "../stop-points.ts";

const CONDITIONS = [
  "COND is script code. It sees the registers by name, pc, hart, the event e and your variables.",
  "Registers are bigints: write a0 == 0 or a0 === 0n.",
];
const ACCESSES: Readonly<Record<string, { readonly events: readonly string[]; readonly noun: string }>> = {
  write: { events: ["store"], noun: "writes to" },
  read: { events: ["load"], noun: "reads of" },
  access: { events: ["load", "store"], noun: "reads and writes of" },
};

function withCondition({ text }: Call, maxWords: number): { words: string[]; condition: string | undefined } {
  const [, before = text, condition] = /^(.*?)(?:^|\s)if\b\s*(.*)$/s.exec(text) ?? [];
  if (condition === "") throw new UsageError("give a condition after 'if', such as a0 == 0");
  const words = splitWords(before);
  if (words.length > maxWords)
    throw new UsageError(`'${words[maxWords]}' is one word too many; a condition follows 'if'`);
  return { words, condition };
}

const describe = ({ subject, condition }: StopPoint): Line => [subject, condition ? ` if ${condition}` : ""];

async function add(context: Context, request: StopRequest): Promise<void> {
  const point = await context.stopPoints.add(context.session, request);
  context.print([[`${point.kind} ${point.id} `, describe(point)]]);
}

export function listStopPoints({ stopPoints }: Context): Line[] {
  return table(
    stopPoints.all.map((point) => [`${point.kind} ${point.id}`, describe(point), dim(plural(point.hits, "hit"))]),
  );
}

/** The number that a few bytes hold. Gives nothing outside RAM. */
function readNumber({ machine }: Context, hart: number, address: bigint, size: number): bigint | undefined {
  try {
    return littleEndianBigInt(machine.harts[hart].read(address, size));
  } catch (error) {
    if (error instanceof RangeError) return undefined;
    throw error;
  }
}

export function showHit(context: Context, { point, hart, event, fields, error }: Hit): void {
  const { places } = context;
  const { address, size, cause, tval, pc } = fields;
  if (error) context.print([styled("error", `The condition threw ${error}`)]);
  if (point.kind === "Watchpoint" && typeof address === "bigint") {
    const value = readNumber(context, hart, address, Number(size));
    const access = `About to ${event === "store" ? "write" : "read"} ${plural(Number(size), "byte")} at `;
    context.print([[access, places.address(address), value === undefined ? "" : `, now ${hex(value)}`]]);
  } else if (point.kind === "Catchpoint" && typeof pc === "bigint") {
    context.print([
      ["Trap at ", places.place(pc), ":"],
      `  ${explainCause(BigInt(String(cause)), BigInt(String(tval)))}`,
    ]);
  }
  context.showStop(bold(`${point.kind} ${point.id}`), hart);
}

export const break_: Command = {
  name: "break",
  aliases: ["b"],
  usage: "[ADDR] [if COND]",
  summary: "stop before the instruction at ADDR; alone, list the stops",
  details: CONDITIONS,
  complete: addressNames,
  async run(context, call) {
    if (call.text === "") {
      const list = listStopPoints(context);
      return context.print(list.length > 0 ? list : ["There are no breakpoints. .break ADDR sets one."]);
    }
    const { words, condition } = withCondition(call, 1);
    const at = await addressOf(context, words[0], call.signal);
    if (at % 2n !== 0n) throw new UsageError(`no instruction begins at the odd address ${hex(at)}`);
    const subject = ["at ", context.places.place(at)];
    await add(context, { kind: "Breakpoint", subject, events: ["insn"], where: `{ at: ${hex(at)}n }`, condition, at });
  },
};

/** A variable's own size, or else one doubleword. */
export function watchedBytes({ machine }: Context, word: string, size: string | undefined): number {
  return size === undefined ? machine.symbols.find(word)?.size || 8 : integer(size, "the number of bytes", 1);
}

export const watch: Command = {
  name: "watch",
  usage: "ADDR [BYTES] [if COND]",
  summary: "stop before a write there; add read or access for loads",
  details: [
    "BYTES is the size of the symbol, or 8. The address is virtual, in any address space.",
    "Example: .watch read sp+8 4 if e.address > 0x1000",
    ...CONDITIONS,
  ],
  complete: (context) => [...Object.keys(ACCESSES), ...addressNames(context)],
  async run(context, call) {
    const { words, condition } = withCondition(call, 3);
    // A guest may well have a function named `read`, so a lone word is the address.
    const index = words.length > 1 ? words.findIndex((word) => Object.hasOwn(ACCESSES, word)) : -1;
    const { events, noun } = ACCESSES[index < 0 ? "write" : words.splice(index, 1)[0]];
    if (words.length > 2) throw new UsageError(`'${words[2]}' is not read, write or access`);
    const start = await addressOf(context, words[0], call.signal);
    const bytes = watchedBytes(context, words[0], words[1]);
    const subject = [`on ${noun} ${plural(bytes, "byte")} at `, context.places.address(start)];
    const where = `{ touches: [${hex(start)}n, ${hex(start + BigInt(bytes))}n] }`;
    await add(context, { kind: "Watchpoint", subject, events, where, condition });
  },
};

export const catch_: Command = {
  name: "catch",
  usage: "[CAUSE] [if COND]",
  summary: "stop at any exception but ecall, or at one cause's number",
  details: ["The hart stops as it enters the handler, and .bt shows the code that faulted.", ...CONDITIONS],
  run(context, call) {
    const { words, condition } = withCondition(call, 1);
    const cause = words.length > 0 ? integer(words[0], "the cause", 0, 63) : undefined;
    const guard = cause === undefined ? "e.cause < 8 || e.cause > 11" : `e.cause === ${cause}`;
    const subject = cause === undefined ? "on every exception but ecall" : `on exception ${cause}`;
    return add(context, {
      kind: "Catchpoint",
      subject,
      events: ["trap"],
      where: "{ interrupt: false }",
      guard,
      condition,
    });
  },
};

export const delete_: Command = {
  name: "delete",
  aliases: ["d"],
  usage: "[N ...]",
  summary: "remove these stops, or all of them",
  complete: ({ stopPoints }) => stopPoints.all.map(({ id }) => String(id)),
  async run(context, { words }) {
    const known = context.stopPoints.all.map(({ id }) => id);
    const ids = words.length > 0 ? [...new Set(words.map((word) => integer(word, "a stop's number", 1)))] : known;
    const unknown = ids.find((id) => !known.includes(id));
    if (unknown !== undefined) throw new UsageError(`there is no stop ${unknown}; .break lists them`);
    for (const id of ids) await context.stopPoints.remove(context.session, id);
    context.print([`Deleted ${plural(ids.length, "stop")}.`]);
  },
};
