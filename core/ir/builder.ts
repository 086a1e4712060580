// Builds an IR function, folding as ops are emitted. Ops that cannot be reached are dropped, and a
// temp that is used outside the block that made it becomes a local.

import type { Condition } from "./conditions.ts";
import {
  type GlobalSlot,
  type Helper,
  type IrFunction,
  type Label,
  makeOp,
  move,
  NONE,
  newOp,
  newVariable,
  type Op,
  type Type,
  type Value,
  type Variable,
} from "./ir.ts";
import { entryOf, type OpName, slotType } from "./ops.ts";
import { decide, simplify } from "./simplify.ts";

/** Whether a branch is nearly always taken (1), nearly never (-1), or neither is known (0). */
export type Hint = -1 | 0 | 1;

export class IrBuilder {
  /** The address of the state that holds the globals: every function's first parameter. */
  readonly env: Variable;
  ops: Op[] = [];
  reachable = true;
  /** How many ops were ever emitted. */
  emitted = 0;

  private readonly variables: Variable[] = [];
  private readonly params: Variable[] = [];
  private readonly globals = new Map<number, Variable>();
  private readonly blockOfTemp: number[] = [];
  private readonly jumpsTo: number[] = [];
  private block = 0;

  /** With `base`, adds to the variables of that function, for a pass that rewrites its ops. */
  constructor(base?: IrFunction) {
    if (base) {
      this.variables = [...base.variables];
      this.params = [...base.params];
      this.blockOfTemp = base.variables.map(() => Number.POSITIVE_INFINITY);
    }
    this.env = this.params[0] ?? this.param("i32", "env", "global");
  }

  private variable(kind: Variable["kind"], type: Type, name = "", offset?: number): Variable {
    const variable = newVariable(kind, type, this.variables.length, name, offset);
    this.variables.push(variable);
    this.blockOfTemp.push(this.block);
    return variable;
  }

  temp(type: Type, name?: string): Variable {
    return this.variable("temp", type, name);
  }

  local(type: Type, name?: string): Variable {
    return this.variable("local", type, name);
  }

  /** A parameter of kind `global` stays live to every exit, as a fixed register would. */
  param(type: Type, name: string, kind: "local" | "global" = "local"): Variable {
    const variable = this.variable(kind, type, name);
    this.params.push(variable);
    return variable;
  }

  global(slot: GlobalSlot): Variable {
    let variable = this.globals.get(slot.offset);
    if (!variable) {
      variable = this.variable("global", slot.type, slot.name, slot.offset);
      this.globals.set(slot.offset, variable);
    }
    return variable;
  }

  append(op: Op): void {
    if (!this.reachable) return;
    const { ins, labels } = op;
    for (let index = 0; index < ins.length; index++) {
      const input = ins[index];
      if (input.kind === "temp" && this.blockOfTemp[input.id] < this.block) input.kind = "local";
    }
    for (let index = 0; index < labels.length; index++) this.jumpsTo[labels[index]]++;
    this.ops.push(op);
    this.emitted++;
    const { flow } = op.info;
    if (flow) this.block++;
    if (flow === "jump" || flow === "exit") this.reachable = false;
  }

  /** Emits an op with one output and returns its value. */
  compute(
    name: OpName,
    type: Type,
    ins: readonly Value[],
    params: readonly number[] = NONE,
    condition?: Condition,
  ): Value {
    const op = newOp(entryOf(name), type, NONE, ins, params, condition);
    const known = simplify(op);
    if (known) return known;
    const result = this.temp(slotType(op.info.outs[0], type));
    op.outs = [result];
    this.append(op);
    return result;
  }

  /** Shorthand for a two-input op of its inputs' type. */
  binary(name: OpName, a: Value, b: Value): Value {
    return this.compute(name, a.type, [a, b]);
  }

  /** Emits an op with no output. */
  perform(name: OpName, ins: readonly Value[] = NONE, params: readonly number[] = NONE): void {
    this.append(newOp(entryOf(name), ins[0]?.type ?? "i32", NONE, ins, params));
  }

  mov(to: Variable, from: Value): void {
    if (to !== from) this.append(move(to, from));
  }

  /** A value that keeps what `value` holds now, whatever is assigned later. */
  snapshot(value: Value): Value {
    if (value.kind === "const" || value.kind === "temp") return value;
    const copy = this.temp(value.type);
    this.mov(copy, value);
    return copy;
  }

  call(helper: Helper, args: readonly Value[]): Value | undefined {
    const result = helper.result && this.temp(helper.result);
    this.append(makeOp("call", "i32", { outs: result ? [result] : NONE, ins: args, helper }));
    return result;
  }

  newLabel(): Label {
    return this.jumpsTo.push(0) - 1;
  }

  isUsed(label: Label): boolean {
    return this.jumpsTo[label] > 0;
  }

  /** Places a label that only earlier ops jump to. If none does, nothing is emitted. */
  place(label: Label): void {
    const last = this.ops.at(-1);
    if (last?.name === "br" && last.labels[0] === label) {
      this.ops.pop();
      this.jumpsTo[label]--;
      this.block--;
      this.reachable = true;
    }
    if (this.isUsed(label)) this.placeEntry(label);
  }

  /** Places a label that later ops may jump to, such as the top of a loop. */
  placeEntry(label: Label): void {
    this.reachable = true;
    this.append(makeOp("set_label", "i32", { labels: [label] }));
  }

  br(label: Label): void {
    this.append(makeOp("br", "i32", { labels: [label] }));
  }

  brcond(condition: Condition, a: Value, b: Value, label: Label, hint: Hint = 0): void {
    const outcome = decide(condition, a, b);
    if (outcome === true) this.br(label);
    if (outcome === undefined) {
      this.append(makeOp("brcond", a.type, { ins: [a, b], condition, labels: [label], params: [hint] }));
    }
  }

  brTable(index: Value, labels: readonly Label[], otherwise: Label): void {
    this.append(makeOp("br_table", "i32", { ins: [index], labels: [...labels, otherwise] }));
  }

  /** Ends the current path and hands over the ops so far, to a caller that joins the pieces itself. */
  cut(): Op[] {
    const taken = this.ops;
    this.ops = [];
    this.block++;
    this.reachable = false;
    return taken;
  }

  finish(name: string, result: Type | undefined): IrFunction {
    return { name, params: this.params, result, variables: this.variables, ops: this.ops };
  }
}
