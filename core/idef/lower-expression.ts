// Lowers checked expressions to IR. A pure `?:` becomes a movcond; conditions become branches.

import type { Hint } from "../ir/builder.ts";
import { CONDITIONS, type Condition } from "../ir/conditions.ts";
import { constant, i32, type Label, type Value, type Variable } from "../ir/ir.ts";
import { decide } from "../ir/simplify.ts";
import type { Frame, Lowering } from "./frame.ts";
import { accessGuest, loadHost, storeHost, updateHost } from "./lower-memory.ts";
import type { CheckedFunction, Node } from "./tree.ts";
import { BOOL, irType } from "./types.ts";

type Of<Kind extends Node["kind"]> = Node & { kind: Kind };
/** It is passed in, since the statements that it lowers import this file. */
type ExpandCall = (lowering: Lowering, callee: CheckedFunction, args: readonly Value[]) => Value | undefined;

const NO_VALUE = i32(0);
const FALSE: Node = { kind: "const", type: BOOL, value: 0n };
const TRUE: Node = { kind: "const", type: BOOL, value: 1n };

const mayAssign = (node: Node): boolean =>
  node.kind === "assign" || node.kind === "call" || ("args" in node && node.args.some(mayAssign));

export class ExpressionLowerer {
  private readonly frame: Frame;
  private readonly expandCall: ExpandCall;

  constructor(frame: Frame, expandCall: ExpandCall) {
    this.frame = frame;
    this.expandCall = expandCall;
  }

  /** Evaluates left to right; an earlier operand keeps its value whatever a later one assigns. */
  private values(nodes: readonly Node[]): Value[] {
    if (nodes.length === 1) return [this.value(nodes[0])];
    const last = nodes.findLastIndex(mayAssign);
    return nodes.map((node, index) =>
      index < last ? this.frame.builder.snapshot(this.value(node)) : this.value(node),
    );
  }

  value(node: Node, isLast = false): Value {
    const { frame } = this;
    const { builder, lowering } = frame;
    switch (node.kind) {
      case "const":
        return constant(irType(node.type), node.value);
      case "env":
        return builder.env;
      case "local":
        return frame.read(node.local);
      case "global":
        return lowering.target.knownGlobal?.(node.slot) ?? builder.global(node.slot);
      case "memory":
        return loadHost(builder, node, this.value(node.address));
      case "retype":
      case "unlikely":
        return this.value(node.args[0]);
      case "isConstant":
        return i32(Number(this.value(node.args[0]).kind === "const"));
      case "op":
        return builder.compute(
          node.name,
          node.opType ?? irType(node.type),
          this.values(node.args),
          node.params,
          node.condition,
        );
      case "compare": {
        const ins = this.values(node.args);
        const flag = builder.compute("setcond", ins[0].type, ins, undefined, node.condition);
        return flag.type === "i32" ? flag : builder.compute("extrl_i64_i32", "i32", [flag]);
      }
      case "not":
        return builder.binary("xor", this.value(node.args[0]), i32(1));
      case "and":
        return this.choose(node, node.args[0], node.args[1], FALSE);
      case "or":
        return this.choose(node, node.args[0], TRUE, node.args[1]);
      case "conditional":
        return node.pure ? this.select(node) : this.choose(node, node.args[0], node.args[1], node.args[2]);
      case "assign":
        return this.assign(node);
      case "call":
        return this.call(node) ?? NO_VALUE;
      case "guestAccess": {
        const [address, ...values] = this.values(node.args);
        return accessGuest(lowering, { access: node.access, bytes: node.bytes, address, values }) ?? NO_VALUE;
      }
      case "hostUpdate":
        lowering.hasChangedState = true;
        return updateHost(builder, node.update, node.target, this.values([node.target.address, ...node.args]));
      case "fence":
        builder.perform("mb", undefined, [Number(node.storeLoad)]);
        return NO_VALUE;
      case "unwind":
        builder.perform("unwind");
        return NO_VALUE;
      case "jump":
      case "leave":
        lowering.exit?.(node.kind, builder.snapshot(this.value(node.args[0])), isLast);
        return NO_VALUE;
    }
  }

  private comparison(test: Node): { condition: Condition; a: Value; b: Value } {
    if (test.kind !== "compare") return { condition: "ne", a: this.value(test), b: i32(0) };
    const [a, b] = this.values(test.args);
    return { condition: test.condition, a, b };
  }

  /** Jumps to `label` when `test` has the value `when`, and goes on otherwise. */
  branch(test: Node, when: boolean, label: Label, hint: Hint = 0): void {
    const { builder } = this.frame;
    if (test.kind === "not") this.branch(test.args[0], !when, label, hint);
    else if (test.kind === "unlikely") this.branch(test.args[0], when, label, when ? -1 : 1);
    else if (test.kind === "and" || test.kind === "or") {
      const decidedBy = test.kind === "or";
      const decided = decidedBy === when ? label : builder.newLabel();
      const before = builder.ops.length;
      this.branch(test.args[0], decidedBy, decided);
      const second = (): void => this.branch(test.args[1], when, label, hint);
      if (builder.ops.length === before) second();
      else this.frame.conditionally(second);
      if (decided !== label) builder.place(decided);
    } else {
      const { condition, a, b } = this.comparison(test);
      builder.brcond(when ? condition : CONDITIONS[condition].inverse, a, b, label, hint);
    }
  }

  /** Lowers one of two arms, or both when `test` is not known at translation time. */
  ifElse(test: Node, yes: (isKnown: boolean) => void, no: ((isKnown: boolean) => void) | undefined): void {
    const { frame } = this;
    const { builder } = frame;
    const otherwise = builder.newLabel();
    this.branch(test, false, otherwise);
    if (!builder.isUsed(otherwise)) {
      if (builder.reachable) yes(true);
    } else if (!builder.reachable) {
      builder.place(otherwise);
      no?.(true);
    } else {
      const end = builder.newLabel();
      frame.conditionally(() => yes(false));
      if (no) builder.br(end);
      builder.place(otherwise);
      frame.conditionally(() => no?.(false));
      builder.place(end);
    }
  }

  /** The value of one of two nodes, of which only the one that `test` chooses is evaluated. */
  private choose(node: Node, test: Node, yes: Node, no: Node): Value {
    const { builder } = this.frame;
    let variable: Variable | undefined;
    let result: Value | undefined;
    const arm = (chosen: Node) => (isKnown: boolean) => {
      const value = this.value(chosen);
      if (isKnown) result = value;
      else if (node.type.kind !== "void") {
        variable ??= builder.local(irType(node.type));
        builder.mov(variable, value);
      }
    };
    this.ifElse(test, arm(yes), arm(no));
    return result ?? variable ?? constant(irType(node.type), 0n);
  }

  private select({ args: [test, yes, no], type: resultType }: Of<"conditional">): Value {
    const { builder } = this.frame;
    const type = irType(resultType);
    let { condition, a, b } = this.comparison(test);
    const known = decide(condition, a, b);
    if (known !== undefined) return this.value(known ? yes : no);
    if (a.type !== type) {
      // A movcond compares and selects in one type.
      const flag = builder.compute("setcond", a.type, [a, b], undefined, condition);
      a = builder.compute(type === "i64" ? "extu_i32_i64" : "extrl_i64_i32", type, [flag]);
      b = constant(type, 0);
      condition = "ne";
    }
    return builder.compute("movcond", type, [a, b, this.value(yes), this.value(no)], undefined, condition);
  }

  private assign({ target, args }: Of<"assign">): Value {
    const { frame } = this;
    const { builder } = frame;
    const value = this.value(args[0]);
    if (target.kind === "local") {
      frame.assign(target.local, value);
      return frame.read(target.local);
    }
    frame.lowering.hasChangedState = true;
    if (target.kind === "global") builder.mov(builder.global(target.slot), value);
    else storeHost(builder, target, this.value(target.address), value);
    return value;
  }

  private call({ callee, args: nodes }: Of<"call">): Value | undefined {
    const { lowering, builder } = this.frame;
    const { attributes, helper } = callee;
    if (attributes.has("probe")) {
      lowering.target.probe?.(callee, () => this.values(nodes));
      return undefined;
    }
    const args = this.values(nodes);
    if (attributes.has("inline") || (attributes.has("foldable") && args[0].kind === "const")) {
      return this.expandCall(lowering, callee, args);
    }
    lowering.hasChangedState ||= helper.sideEffects;
    return builder.call(lowering.catches ? { ...helper, unwinds: false } : helper, args);
  }
}
