// The commands that show a hart: its registers, its CSRs and its callers.

import { CSRS, FLOAT_REGISTERS, hex, INTEGER_REGISTERS } from "../../../core/index.ts";
import { hint, integer } from "../../options/values.ts";
import { UsageError } from "../../status.ts";
import { bold, dim, grouped, heading, type Line, styled, table, widthOf } from "../../text.ts";
import type { Command, Context } from "../context.ts";
import { floatRegisterNumber, registerNumber } from "../registers.ts";
import { meaningOf } from "../views/values.ts";

const MAX_FRAMES = 64;
const COMMON_CSRS = ["status", "tvec", "epc", "cause", "tval", "ie", "ip", "scratch"];
const SINGLE_BOX = 0xffff_ffffn;

/** Shows one moment of a guest that may be running. */
function printHeld(context: Context, view: () => readonly Line[]): void {
  context.print(context.machine.inspector.gate.holding(view));
}

function floatValue(bits: bigint): string {
  const view = new DataView(new ArrayBuffer(8));
  view.setBigUint64(0, bits, true);
  return bits >> 32n === SINGLE_BOX
    ? `${Number(view.getFloat32(0, true).toPrecision(8))}f`
    : String(view.getFloat64(0, true));
}

function registerRow({ machine, hart: id, places }: Context, name: string): Line[] {
  const hart = machine.harts[id];
  const float = floatRegisterNumber(name);
  if (float !== undefined) {
    const bits = hart.floatRegister(float);
    return [name, [styled("number", hex(bits)), " ", dim(floatValue(bits))]];
  }
  const index = registerNumber(name);
  if (index === undefined && name !== "pc") {
    throw new UsageError(`there is no register '${name}'${CSRS.has(name) ? `; try .csr ${name}` : ""}`);
  }
  const value = index === undefined ? hart.pc : hart.register(index);
  const meaning = meaningOf(value, places);
  return [name, [styled("number", hex(value)), meaning && " ", meaning]];
}

/** Down the first column, and then the second, if two fit. */
function sideBySide(rows: readonly Line[][], width: number): Line[] {
  const half = Math.ceil(rows.length / 2);
  const paired = table(rows.slice(0, half).map((row, index) => [...row, ...(rows[half + index] ?? [])]));
  return paired.every((line) => widthOf(line) <= width) ? paired : table(rows);
}

export const regs: Command = {
  name: "regs",
  usage: "[NAME ...|float]",
  summary: "show the integer registers, or these",
  details: ["To change one: harts[0].regs.a0 = 5n"],
  complete: () => ["pc", "float", ...INTEGER_REGISTERS, ...FLOAT_REGISTERS],
  run(context, { words }) {
    const all = words.length === 0 ? ["pc", ...INTEGER_REGISTERS.slice(1)] : words;
    const names = all.flatMap((word) => (word === "float" ? FLOAT_REGISTERS : word.replace(/^\$/, "")));
    printHeld(context, () => {
      const rows = names.map((name) => registerRow(context, name));
      return rows.length > 8 ? sideBySide(rows, context.terminal.columns) : table(rows);
    });
  },
};

function csrInFull({ machine, hart, debug, places }: Context, name: string): Line[] {
  if (!CSRS.has(name)) throw new UsageError(`there is no CSR '${name}'${hint(name, [...CSRS.keys()])}`);
  const whole = machine.harts[hart].csr(name);
  const rows = debug.csrFields(name, whole).map(({ name, high, low, value, meaning }) => {
    return [
      `  ${name}`,
      dim(high === low ? `${low}` : `${high}:${low}`),
      value > 9n ? hex(value) : `${value}`,
      meaning,
    ];
  });
  return [[bold(name), " = ", places.address(whole)], ...table(rows, "lrr")];
}

function csrInBrief({ machine, hart, debug, places }: Context, name: string): Line[] {
  const whole = machine.harts[hart].csr(name);
  const notes = debug.csrFields(name, whole).flatMap(({ name: field, high, low, value, meaning }) => {
    if (value === 0n || /XL$|^BASE$/.test(field)) return [];
    if (high === low) return field;
    return name.endsWith("status") || !meaning ? `${field}=${value}` : meaning;
  });
  return [
    name,
    styled("number", hex(whole)),
    [whole ? places.symbol(whole) : "", notes.join(name === "satp" ? "; " : " ")],
  ];
}

export const csr: Command = {
  name: "csr",
  usage: "[NAME ...]",
  summary: "show the trap and paging CSRs, or these field by field",
  complete: () => [...CSRS.keys()],
  run(context, { words }) {
    const common = [...["s", "m"].flatMap((mode) => COMMON_CSRS.map((name) => mode + name)), "satp"];
    printHeld(context, () =>
      words.length > 0
        ? words.flatMap((name) => csrInFull(context, name))
        : table(common.map((name) => csrInBrief(context, name))),
    );
  },
};

export const bt: Command = {
  name: "bt",
  aliases: ["backtrace", "where"],
  usage: "[N]",
  summary: "show the callers, innermost first",
  details: ["It needs no debugging information and no frame pointers, though symbols make it surer."],
  maxWords: 1,
  run(context, { words: [count] }) {
    const { debug, places, machine } = context;
    const limit = count === undefined ? MAX_FRAMES : integer(count, "the number of frames", 1, 100_000);
    const frames = machine.inspector.gate.holding(() => debug.backtrace(context.hart, limit + 1));
    const rows = frames.slice(0, limit).map(({ pc, isInterrupted }, depth): Line[] => {
      // A return address may lie past the end of its line, and even of its function.
      const inside = depth === 0 || isInterrupted ? pc : pc - 1n;
      const symbol = machine.symbols.containing(inside);
      const name = symbol ? symbol.name + (pc > symbol.address ? `+${hex(pc - symbol.address)}` : "") : "?";
      const note = isInterrupted ? bold("trapped here") : "";
      return [`#${depth}`, styled("number", hex(pc)), styled("symbol", name), places.source(inside), note];
    });
    context.print([...table(rows, "lr"), ...(frames.length > limit ? [dim("and more frames; .bt N shows N")] : [])]);
    if (debug.lineDamage) context.print([dim(`Some lines are missing: ${debug.lineDamage}.`)]);
  },
};

export const hart: Command = {
  name: "hart",
  aliases: ["harts"],
  usage: "[N]",
  summary: "list the harts, or choose the one that commands look at",
  maxWords: 1,
  complete: ({ machine }) => machine.harts.map(({ id }) => String(id)),
  run(context, { words: [word] }) {
    const { machine, places } = context;
    if (word !== undefined) context.hart = integer(word, "the hart", 0, machine.harts.length - 1);
    printHeld(context, () => {
      const rows = machine.harts.map(({ id, priv, pc, instret, state }) => {
        const place = [places.address(pc), state.isWaiting ? dim(" asleep in wfi") : ""];
        return [`${id === context.hart ? "*" : " "} ${id}`, priv, grouped(instret), place];
      });
      return table([heading("hart", "mode", "instructions", "pc"), ...rows], "llr");
    });
  },
};
