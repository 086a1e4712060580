// Prints the text form of the IR: outputs, then inputs, then constant operands, as in `add_i64 t0, x5, $0x10`.

import type { Helper, HelperFlags, IrFunction, Op, Type, Value, Variable } from "./ir.ts";
import { OPS, type OpName } from "./ops.ts";

/** A helper is taken to do everything but unwind, until these words say otherwise. */
export const HELPER_WORDS: Readonly<Record<string, readonly [keyof HelperFlags, boolean]>> = {
  no_read_globals: ["readsGlobals", false],
  no_write_globals: ["writesGlobals", false],
  no_side_effects: ["sideEffects", false],
  unwinds: ["unwinds", true],
};

export const mnemonic = (name: OpName, type: Type): string =>
  OPS[name].types.length === 0 ? name : `${name}_${type === "v128" ? "vec" : type}`;

const printNumber = (value: bigint | number): string => (value < 0 ? `$${value}` : `$0x${value.toString(16)}`);

const plainName = ({ name, kind, id }: Variable): string => name || `${kind === "temp" ? "tmp" : "loc"}${id}`;

export function printOp(op: Op, nameOf: (variable: Variable) => string = plainName): string {
  const printValue = (value: Value): string => (value.kind === "const" ? printNumber(value.value) : nameOf(value));
  const operands = [
    ...(op.helper ? [op.helper.name] : []),
    ...op.outs.map(printValue),
    ...op.ins.map(printValue),
    ...(op.condition ? [op.condition] : []),
    ...op.labels.map((label) => `$L${label}`),
    ...op.params.map(printNumber),
  ];
  return `${mnemonic(op.name, op.type)} ${operands.join(", ")}`.trimEnd();
}

function printHelper(helper: Helper): string {
  const words = Object.entries(HELPER_WORDS).flatMap(([word, [flag, value]]) => (helper[flag] === value ? word : []));
  return [`helper ${helper.result ?? "void"} ${helper.name}(${helper.params.join(", ")})`, ...words].join(" ");
}

/** Names the variables in use. Where two would share a name, the later one has its number added. */
function nameVariables(fn: IrFunction): Map<Variable, string> {
  const names = new Map<Variable, string>();
  const taken = new Set<string>();
  for (const value of [...fn.params, ...fn.ops.flatMap((op) => [...op.ins, ...op.outs])]) {
    if (value.kind === "const" || names.has(value)) continue;
    let name = plainName(value);
    while (taken.has(name)) name += `_${value.id}`;
    names.set(value, name);
    taken.add(name);
  }
  return names;
}

/** The ops alone, one a line. */
export function printOps(fn: IrFunction): string[] {
  const names = nameVariables(fn);
  return fn.ops.map((op) => printOp(op, (variable) => names.get(variable) ?? plainName(variable)));
}

/** A function with its declarations, as `parseIr` reads it. */
export function printFunction(fn: IrFunction): string {
  const params: string[] = [];
  const groups = new Map<string, string[]>();
  for (const [variable, name] of nameVariables(fn)) {
    const heading = `${variable.kind} ${variable.type}`;
    if (fn.params.includes(variable)) params.push(`param ${variable.type} ${name}`);
    else if (variable.kind !== "temp") groups.set(heading, [...(groups.get(heading) ?? []), name]);
  }
  return [
    ...params.slice(1),
    ...[...groups].map(([heading, names]) => `${heading} ${names.join(", ")}`).sort(),
    ...new Set(fn.ops.flatMap((op) => (op.helper ? printHelper(op.helper) : []))),
    ...(fn.result ? [`result ${fn.result}`] : []),
    ...printOps(fn),
  ].join("\n");
}
