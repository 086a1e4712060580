// Turns an IR function into structured Wasm, by its dominator tree: a loop header opens a `loop`, and
// a block that several edges reach follows the end of a `block` that its dominator opens.

import { buildFlowGraph, type FlowGraph } from "../ir/blocks.ts";
import { clobbersGlobals } from "../ir/effects.ts";
import { expand } from "../ir/expand.ts";
import { isBackEdge, isIrreducible, isLoopHeader } from "../ir/graph.ts";
import type { IrFunction, Op, Type } from "../ir/ir.ts";
import { byIndex } from "../ir/ops.ts";
import { Code, type WasmLabel } from "./code.ts";
import { type Emitter, type Emitters, emitComparison, PORTABLE_EMITTERS } from "./emit-ops.ts";
import { type GlobalsPlan, planGlobals } from "./globals.ts";
import { Operands } from "./operands.ts";

/** What a function's surroundings add to the portable ops. */
export interface Backend {
  readonly emitters: Emitters;
  readonly fixedEnv?: number;
  /** Wasm parameters that follow the IR function's own. */
  readonly extraParams?: readonly Type[];
  /** Emits code round the function's body. */
  wrap?(operands: Operands, body: () => void): void;
}

const NO_EMITTERS = byIndex<Emitter>({});

class FunctionEmitter {
  private readonly code: Code;
  private readonly graph: FlowGraph;
  private readonly plan: GlobalsPlan;
  private readonly operands: Operands;
  private readonly backend: Backend;
  /** By block: the blocks that it dominates and that are reached by a `br`, in order. */
  private readonly joins: number[][];
  private readonly isJoin: boolean[] = [];
  private readonly blockLabels: WasmLabel[] = [];
  private readonly loopLabels: WasmLabel[] = [];
  /** Those found so far, by the op's place in the table: a lookup by name is slow. */
  private readonly emitters = NO_EMITTERS.slice();
  private readonly lastUse: Int32Array;

  constructor(fn: IrFunction, backend: Backend) {
    const graph = buildFlowGraph(fn.ops);
    this.graph = graph;
    this.backend = backend;
    const params = [...fn.params.map((param) => param.type), ...(backend.extraParams ?? [])];
    this.code = new Code({ params, result: fn.result });
    this.plan = planGlobals(fn, graph);
    this.operands = new Operands(this.code, fn, this.plan, backend.fixedEnv);
    this.lastUse = new Int32Array(fn.variables.length);
    this.joins = graph.blocks.map(() => []);
    for (const block of graph.order) {
      if (graph.predecessors[block].some((from) => isIrreducible(graph, from, block))) {
        throw new Error(`${fn.name} jumps into the middle of a loop, which Wasm cannot express`);
      }
      const forward = graph.predecessors[block].filter((from) => !isBackEdge(graph, from, block));
      this.isJoin[block] = forward.length > 1 || forward.some((from) => graph.blocks[from].at(-1)?.name === "br_table");
      if (this.isJoin[block]) this.joins[graph.dominator[block]].push(block);
    }
  }

  emit(): Code {
    const body = (): void => this.emitTree(0);
    if (this.backend.wrap) this.backend.wrap(this.operands, body);
    else body();
    return this.code.plain("unreachable");
  }

  /** Emits a block and all that it dominates. No path runs off the end of what this emits. */
  private emitTree(root: number): void {
    const { code, graph } = this;
    let openLoops = 0;
    // The last thing that a block leads to is emitted by this loop, so that long chains need no stack.
    for (let block: number | undefined = root; block !== undefined; ) {
      this.operands.held = this.plan.heldAtEntry[block];
      if (isLoopHeader(graph, block)) {
        this.loopLabels[block] = code.open("loop");
        openLoops++;
      }
      const joins: readonly number[] = this.joins[block];
      for (const join of joins.toReversed()) this.blockLabels[join] = code.open("block");
      let next = this.emitBlock(block);
      for (const join of joins) {
        if (next !== undefined) this.emitTree(next);
        code.end();
        next = join;
      }
      block = next;
    }
    for (; openLoops > 0; openLoops--) code.end();
  }

  private labelOf(from: number, to: number): WasmLabel | undefined {
    if (isBackEdge(this.graph, from, to)) return this.loopLabels[to];
    return this.isJoin[to] ? this.blockLabels[to] : undefined;
  }

  /** Takes an edge. Returns its target when that has to be emitted right here. */
  private follow(from: number, to: number): number | undefined {
    this.operands.hold(this.plan.heldAtEntry[to]);
    const label = this.labelOf(from, to);
    if (label) this.code.br(label);
    return label ? undefined : to;
  }

  private emitterFor({ name, info }: Op): Emitter {
    const emitter = this.emitters[info.index] ?? this.backend.emitters[name] ?? PORTABLE_EMITTERS[name];
    if (!emitter) throw new Error(`${name} cannot be emitted here`);
    this.emitters[info.index] = emitter;
    return emitter;
  }

  private emitBlock(block: number): number | undefined {
    const { operands, lastUse } = this;
    const ops = this.graph.blocks[block];
    for (let index = 0; index < ops.length; index++) {
      for (const value of ops[index].ins) if (value.kind === "temp") lastUse[value.id] = index;
      for (const value of ops[index].outs) if (value.kind === "temp") lastUse[value.id] = index;
    }
    for (let index = 0; index < ops.length; index++) {
      const op = ops[index];
      operands.holdInputs(op);
      if (op.name === "brcond") return this.emitBranch(block, op);
      if (op.name === "br_table") return this.emitTable(block, op);
      if (op.name === "br" || op.name === "set_label") continue;
      this.emitterFor(op)(operands, op);
      if (clobbersGlobals(op)) operands.held = 0n;
      for (const value of op.ins) if (value.kind === "temp" && lastUse[value.id] === index) operands.release(value);
      // Ops with two results have been expanded.
      if (op.outs.length === 0) continue;
      const out = op.outs[0];
      operands.define(op, out);
      if (out.kind === "temp" && lastUse[out.id] === index) operands.release(out);
    }
    const [next] = this.graph.successors[block];
    if (next !== undefined) return this.follow(block, next);
    this.code.plain("unreachable");
    return undefined;
  }

  private emitBranch(block: number, op: Op): number | undefined {
    const { code, operands, graph } = this;
    const [taken, fallen] = graph.successors[block];
    const unwinds = (target: number): number => Number(graph.blocks[target].at(-1)?.name === "unwind");
    const likelihood = op.params[0] || unwinds(fallen) - unwinds(taken);
    const { held } = operands;
    const label = this.labelOf(block, taken);
    emitComparison(operands, op);
    if (label && !(this.plan.heldAtEntry[taken] & ~held)) {
      code.brIf(label, likelihood);
      return this.follow(block, fallen);
    }
    // The arm that comes first in the function is usually the short one, so that is the one to nest.
    const nestsTaken = label !== undefined || taken < fallen;
    if (!nestsTaken) code.op("i32", "eqz");
    code.if(nestsTaken ? likelihood : -likelihood, () => {
      const next = this.follow(block, nestsTaken ? taken : fallen);
      if (next !== undefined) this.emitTree(next);
    });
    operands.held = held;
    return this.follow(block, nestsTaken ? fallen : taken);
  }

  private emitTable(block: number, op: Op): undefined {
    const targets = this.graph.successors[block];
    for (const target of targets) this.operands.hold(this.plan.heldAtEntry[target]);
    this.operands.push(op.ins[0]).brTable(targets.flatMap((target) => this.labelOf(block, target) ?? []));
    return undefined;
  }
}

export function emitFunction(fn: IrFunction, backend: Backend = { emitters: {} }): Code {
  return new FunctionEmitter(expand(fn), backend).emit();
}
