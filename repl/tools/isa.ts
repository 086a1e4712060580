// `hartscope isa`: checks, tests, shows, assembles and disassembles instructions.

import { Assembly, AssemblyError, inputError, instructionBytes } from "../../core/index.ts";
import { hint, uint64 } from "../options/values.ts";
import { STATUS, UsageError } from "../status.ts";
import { plural } from "../text.ts";
import { print, printErrors, readTextFile, type TextFile } from "./text-files.ts";
import { tools } from "./toolkit.ts";

const USAGE = `Usage: hartscope isa COMMAND [FILE.idef ...] [--isa FILE ...]

  check FILE...      report every error and warning
  status [NAME...]   test instructions in both tiers: those named, or the files', or with no file the built-in ones
  show NAME|TEXT     print an instruction's IR; --no-opt prints it as lowered
  asm [TEXT...]      assemble each argument, or each line of standard input
  disasm [WORD...]   disassemble each hexadecimal word, or those on standard input

asm and disasm take --pc ADDRESS, the address of the first instruction (default 0).`;

/** A negative number is an operand of an instruction that was not quoted. */
const OPTION = /^-\D/;

interface Request {
  readonly files: readonly TextFile[];
  readonly words: readonly string[];
  readonly pc: bigint;
  readonly optimizes: boolean;
}

type Examination = ReturnType<typeof tools.examineDefinitions>;
type Instruction = Examination["program"]["instructions"][number];

function readRequest(command: string, args: readonly string[]): Request {
  const [paths, words]: string[][] = [[], []];
  let [pc, optimizes] = [0n, true];
  const rest = args.flatMap((arg) => /^(--\w+)=(.*)$/s.exec(arg)?.slice(1) ?? arg);
  for (let arg = rest.shift(); arg !== undefined; arg = rest.shift()) {
    if ((arg === "--isa" || arg === "--pc") && rest.length === 0) throw new UsageError(`${arg} needs a value`);
    if (arg === "--isa") paths.push(...rest.splice(0, 1));
    else if (arg === "--pc") pc = uint64(rest.splice(0, 1)[0], "--pc");
    else if (arg === "--no-opt") optimizes = false;
    else if (OPTION.test(arg)) throw new UsageError(`isa has no option '${arg}'\n${USAGE}`);
    else (command === "check" || /\.idef$/i.test(arg) ? paths : words).push(arg);
  }
  return { files: paths.map(readTextFile), words, pc, optimizes };
}

/** Throws all the errors, if there are any. */
function soundDefinitions(...args: Parameters<typeof tools.examineDefinitions>): Examination {
  const examination = tools.examineDefinitions(...args);
  printErrors(examination.warnings);
  if (examination.errors.length > 0) throw inputError(examination.errors.join("\n"));
  return examination;
}

/** Prints the files' warnings, and rejects with all their errors. */
export async function readDefinitionFiles(paths: readonly string[]): Promise<TextFile[]> {
  const files = paths.map(readTextFile);
  soundDefinitions(files);
  return files;
}

function findInstruction({ program: { instructions } }: Examination, name: string): Instruction {
  const found = instructions.find((instruction) => instruction.name === name);
  if (found) return found;
  const names = instructions.map((instruction) => instruction.name);
  throw inputError(`there is no instruction '${name}'${hint(name, names)}`);
}

const usersInstructions = ({ program }: Examination): Instruction[] =>
  program.instructions.filter(({ at }) => !at.source.trusted);

async function check({ files }: Request): Promise<number> {
  const examination = tools.examineDefinitions(files, files.length > 0 ? [] : await tools.runtimeParts());
  const { errors, warnings, program } = examination;
  // The built-in bodies are otherwise checked only when they are used.
  const instructions = files.length > 0 ? usersInstructions(examination) : program.instructions;
  for (const instruction of instructions) instruction.semantics();
  printErrors([...errors, ...warnings]);
  const counts = [plural(instructions.length, "sound instruction"), plural(errors.length, "error")];
  print([...counts, plural(warnings.length, "warning")].join(", "));
  return errors.length > 0 ? STATUS.BAD_INPUT : STATUS.OK;
}

async function status({ files, words }: Request): Promise<number> {
  const examination = tools.examineDefinitions(files, await tools.runtimeParts());
  const { errors, warnings, program } = examination;
  printErrors([...errors, ...warnings]);
  const refused = [...program.refused].flatMap(([name, kind]) => (kind === "instruction" && name ? name : []));
  const all = files.length > 0 ? usersInstructions(examination) : program.instructions;
  const named = words.filter((name) => !refused.includes(name)).map((name) => findInstruction(examination, name));
  const instructions = words.length > 0 ? named : all;
  const width = Math.max(0, ...[...refused, ...instructions.map(({ name }) => name)].map((name) => name.length));
  const row = (name: string, stage: string, detail: string): void =>
    print(`${name.padEnd(width)}  ${stage.padEnd(12)}  ${detail}`);

  for (const name of refused)
    if (words.length === 0 || words.includes(name)) row(name, "not-emitted", "see its errors");
  let hasFailure = false;
  for await (const { name, stage, detail } of tools.instructionStatuses(files, examination, instructions)) {
    row(name, stage, detail);
    hasFailure ||= stage !== "tests-passed";
  }
  return errors.length > 0 ? STATUS.BAD_INPUT : hasFailure ? STATUS.FAILED : STATUS.OK;
}

function assembleLine(assembly: Assembly, line: string, pc: bigint): { word: number; bytes: number } {
  try {
    return assembly.assemble(line, pc);
  } catch (error) {
    throw error instanceof AssemblyError ? inputError(`cannot assemble '${line}': ${error.message}`) : error;
  }
}

async function show({ files, words, optimizes }: Request): Promise<number> {
  if (words.length === 0) throw new UsageError("isa show needs an instruction's name");
  const examination = soundDefinitions(files, await tools.runtimeParts());
  const assembly = new Assembly(examination.program);
  const text = words.join(" ").trim();
  const word = /\s/.test(text)
    ? assembleLine(assembly, text, tools.SHOWN_PC).word
    : tools.typicalWord(findInstruction(examination, text));
  const lowered = tools.lowerAlone(assembly.decoder.decode(word) ?? findInstruction(examination, text), word);
  print(`# ${assembly.disassemble(word, tools.SHOWN_PC)}`);
  print(tools.printFunction(optimizes ? tools.optimize(lowered) : lowered));
  return STATUS.OK;
}

function asm({ files, words, pc: start }: Request): number {
  const assembly = new Assembly(soundDefinitions(files).program);
  // Without quotes, a shell hands over one instruction as several words.
  const isSplit =
    words.length > 1 && words.every((word) => !/\s/.test(word)) && words.some((word) => word.includes(","));
  const text = words.length > 0 ? words.join(isSplit ? " " : "\n") : readTextFile("-").text;
  let pc = start;
  for (const line of text.replace(/#.*/g, "").split(/[\n;]/)) {
    if (!line.trim()) continue;
    const { word, bytes } = assembleLine(assembly, line.trim(), pc);
    print(`0x${word.toString(16).padStart(2 * bytes, "0")}`);
    pc += BigInt(bytes);
  }
  return STATUS.OK;
}

function disasm({ files, words, pc: start }: Request): number {
  const assembly = new Assembly(soundDefinitions(files).program);
  let pc = start;
  let hasUnknown = false;
  for (const text of (words.length > 0 ? words.join(" ") : readTextFile("-").text).match(/[^\s,]+/g) ?? []) {
    if (!/^(0x)?[\da-f]{1,8}$/i.test(text)) throw inputError(`'${text}' is not a hexadecimal word of up to 32 bits`);
    const word = Number.parseInt(text, 16);
    const bytes = instructionBytes(word);
    const line = word >= 2 ** (8 * bytes) ? undefined : assembly.disassemble(word, pc);
    print(line ?? `# 0x${word.toString(16)} encodes no instruction`);
    hasUnknown ||= line === undefined;
    pc += BigInt(bytes);
  }
  return hasUnknown ? STATUS.FAILED : STATUS.OK;
}

const COMMANDS = new Map(Object.entries({ check, status, show, asm, disasm }));

export async function isaCommand([name = "", ...args]: readonly string[]): Promise<number> {
  if ([name, ...args].some((arg) => arg === "--help" || arg === "-h") || name === "help") {
    print(USAGE);
    return STATUS.OK;
  }
  const command = COMMANDS.get(name);
  if (!command) throw new UsageError(`${name ? `isa has no command '${name}'` : "isa needs a command"}\n${USAGE}`);
  return command(readRequest(name, args));
}
