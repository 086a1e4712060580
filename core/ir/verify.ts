// The verifier: finds what makes an IR function ill-typed or ill-formed.

import { buildFlowGraph } from "./blocks.ts";
import { isIrreducible } from "./graph.ts";
import { bitsOf, type IrFunction, type Op, type Type, type Value, type Variable } from "./ir.ts";
import { MEMOP_SIGNED, MEMOP_SWAPPED, memopBytes, RMW_OPERATIONS } from "./memop.ts";
import { OPS, slotType } from "./ops.ts";
import { mnemonic } from "./print.ts";

export interface Problem {
  /** The op's place in its function. */
  readonly index: number;
  readonly reason: string;
}

/** The types that an op's operands must have. */
export function signatureOf(
  { name, type, helper }: Pick<Op, "name" | "type" | "helper">,
  result: Type | undefined,
): { outs: readonly Type[]; ins: readonly Type[] } {
  if (helper) return { outs: helper.result ? [helper.result] : [], ins: helper.params };
  if (name === "ret") return { outs: [], ins: result ? [result] : [] };
  const { outs, ins } = OPS[name];
  return { outs: outs.map((slot) => slotType(slot, type)), ins: ins.map((slot) => slotType(slot, type)) };
}

function parameterRange({ name, type, params }: Op, parameter: string): [lowest: number, highest: number] {
  const ranges: Record<string, [number, number]> = {
    pos: [0, name === "extract2" ? bitsOf(type) : bitsOf(type) - 1],
    len: [1, bitsOf(type) - params[0]],
    lane: [0, 3],
    length: [0, 1],
    storeLoad: [0, 1],
    hint: [-1, 1],
    flags: [0, 7],
    memop: [0, 2 * MEMOP_SWAPPED - 1],
    operation: [0, RMW_OPERATIONS.length - 1],
  };
  return ranges[parameter] ?? [name === "qemu_probe" ? -(2 ** 31) : 0, 2 ** 32 - 1];
}

function* parameterProblems(op: Op): Generator<string> {
  const { params: names = [], types } = OPS[op.name];
  if (op.params.length !== names.length) {
    yield `it takes ${names.length} constant parameters, not ${op.params.length}`;
    return;
  }
  for (const [index, name] of names.entries()) {
    const value = op.params[index];
    const [lowest, highest] = parameterRange(op, name);
    if (!(value >= lowest && value <= highest)) yield `its ${name} must be from ${lowest} to ${highest}, not ${value}`;
    if (name !== "memop" || types.length === 0) continue;
    if (8 * memopBytes(value) > bitsOf(op.type)) yield `an access of ${memopBytes(value)} bytes is too wide`;
    const isAtomic = /atomic|rmw|cmpxchg/.test(op.name);
    if (isAtomic && value & (MEMOP_SIGNED | MEMOP_SWAPPED)) yield "an atomic access cannot be signed or big-endian";
  }
}

function* operandProblems(role: string, values: readonly Value[], types: readonly Type[]): Generator<string> {
  if (values.length !== types.length) {
    yield `it takes ${types.length} ${role}s, not ${values.length}`;
    return;
  }
  for (const [index, value] of values.entries()) {
    const name = value.kind !== "const" && value.name ? `'${value.name}'` : `${role} ${index + 1}`;
    if (value.type !== types[index]) yield `${name} is an ${value.type}, where an ${types[index]} is needed`;
  }
}

function* opProblems(op: Op, fn: IrFunction): Generator<string> {
  const info = OPS[op.name];
  if (info.types.length > 0 && !info.types.includes(op.type)) yield "there is no such op";
  if ((op.name === "call") !== (op.helper !== undefined)) yield "a call needs a helper, and nothing else takes one";
  const { outs, ins } = signatureOf(op, fn.result);
  yield* operandProblems("output", op.outs, outs);
  yield* operandProblems("input", op.ins, ins);
  yield* parameterProblems(op);
  if (op.outs.includes(fn.params[0])) yield "env cannot be written";
  if (op.outs.length === 2 && op.outs[0] === op.outs[1]) yield "its two outputs must differ";
  if ((info.hasCondition === true) !== (op.condition !== undefined)) yield "its condition is missing or needless";
  const labels = info.flow === undefined || info.flow === "exit" ? 0 : 1;
  if (op.name === "br_table" ? op.labels.length === 0 : op.labels.length !== labels) yield "it has the wrong labels";
}

function irreducibleJumps(fn: IrFunction): Problem[] {
  const graph = buildFlowGraph(fn.ops);
  let end = -1;
  return graph.blocks.flatMap((block, from) => {
    end += block.length;
    const enters = graph.rank[from] >= 0 && graph.successors[from].some((to) => isIrreducible(graph, from, to));
    return enters ? { index: end, reason: "this closes a loop with two entries, which Wasm cannot express" } : [];
  });
}

/** Gives every problem, in the order of the ops. */
export function verify(fn: IrFunction): Problem[] {
  const problems: Problem[] = [];
  const labels = fn.ops.flatMap((op) => (op.name === "set_label" ? op.labels : []));
  const [defined, placed] = [new Set(labels), new Set<number>()];
  const written = new Set<Variable>();
  fn.ops.forEach((op, index) => {
    const note = (reason: string): void => {
      problems.push({ index, reason: `${mnemonic(op.name, op.type)}: ${reason}` });
    };
    for (const reason of opProblems(op, fn)) note(reason);
    for (const input of op.ins) {
      if (input.kind !== "temp" || written.has(input)) continue;
      note(`the temp '${input.name || input.id}' has no value here; only a local outlives its basic block`);
    }
    if (op.labels.some((label) => !defined.has(label))) note("no set_label places its label");
    if (op.name === "set_label" && placed.has(op.labels[0])) note("this label is placed twice");
    if (op.name === "set_label") placed.add(op.labels[0]);
    for (const out of op.outs) written.add(out);
    if (OPS[op.name].flow) written.clear();
  });
  const last = fn.ops.at(-1);
  const flow = last && OPS[last.name].flow;
  if (flow !== "jump" && flow !== "exit") {
    problems.push({ index: Math.max(0, fn.ops.length - 1), reason: "the function runs off its end; add a ret" });
  }
  return problems.length > 0 ? problems : irreducibleJumps(fn);
}
