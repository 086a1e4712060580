// Decides when globals move between memory and Wasm locals. A global is loaded at its first use and
// stored where it is assigned, unless it is assigned again before anything could look at memory. So
// memory is exact wherever the function can be left, and an exit needs no code of its own.

import { assignBits, type FlowGraph, solveBackward, type Transfer } from "../ir/blocks.ts";
import { clobbersGlobals, observesGlobals } from "../ir/effects.ts";
import { isBackEdge, isLoopHeader, loopBody } from "../ir/graph.ts";
import { type IrFunction, livesInMemory, type Op, type Value } from "../ir/ir.ts";

/** Sets of globals are bit masks. */
export interface GlobalsPlan {
  /** By variable id. */
  readonly bitOf: readonly bigint[];
  /** By block: the globals that every edge into it must bring in locals. */
  readonly heldAtEntry: readonly bigint[];
  /** The ops whose result need not be stored. */
  readonly skipsStore: ReadonlySet<Op>;
}

interface Summary {
  /** Read as an operand before being assigned or clobbered. */
  readonly used: Transfer;
  /** Needed in memory before being assigned. */
  readonly observed: Transfer;
  /** Read or assigned since the block's last clobber. */
  touched: bigint;
  clobbers: boolean;
}

function summarise(block: readonly Op[], bits: (values: readonly Value[]) => bigint, all: bigint): Summary {
  const summary: Summary = {
    used: { gen: 0n, kill: 0n },
    observed: { gen: 0n, kill: 0n },
    touched: 0n,
    clobbers: false,
  };
  const { used, observed } = summary;
  for (const op of block) {
    const read = bits(op.ins);
    const written = bits(op.outs);
    if (read) {
      used.gen |= read & ~used.kill;
      summary.touched |= read;
    }
    if (observesGlobals(op)) observed.gen |= all & ~observed.kill;
    if (clobbersGlobals(op)) {
      used.kill = all;
      summary.touched = 0n;
      summary.clobbers = true;
    }
    if (written) {
      used.kill |= written;
      observed.kill |= written;
      summary.touched |= written;
    }
  }
  return summary;
}

export function planGlobals(fn: IrFunction, graph: FlowGraph): GlobalsPlan {
  const bitOf = assignBits(fn.variables, livesInMemory);
  const bits = (values: readonly Value[]): bigint => {
    let set = 0n;
    for (const value of values) if (value.kind === "global") set |= bitOf[value.id];
    return set;
  };
  const all = bits(fn.variables);
  const summaries = graph.blocks.map((block) => summarise(block, bits, all));
  // With memory exact at the top of every loop, any global may be left out of the loop's locals.
  const headers = new Set(graph.order.filter((block) => isLoopHeader(graph, block)));
  for (const header of headers) summaries[header].observed.gen = all;
  const used = solveBackward(
    graph,
    summaries.map((summary) => summary.used),
    0n,
  );
  const observed = solveBackward(
    graph,
    summaries.map((summary) => summary.observed),
    all,
  );

  /** Only an innermost loop with no clobbering call keeps its globals in locals from turn to turn. */
  const keptInLoop = (header: number): bigint => {
    let touched = 0n;
    for (const block of loopBody(graph, header)) {
      if (summaries[block].clobbers || (block !== header && headers.has(block))) return 0n;
      touched |= summaries[block].touched;
    }
    return touched;
  };

  const heldAtEntry = graph.blocks.map(() => 0n);
  const heldAtExit = graph.blocks.map(() => 0n);
  const skipsStore = new Set<Op>();
  for (const block of graph.order) {
    let [onEvery, onSome] = [block === 0 ? 0n : all, 0n];
    for (const from of graph.predecessors[block]) {
      if (isBackEdge(graph, from, block)) continue;
      onEvery &= heldAtExit[from];
      onSome |= heldAtExit[from];
    }
    const wanted = headers.has(block) ? keptInLoop(block) : onEvery | (onSome & ~observed.before[block]);
    heldAtEntry[block] = wanted & used.before[block];
    heldAtExit[block] = summaries[block].touched | (summaries[block].clobbers ? 0n : heldAtEntry[block]);

    let needed = observed.after[block];
    const ops = graph.blocks[block];
    for (let index = ops.length - 1; index >= 0; index--) {
      const written = bits(ops[index].outs);
      if (written) {
        if (!(needed & written)) skipsStore.add(ops[index]);
        needed &= ~written;
      }
      if (observesGlobals(ops[index])) needed = all;
    }
  }
  return { bitOf, heldAtEntry, skipsStore };
}
