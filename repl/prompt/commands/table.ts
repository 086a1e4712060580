// The one table of commands. It gives dispatch, `.help` and completion.

import { nearest } from "../../options/values.ts";
import { UsageError } from "../../status.ts";
import { bold, dim, type Line, table } from "../../text.ts";
import type { Command } from "../context.ts";
import { qasid, stats, tb } from "./engine.ts";
import { back, snapshot } from "./going-back.ts";
import { dis, examine } from "./memory.ts";
import { maps, walk } from "./page-tables.ts";
import { consoleCommand, continue_, pause, reset, run } from "./running.ts";
import { hooks, load, plugin, save } from "./scripts.ts";
import { bt, csr, hart, regs } from "./state.ts";
import { finish, next, stepCommand, until } from "./stepping.ts";
import { break_, catch_, delete_, watch } from "./stopping.ts";
import { top } from "./top.ts";

const USAGE_WIDTH = 21;
const GENERAL_HELP = [
  "ADDR is a number, symbol, register, sum (sp+16), FILE:LINE or expression.",
  "Any other line is JavaScript or TypeScript: .help api. Tab completes.",
  "Ctrl-C pauses the guest or stops an expression. .help COMMAND says more.",
];

export const API_HELP: readonly (readonly [string, string])[] = [
  ["await machine.step(10)", "also run, pause, runUntil, stats, snapshot"],
  ['await serial.command("ls")', "type at the guest's shell; also send, expect"],
  ["harts[0].regs.a0", "also pc, priv, csrs, read, write, translate"],
  ["memory.read(0x80000000, 32)", "physical memory"],
  ['symbols.address("kalloc")', "and symbols.name(address)"],
  ['c = count("jump", { by: ["to"] })', "count at full speed; then c.top(10)"],
  ['on("trap", (e) => console.log(e))', "see each event"],
  ['intercept("insn", { at: "kalloc" }, f)', "hold the hart while f changes it"],
  ['cache({ l1d: { size: "32K" } })', "model a cache; then .stats() of it"],
  ['inject({ at: "kalloc", skip: true })', "make a fault"],
];

export const usageOf = ({ name, usage }: Command): string => `.${name} ${usage}`.trim();

function helpFor(command: Command): Line[] {
  const { aliases = [], summary, details = [], repeats } = command;
  return [
    [bold(usageOf(command)), aliases.length > 0 ? dim(`   also .${aliases.join(" .")}`) : ""],
    `${summary[0].toUpperCase()}${summary.slice(1)}.`,
    ...details,
    ...(repeats ? ["An empty line does it again."] : []),
  ];
}

const help: Command = {
  name: "help",
  aliases: ["h"],
  usage: "[COMMAND|api]",
  summary: "show this, or more on one command or on scripting",
  maxWords: 1,
  complete: () => ["api", ...COMMANDS.map(({ name }) => name)],
  run({ print }, { words: [topic] }) {
    if (topic === "api") return print(table(API_HELP.map(([code, text]) => [code, dim(text)])));
    if (topic) return print(helpFor(findCommand(topic.replace(/^\./, ""))));
    // A long usage takes its own row, so that the summaries stay within 80 columns.
    const rows = COMMANDS.flatMap((command): Line[] => {
      const usage = usageOf(command);
      if (usage.length < USAGE_WIDTH) return [[bold(usage.padEnd(USAGE_WIDTH)), command.summary]];
      return [bold(usage), " ".repeat(USAGE_WIDTH) + command.summary];
    });
    print([...rows, "", ...GENERAL_HELP]);
  },
};

const quit: Command = {
  name: "quit",
  aliases: ["q", "exit"],
  usage: "",
  summary: "leave, as Ctrl-D does",
  maxWords: 0,
  run: (context) => context.quit(),
};

export const COMMANDS: readonly Command[] = [
  ...[run, continue_, pause, stepCommand, next, finish, until, consoleCommand, reset, back, snapshot],
  ...[break_, watch, catch_, delete_],
  ...[regs, csr, bt, hart, examine, dis, walk, maps],
  ...[tb, qasid, stats, top],
  ...[plugin, hooks, load, save, help, quit],
];

export const commandNamed = (name: string): Command | undefined =>
  COMMANDS.find((command) => command.name === name || command.aliases?.includes(name));

/** By its name, an alias, or the start of its name if no other begins so. */
export function findCommand(name: string): Command {
  const started = COMMANDS.filter((command) => command.name.startsWith(name));
  const found = commandNamed(name) ?? (started.length === 1 ? started[0] : undefined);
  if (found) return found;
  const names = (commands: readonly Command[]): string[] => commands.map((command) => `.${command.name}`);
  if (name !== "" && started.length > 1) throw new UsageError(`.${name} could be ${names(started).join(" or ")}`);
  const near = nearest(`.${name}`, names(COMMANDS));
  throw new UsageError(`there is no command .${name}; ${near ? `did you mean ${near}?` : ".help lists them"}`);
}
