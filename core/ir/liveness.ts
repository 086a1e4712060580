// The backward pass: removes ops whose results nobody reads, and writes a result straight to its
// destination when all that reads it is the move that follows.

import { assignBits, buildFlowGraph, solveBackward, type Transfer } from "./blocks.ts";
import type { IrFunction, Op, Variable } from "./ir.ts";
import { hasSideEffects, observesGlobals } from "./ops.ts";

function transferOf(block: readonly Op[], bitOf: readonly bigint[], globals: bigint): Transfer {
  let gen = 0n;
  let kill = 0n;
  for (let index = block.length - 1; index >= 0; index--) {
    const op = block[index];
    for (const out of op.outs) {
      if (out.kind === "temp") continue;
      gen &= ~bitOf[out.id];
      kill |= bitOf[out.id];
    }
    if (observesGlobals(op)) gen |= globals;
    for (const input of op.ins) if (input.kind === "local" || input.kind === "global") gen |= bitOf[input.id];
  }
  return { gen, kill };
}

export function removeDeadCode(fn: IrFunction): IrFunction {
  const graph = buildFlowGraph(fn.ops);
  const bitOf = assignBits(fn.variables, (variable) => variable.kind !== "temp");
  let globals = 0n;
  for (const variable of fn.variables) if (variable.kind === "global") globals |= bitOf[variable.id];
  const transfers = graph.blocks.map((block) => transferOf(block, bitOf, globals));
  const { after } = solveBackward(graph, transfers, globals);

  const tempIsLive = new Uint8Array(fn.variables.length);
  let live = 0n;
  const isLive = (variable: Variable): boolean =>
    variable.kind === "temp" ? tempIsLive[variable.id] === 1 : (live & bitOf[variable.id]) !== 0n;
  const setLive = (variable: Variable, isNowLive: boolean): void => {
    if (variable.kind === "temp") tempIsLive[variable.id] = Number(isNowLive);
    else live = isNowLive ? live | bitOf[variable.id] : live & ~bitOf[variable.id];
  };

  const kept: Op[] = [];
  for (let blockIndex = graph.blocks.length - 1; blockIndex >= 0; blockIndex--) {
    if (graph.rank[blockIndex] < 0) continue;
    const block = graph.blocks[blockIndex];
    live = after[blockIndex];
    for (let index = block.length - 1; index >= 0; index--) {
      const op = block[index];
      if (!hasSideEffects(op) && !op.outs.some(isLive)) continue;
      const previous: Op | undefined = block[index - 1];
      if (op.name === "mov" && previous?.outs.length === 1 && previous.outs[0] === op.ins[0]) {
        if (previous.outs[0].kind !== "global" && !isLive(previous.outs[0])) {
          block[index - 1] = { ...previous, outs: op.outs };
          continue;
        }
      }
      kept.push(op);
      for (const out of op.outs) setLive(out, false);
      if (observesGlobals(op)) live |= globals;
      for (const input of op.ins) if (input.kind !== "const") setLive(input, true);
    }
  }
  return { ...fn, ops: kept.reverse() };
}
