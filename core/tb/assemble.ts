// Joins a region's instructions into one IR function: jumps within it, exits from it, and fuel.
//
// Instructions are paid for where paths meet and at exits. The entry and each loop check first that
// there is fuel for the longest path to the next check, so fuel never goes below zero.

import { hartGlobal } from "../codegen/probes.ts";
import { analyseGraph, type Graph, isBackEdge, isIrreducible, isLoopHeader } from "../ir/graph.ts";
import { type IrFunction, i32, i64, makeOp, move, type Op, type Value } from "../ir/ir.ts";
import { EXIT } from "../memory/codes.ts";
import { PAGE_SIZE } from "../memory/layout.ts";
import type { Region } from "./region.ts";

/** For each node, and each of its pieces, the node that the piece goes on to within the region. */
function internalEdges({ nodes }: Region): { targets: (number | undefined)[][]; graph: Graph } {
  const indexOf = new Map(nodes.map((node, index) => [node.offset, index]));
  const graphOf = (edges: (number | undefined)[][]): Graph =>
    analyseGraph(edges.map((list) => list.filter((to) => to !== undefined)));
  const all = nodes.map(({ pieces }) => pieces.map(({ exit }) => indexOf.get(exit.offset ?? -1)));
  const whole = graphOf(all);
  if (!all.some((list, from) => list.some((to) => to !== undefined && isIrreducible(whole, from, to)))) {
    return { targets: all, graph: whole };
  }
  const targets = all.map((list, from) =>
    list.map((to) => (to === undefined || isIrreducible(whole, from, to) ? undefined : to)),
  );
  return { targets, graph: graphOf(targets) };
}

/** For each node, the most instructions that can run from it before the next check. */
function longestPaths(graph: Graph, checksFuel: readonly boolean[]): number[] {
  const longest: number[] = [];
  for (const node of graph.order.toReversed()) {
    const onward = graph.successors[node].filter((to) => !checksFuel[to] && !isBackEdge(graph, node, to));
    longest[node] = 1 + Math.max(0, ...onward.map((to) => longest[to]));
  }
  return longest;
}

export function assembleRegion(region: Region, name: string): IrFunction {
  const { builder, fuel, nodes, page } = region;
  const { targets, graph } = internalEdges(region);
  const checksFuel = nodes.map((_, node) => node === 0 || isLoopHeader(graph, node));
  const isJoin = nodes.map((_, node) => node === 0 || graph.predecessors[node].length > 1);
  const longest = longestPaths(graph, checksFuel);
  const labels = nodes.map(() => builder.newLabel());
  const pc = builder.global(hartGlobal("pc", "i64"));

  const ops: Op[] = [];
  const pay = (count: number): void => {
    if (count > 0) ops.push(makeOp("sub", "i32", { outs: [fuel], ins: [fuel, i32(count)] }));
  };
  const exitAt = (address: Value, reason: number): void => {
    ops.push(move(pc, address), makeOp("exit_tb", "i32", { params: [reason] }));
  };

  const unpaidBefore = nodes.map(() => 0);
  for (const node of graph.order) {
    const { offset, bytes, pieces } = nodes[node];
    ops.push(makeOp("set_label", "i32", { labels: [labels[node]] }));
    if (checksFuel[node]) {
      const enough = builder.newLabel();
      ops.push(
        makeOp("brcond", "i32", { ins: [fuel, i32(longest[node])], condition: "ge", labels: [enough], params: [1] }),
      );
      exitAt(i64(page + BigInt(offset)), EXIT.FUEL);
      ops.push(makeOp("set_label", "i32", { labels: [enough] }));
    }
    const start = makeOp("insn_start", "i32", { params: [offset, unpaidBefore[node]] });
    ops.push(start);
    const unpaid = unpaidBefore[node] + (bytes > 0 ? 1 : 0);
    pieces.forEach(({ ops: body, exit }, index) => {
      for (const op of body) {
        ops.push(op);
        // The back end may emit an instruction's blocks out of order, so each says whose it is.
        if (op.name === "set_label" || op.name === "brcond") ops.push(start);
      }
      const to = targets[node][index];
      if (to !== undefined && !isJoin[to]) unpaidBefore[to] = unpaid;
      else pay(unpaid);
      if (to !== undefined) ops.push(makeOp("br", "i32", { labels: [labels[to]] }));
      else if (exit.kind === "jump") ops.push(makeOp("lookup_and_goto_ptr", "i32", { ins: [exit.address] }));
      else exitAt(exit.address, exit.kind === "leave" ? EXIT.LOOKUP : EXIT.INTERPRET);
    });
  }
  return { ...builder.finish(name, "i32"), ops };
}

export interface LinkTarget {
  readonly pc: bigint;
  readonly isCrossPage: boolean;
}

/**
 * Turns each lookup of an address that the optimiser found constant into a link, which also catches
 * a call through `auipc` and `jalr`. Jumps to one address share a link.
 */
export function linkDirectJumps(
  fn: IrFunction,
  page: bigint,
  mayLinkAcrossPages: (target: bigint) => boolean,
): { fn: IrFunction; links: LinkTarget[] } {
  const links: LinkTarget[] = [];
  const ops = fn.ops.flatMap((op) => {
    const target = op.name === "lookup_and_goto_ptr" ? op.ins[0] : undefined;
    if (target?.kind !== "const") return op;
    const isCrossPage = (target.value & -BigInt(PAGE_SIZE)) !== page;
    if (isCrossPage && !mayLinkAcrossPages(target.value)) return op;
    const known = links.findIndex(({ pc }) => pc === target.value);
    const params = [known >= 0 ? known : links.push({ pc: target.value, isCrossPage }) - 1];
    const check = isCrossPage ? [makeOp("asid_check", "i32", { params })] : [];
    const unlinked = makeOp("exit_tb", "i32", { params: [EXIT.LAST + 1 + params[0]] });
    return [...check, makeOp("goto_tb", "i32", { params }), unlinked];
  });
  return { fn: { ...fn, ops }, links };
}
