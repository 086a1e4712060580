// Splits ops into basic blocks, and solves backward data-flow problems over them.

import { analyseGraph, type Graph } from "./graph.ts";
import type { Op } from "./ir.ts";

export interface FlowGraph extends Graph {
  /** A block's successors are the targets of its last op's labels, in order, then the block it falls into. */
  readonly blocks: readonly Op[][];
}

export function buildFlowGraph(ops: readonly Op[]): FlowGraph {
  const blocks: Op[][] = [[]];
  const blockOfLabel: number[] = [];
  let current = blocks[0];
  let ended = false;
  for (const op of ops) {
    const { flow } = op.info;
    if (ended || flow === "label") {
      current = [];
      blocks.push(current);
    }
    if (flow === "label") blockOfLabel[op.labels[0]] = blocks.length - 1;
    current.push(op);
    ended = flow !== undefined && flow !== "label";
  }
  // A final branch needs a block to fall into.
  if (ops.length > 0 && ops[ops.length - 1].info.flow === "branch") blocks.push([]);

  const successors = blocks.map((block, index) => {
    const last = block.at(-1);
    const flow = last?.info.flow;
    const targets = last && flow !== "label" ? last.labels.map((label) => blockOfLabel[label]) : [];
    if (flow !== "jump" && flow !== "exit" && index + 1 < blocks.length) targets.push(index + 1);
    return targets;
  });
  return { ...analyseGraph(successors), blocks };
}

/** What a block does to a set, seen from its end: `before = gen | (after & ~kill)`. Sets are bit masks. */
export interface Transfer {
  gen: bigint;
  kill: bigint;
}

export interface Solution {
  readonly before: readonly bigint[];
  readonly after: readonly bigint[];
}

/** `atExit` is the set after a block with no successor. */
export function solveBackward(graph: Graph, transfers: readonly Transfer[], atExit: bigint): Solution {
  const before = transfers.map(() => 0n);
  const after = transfers.map(() => 0n);
  for (let changed = true; changed; ) {
    changed = false;
    for (let index = graph.order.length - 1; index >= 0; index--) {
      const block = graph.order[index];
      let set = graph.successors[block].length === 0 ? atExit : 0n;
      for (const next of graph.successors[block]) set |= before[next];
      after[block] = set;
      const { gen, kill } = transfers[block];
      set = gen | (set & ~kill);
      changed ||= set !== before[block];
      before[block] = set;
    }
  }
  return { before, after };
}

/** Gives each chosen variable one bit, by id; the others get 0n. */
export function assignBits<V>(variables: readonly V[], chosen: (variable: V) => boolean): bigint[] {
  let next = 1n;
  return variables.map((variable) => {
    if (!chosen(variable)) return 0n;
    const bit = next;
    next <<= 1n;
    return bit;
  });
}
