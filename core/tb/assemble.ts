// Joins a region's instructions into one IR function: jumps within it, exits from it, and fuel.
//
// Instructions are paid for where paths meet and at exits. The entry, each loop and each return from a call check
// first that there is fuel for the longest path to the next check, so fuel never goes below zero.

import { hartGlobal } from "../codegen/probes.ts";
import { analyseGraph, type Graph, isIrreducible, isLoopHeader } from "../ir/graph.ts";
import { type IrFunction, i32, i64, makeOp, move, type Op, type Value } from "../ir/ir.ts";
import { EXIT } from "../memory/codes.ts";
import { PAGE_SIZE } from "../memory/layout.ts";
import type { Exit, Region } from "./region.ts";

/** For each node, and each of its pieces, the node that the piece goes on to within the region. */
function internalEdges({ nodes }: Region): { targets: (number | undefined)[][]; graph: Graph } {
  const indexOf = new Map<number | undefined, number>();
  for (let index = 0; index < nodes.length; index++) indexOf.set(nodes[index].offset, index);
  const targets = nodes.map(({ pieces }) => pieces.map(({ exit }) => indexOf.get(exit.offset)));
  const analyse = (): Graph => analyseGraph(targets.map((list) => list.filter((to) => to !== undefined)));
  const whole = analyse();
  let isReducible = true;
  for (const from of whole.order) {
    for (let index = 0; index < targets[from].length; index++) {
      const to = targets[from][index];
      if (to === undefined || !isIrreducible(whole, from, to)) continue;
      targets[from][index] = undefined;
      isReducible = false;
    }
  }
  return { targets, graph: isReducible ? whole : analyse() };
}

/** For each node, the most instructions that can run from it before the next check. */
function longestPaths(graph: Graph, checksFuel: readonly boolean[]): number[] {
  const longest: number[] = new Array(checksFuel.length).fill(1);
  for (const node of graph.order.toReversed()) {
    for (const to of graph.successors[node])
      if (!checksFuel[to]) longest[node] = Math.max(longest[node], 1 + longest[to]);
  }
  return longest;
}

export function assembleRegion(region: Region, name: string): IrFunction {
  const { builder, fuel, nodes, page } = region;
  const { targets, graph } = internalEdges(region);
  const checksFuel = nodes.map((_, node) => node === 0 || isLoopHeader(graph, node));
  for (const from of graph.order) {
    targets[from].forEach((to, index) => {
      if (to !== undefined && nodes[from].pieces[index].exit.kind === "call") checksFuel[to] = true;
    });
  }
  const isJoin = nodes.map((_, node) => checksFuel[node] || graph.predecessors[node].length > 1);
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

  const leaveBy = ({ kind, address }: Exit): void => {
    if (kind === "leave" || kind === "interpret") exitAt(address, kind === "leave" ? EXIT.LOOKUP : EXIT.INTERPRET);
    else ops.push(makeOp(kind === "return" ? "return_ptr" : "lookup_and_goto_ptr", "i32", { ins: [address] }));
  };

  const unpaidBefore = nodes.map(() => 0);
  let fallsInto = -1;
  for (const node of graph.order) {
    const { offset, bytes, pieces } = nodes[node];
    if (node !== fallsInto) ops.push(makeOp("set_label", "i32", { labels: [labels[node]] }));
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
      if (to !== undefined && exit.kind === "call")
        ops.push(makeOp("call_ptr", "i32", { ins: [exit.address, i64(page + BigInt(nodes[to].offset))] }));
      const isNext = to !== undefined && index === pieces.length - 1 && graph.rank[to] === graph.rank[node] + 1;
      if (isNext && !isJoin[to]) fallsInto = to;
      else if (to !== undefined) ops.push(makeOp("br", "i32", { labels: [labels[to]] }));
      else leaveBy(exit);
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
  const ops: Op[] = [];
  for (const op of fn.ops) {
    const isCall = op.name === "call_ptr";
    const looksUp = isCall || op.name === "lookup_and_goto_ptr";
    const target = looksUp && op.ins[0].kind === "const" ? op.ins[0].value : undefined;
    const isCrossPage = target !== undefined && (target & -BigInt(PAGE_SIZE)) !== page;
    if (target === undefined || (isCrossPage && !mayLinkAcrossPages(target))) {
      ops.push(op);
      continue;
    }
    const known = links.findIndex(({ pc }) => pc === target);
    const params = [known >= 0 ? known : links.push({ pc: target, isCrossPage }) - 1];
    if (isCrossPage) ops.push(makeOp("asid_check", "i32", { params }));
    if (isCall) ops.push(makeOp("call_tb", "i32", { ins: [op.ins[1]], params }));
    else
      ops.push(makeOp("goto_tb", "i32", { params }), makeOp("exit_tb", "i32", { params: [EXIT.LAST + 1 + params[0]] }));
  }
  return { fn: { ...fn, ops }, links };
}
