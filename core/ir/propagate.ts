// The forward pass: copy and constant propagation, folding of ops and branches, and removal of
// unreachable ops. What it knows lasts until a label that something jumps to.

import { clobbersGlobals } from "./effects.ts";
import { type IrFunction, makeOp, move, type Op, type Value, type Variable, withOperands } from "./ir.ts";
import { decide, simplify } from "./simplify.ts";

/** Which variables are known to equal a constant or another variable. */
class Copies {
  private readonly source: (Value | undefined)[];
  private readonly copiedAt: Int32Array;
  private readonly writtenAt: Int32Array;
  private now = 1;
  private forgottenAt = 0;
  private globalsForgottenAt = 0;

  constructor(count: number) {
    this.source = new Array(count).fill(undefined);
    this.copiedAt = new Int32Array(count);
    this.writtenAt = new Int32Array(count);
  }

  resolve(value: Value): Value {
    if (value.kind === "const") return value;
    const source = this.source[value.id];
    const since = this.copiedAt[value.id];
    if (!source || since <= this.forgottenAt) return value;
    if (since <= this.globalsForgottenAt && (value.kind === "global" || source.kind === "global")) return value;
    return source.kind === "const" || this.writtenAt[source.id] < since ? source : value;
  }

  write(variable: Variable, source: Value | undefined): void {
    this.writtenAt[variable.id] = this.copiedAt[variable.id] = ++this.now;
    // A temp must not outlive its block, so it stands in only for another temp.
    this.source[variable.id] = source?.kind === "temp" && variable.kind !== "temp" ? undefined : source;
  }

  forget(): void {
    this.forgottenAt = this.now;
  }

  forgetGlobals(): void {
    this.globalsForgottenAt = this.now;
  }
}

/** The op with its inputs resolved and folded, or nothing when it has no effect left. */
function rewrite(original: Op, copies: Copies): Op | undefined {
  let op = original;
  let ins: Value[] | undefined;
  for (let index = 0; index < op.ins.length; index++) {
    const resolved = copies.resolve(op.ins[index]);
    if (resolved === op.ins[index]) continue;
    ins ??= op.ins.slice();
    ins[index] = resolved;
  }
  if (ins) op = withOperands(op, op.outs, ins);
  if (op.name === "brcond") {
    const taken = decide(op.condition ?? "eq", op.ins[0], op.ins[1]);
    if (taken === undefined) return op;
    return taken ? makeOp("br", "i32", { labels: op.labels }) : undefined;
  }
  const value = simplify(op);
  if (!value) return op;
  if (value === op.outs[0]) return undefined;
  return op.name === "mov" ? op : move(op.outs[0], value);
}

export function propagate(fn: IrFunction): IrFunction {
  const jumpsTo: number[] = [];
  const countJumps = (op: Op, change: number): void => {
    if (op.labels.length === 0 || op.name === "set_label") return;
    for (const label of op.labels) jumpsTo[label] = (jumpsTo[label] ?? 0) + change;
  };
  for (const op of fn.ops) countJumps(op, 1);

  const copies = new Copies(fn.variables.length);
  const ops: Op[] = [];
  let reachable = true;
  for (const original of fn.ops) {
    if (original.name === "set_label") {
      const [label] = original.labels;
      const previous = ops.at(-1);
      if (previous?.name === "br" && previous.labels[0] === label) {
        ops.pop();
        jumpsTo[label]--;
        reachable = true;
      }
      if (!jumpsTo[label]) continue;
      ops.push(original);
      copies.forget();
      reachable = true;
      continue;
    }
    const op: Op | undefined = reachable ? rewrite(original, copies) : undefined;
    if (!op) {
      countJumps(original, -1);
      continue;
    }
    ops.push(op);
    if (clobbersGlobals(op)) copies.forgetGlobals();
    const source = op.name === "mov" ? op.ins[0] : undefined;
    for (let index = 0; index < op.outs.length; index++) copies.write(op.outs[index], source);
    const flow: string | undefined = op.info.flow;
    reachable = flow !== "jump" && flow !== "exit";
  }
  return { ...fn, ops };
}
