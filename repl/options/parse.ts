// Turns the words of a command line into a `CommandLine`, or throws a `UsageError`. It reads no file.

import { UsageError } from "../status.ts";
import { checkCombination } from "./combinations.ts";
import { type Command, type CommandLine, emptyCommandLine } from "./command-line.ts";
import type { Option } from "./option.ts";
import { plugDevices } from "./plug.ts";
import { optionRemedy } from "./refusals.ts";
import { OPTIONS, withoutDashes } from "./table.ts";
import { alternatives, nearest } from "./values.ts";

const NAMED_COMMANDS: readonly Command[] = ["run", "campaign", "plugins", "isa", "ir", "help", "version"];

const spelling = (command: Command): string => (command === "emulate" ? "hartscope" : `hartscope ${command}`);

function findOption(word: string): Option {
  const name = withoutDashes(word);
  const option = OPTIONS.get(name);
  if (option) return option;
  const remedy = optionRemedy(name);
  if (remedy) throw new UsageError(`QEMU's ${word} is not supported: ${remedy}`);
  const near = OPTIONS.get(nearest(name, [...OPTIONS.keys()]) ?? "");
  throw new UsageError(`unknown option ${word}; ${near ? `did you mean ${near.name}?` : "see hartscope -help"}`);
}

/** Takes the option's value, if it has one, from the front of `rest`. */
function applyOption(line: CommandLine, word: string, rest: string[]): Option {
  const equals = word.indexOf("=");
  const option = findOption(equals < 0 ? word : word.slice(0, equals));
  if (option.commands && !option.commands.includes(line.command)) {
    const places = alternatives(option.commands.map((command) => `'${spelling(command)}'`));
    throw new UsageError(`${option.name} is not for '${spelling(line.command)}'; use it with ${places}`);
  }
  if (!option.value && equals >= 0) throw new UsageError(`${option.name} takes no value; leave out the = and the rest`);
  // A value that is itself an option means that the real one was forgotten, or was an empty variable.
  const isNextAnOption = rest[0]?.startsWith("-") && OPTIONS.has(withoutDashes(rest[0])) && option.name !== "-append";
  if (option.value && equals < 0 && (rest.length === 0 || isNextAnOption)) {
    throw new UsageError(`${option.name} needs a value; write ${option.name} ${option.value}`);
  }
  const value = equals >= 0 ? word.slice(equals + 1) : option.value ? (rest.shift() ?? "") : "";
  try {
    option.apply(line, value);
    return option;
  } catch (error) {
    throw error instanceof UsageError ? new UsageError(`${option.name} ${value || "''"}: ${error.message}`) : error;
  }
}

function strayWordRemedy(word: string): string {
  if (NAMED_COMMANDS.some((command) => command === word)) return `put the command first: hartscope ${word} …`;
  if (/\.[cm]?[jt]s$/.test(word)) return `to run a script, use hartscope run ${word}`;
  const near = nearest(word, NAMED_COMMANDS);
  return near ? `did you mean hartscope ${near}?` : "give a kernel with -kernel, and a disk image with -drive file=…";
}

function checkOperands({ command, operands, scriptArgs }: CommandLine): void {
  if (command === "emulate") {
    const [stray] = [...operands, ...scriptArgs];
    if (stray !== undefined) throw new UsageError(`unexpected '${stray}'; ${strayWordRemedy(stray)}`);
  } else if (operands.length === 0) {
    throw new UsageError(`the script is missing; write hartscope ${command} SCRIPT [OPTIONS]`);
  } else if (operands.length > 1 && !(command === "campaign" && operands[0] === "merge")) {
    throw new UsageError(`unexpected '${operands[1]}'; the script's own arguments go after --`);
  }
}

export function parseCommandLine(args: readonly string[]): CommandLine {
  const command = NAMED_COMMANDS.find((name) => name === args[0]) ?? "emulate";
  const line = emptyCommandLine(command);
  const rest = args.slice(command === "emulate" ? 0 : 1);
  if (command === "isa" || command === "ir") return { ...line, operands: rest };
  if (command === "plugins" && rest.length > 0)
    throw new UsageError(`'hartscope plugins' takes no '${rest[0]}'; leave it out`);

  const given: Option[] = [];
  const startsMachine = (): boolean => ["emulate", "run", "campaign"].includes(line.command);
  for (let word = rest.shift(); word !== undefined && startsMachine(); word = rest.shift()) {
    if (word === "--") line.scriptArgs.push(...rest.splice(0));
    else if (word.startsWith("-")) given.push(applyOption(line, word, rest));
    else line.operands.push(word);
  }
  if (!startsMachine()) return line;
  checkOperands(line);
  checkCombination(line, given);
  Object.assign(line.machine, plugDevices(line.devices));
  return line;
}
