// The backward pass: removes ops whose results nobody reads, and writes a result straight to its
// destination when all that reads it is the move that follows.

import { buildFlowGraph, type FlowGraph } from "./blocks.ts";
import { hasSideEffects, observesGlobals } from "./effects.ts";
import { type IrFunction, type Op, type Variable, withOperands } from "./ir.ts";

/** The set of live variables at one point. Globals and locals have a bit each, and temps a flag. */
class LiveSet {
  readonly words: Int32Array;
  readonly globals: Int32Array;
  private readonly bitOf: Int32Array;
  private readonly tempIsLive: Uint8Array;

  constructor(variables: readonly Variable[]) {
    this.bitOf = new Int32Array(variables.length);
    this.tempIsLive = new Uint8Array(variables.length);
    let count = 0;
    for (const { kind, id } of variables) this.bitOf[id] = kind === "temp" ? -1 : count++;
    this.words = new Int32Array((count + 31) >> 5);
    for (const variable of variables) if (variable.kind === "global") this.add(variable);
    this.globals = this.words.slice();
  }

  has({ id }: Variable): boolean {
    const bit = this.bitOf[id];
    return bit < 0 ? this.tempIsLive[id] === 1 : (this.words[bit >> 5] & (1 << bit)) !== 0;
  }

  private add({ id }: Variable): void {
    const bit = this.bitOf[id];
    if (bit < 0) this.tempIsLive[id] = 1;
    else this.words[bit >> 5] |= 1 << bit;
  }

  private remove({ id }: Variable): void {
    const bit = this.bitOf[id];
    if (bit < 0) this.tempIsLive[id] = 0;
    else this.words[bit >> 5] &= ~(1 << bit);
  }

  include(sets: Int32Array, start: number): void {
    const { words } = this;
    for (let index = 0; index < words.length; index++) words[index] |= sets[start + index];
  }

  /** Becomes the set at the end of a block. `before` holds the set at the start of each block. */
  startAfter(successors: readonly number[], before: Int32Array): void {
    const { words } = this;
    for (let index = 0; index < words.length; index++) words[index] = successors.length === 0 ? this.globals[index] : 0;
    for (let index = 0; index < successors.length; index++) this.include(before, successors[index] * words.length);
  }

  needs(op: Op): boolean {
    for (let index = 0; index < op.outs.length; index++) if (this.has(op.outs[index])) return true;
    return hasSideEffects(op);
  }

  stepBackOver(op: Op): void {
    const { outs, ins } = op;
    for (let index = 0; index < outs.length; index++) this.remove(outs[index]);
    if (observesGlobals(op)) this.include(this.globals, 0);
    for (let index = 0; index < ins.length; index++) {
      const input = ins[index];
      if (input.kind !== "const") this.add(input);
    }
  }
}

/** Goes backwards over a block, from the set at its end, and adds the ops that are needed to `kept`. */
function sweep(block: readonly Op[], live: LiveSet, kept: Op[]): void {
  for (let index = block.length - 1; index >= 0; index--) {
    let op = block[index];
    if (!live.needs(op)) continue;
    while (op.name === "mov" && index > 0) {
      const previous = block[index - 1];
      const source = previous.outs[0];
      if (!live.needs(previous) && !previous.outs.includes(op.ins[0] as Variable)) {
        index--;
        continue;
      }
      if (previous.outs.length !== 1 || source !== op.ins[0] || source.kind === "global" || live.has(source)) break;
      op = withOperands(previous, op.outs, previous.ins);
      index--;
    }
    kept.push(op);
    live.stepBackOver(op);
  }
}

function hasLoop({ order, successors, rank }: FlowGraph): boolean {
  return order.some((block) => successors[block].some((next) => rank[next] <= rank[block]));
}

/** Sweeps until the sets stop growing, which without a loop is after one round. */
export function removeDeadCode(fn: IrFunction): IrFunction {
  const graph = buildFlowGraph(fn.ops);
  const live = new LiveSet(fn.variables);
  const { words } = live;
  const before = new Int32Array(graph.blocks.length * words.length);
  const kept: Op[][] = graph.blocks.map(() => []);
  const loops = hasLoop(graph);
  for (let again = true; again; ) {
    again = false;
    for (let place = graph.order.length - 1; place >= 0; place--) {
      const block = graph.order[place];
      live.startAfter(graph.successors[block], before);
      kept[block].length = 0;
      sweep(graph.blocks[block], live, kept[block]);
      for (let index = 0, at = block * words.length; index < words.length; index++, at++) {
        again ||= loops && (words[index] & ~before[at]) !== 0;
        before[at] |= words[index];
      }
    }
  }
  const ops: Op[] = [];
  for (const block of kept) for (let index = block.length - 1; index >= 0; index--) ops.push(block[index]);
  return { ...fn, ops };
}
