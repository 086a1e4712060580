// `hartscope ir`: optimises, runs or compiles a function in the IR's text form.

import { DefinitionError, hex, inputError } from "../../core/index.ts";
import { STATUS, tell, UsageError } from "../status.ts";
import { print, readTextFile } from "./text-files.ts";
import { tools } from "./toolkit.ts";

const USAGE = `Usage: hartscope ir COMMAND FILE

  opt FILE                   print the optimised IR
  run FILE [NAME=VALUE ...]  run it with these globals and parameters, and print the globals
  wasm FILE                  print the Wasm of the optimised IR

FILE may be -, for standard input.`;

type ParsedIr = ReturnType<typeof tools.parseIr>;
type Variable = ParsedIr["fn"]["variables"][number];

function parseFile(path: string): ParsedIr {
  try {
    return tools.parseIr(readTextFile(path));
  } catch (error) {
    throw error instanceof DefinitionError ? inputError(error.message) : error;
  }
}

function readValues(settings: readonly string[], inputs: readonly Variable[]): Map<Variable, bigint> {
  return new Map(
    settings.map((setting) => {
      const [, name, minus, digits] = /^(\w+)=(-?)(0x[\da-f]+|\d+)$/i.exec(setting) ?? [];
      if (!name) throw new UsageError(`expected NAME=VALUE, such as x1=0x10, not '${setting}'`);
      const variable = inputs.find((input) => input.name === name);
      if (!variable) throw new UsageError(`the function has no global or parameter '${name}'`);
      const [magnitude, bits] = [BigInt(digits), BigInt(variable.type.slice(1))];
      if (magnitude >> bits) throw new UsageError(`'${setting}' does not fit in an ${variable.type}`);
      return [variable, minus ? -magnitude : magnitude];
    }),
  );
}

/** Runs it as written on the reference interpreter, and then checks the optimised Wasm against that. */
function run({ fn, placeOf }: ParsedIr, settings: readonly string[]): number {
  const params = fn.params.slice(1);
  const globals = fn.variables.filter(({ offset }) => offset !== undefined);
  const values = readValues(settings, [...globals, ...params]);
  const args = params.map((param) => values.get(param) ?? 0n);
  const [reference, compiled] = [new tools.Workbench(), new tools.Workbench()];
  const report = (workbench: typeof reference, { ending, calls }: ReturnType<typeof reference.interpret>): string => {
    const show = (variable: Variable): string =>
      reference.discarded.has(variable) ? "discarded" : hex(workbench.global(variable));
    const lines = globals.map((variable) => `${variable.name} = ${show(variable)}`);
    return [...calls.map((call) => `call ${call}`), ending, ...lines].join("\n");
  };
  for (const workbench of [reference, compiled])
    for (const [variable, value] of values) workbench.setGlobal(variable, value);

  let expected: string;
  try {
    expected = report(reference, reference.interpret(fn, args));
  } catch (error) {
    if (!(error instanceof tools.IrFault)) throw error;
    const place = error.op && placeOf.get(error.op);
    tell(place ? tools.remarkOn(place, error.message) : error.message);
    return STATUS.FAILED;
  }
  print(expected);
  const found = report(compiled, compiled.runAsWasm(tools.optimize(fn), args));
  if (found === expected) return STATUS.OK;
  tell(`as optimised Wasm it gives something else:\n${found}`);
  return STATUS.FAILED;
}

export async function irCommand([command = "", path, ...rest]: readonly string[]): Promise<number> {
  if ([command, path].some((arg) => arg === "--help" || arg === "-h") || command === "help") {
    print(USAGE);
    return STATUS.OK;
  }
  if (!["opt", "run", "wasm"].includes(command)) {
    throw new UsageError(`${command ? `ir has no command '${command}'` : "ir needs a command"}\n${USAGE}`);
  }
  if (path === undefined || (command !== "run" && rest.length > 0))
    throw new UsageError(`ir ${command} takes one file`);
  const parsed = parseFile(path);
  if (command === "run") return run(parsed, rest);
  const optimized = tools.optimize(parsed.fn);
  print(
    command === "opt"
      ? tools.printFunction(optimized)
      : tools.printWasm("main", tools.emitForWorkbench(optimized).code),
  );
  return STATUS.OK;
}
