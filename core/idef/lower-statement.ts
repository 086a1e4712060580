// Lowers checked statements and functions to IR. A loop whose test is known at translation time is
// unrolled, and any other stays a loop.

import { IrBuilder } from "../ir/builder.ts";
import { constant, type IrFunction, type Value } from "../ir/ir.ts";
import { Frame, type Lowering, type LoweringTarget } from "./frame.ts";
import { ExpressionLowerer } from "./lower-expression.ts";
import { type CheckedFunction, isPure, type Step } from "./tree.ts";
import { irType, wrap } from "./types.ts";

type Of<Kind extends Step["kind"]> = Step & { kind: Kind };

/** Past either limit the remaining turns run as a loop, which bounds the code of one instruction. */
const MAX_UNROLLED_TURNS = 64;
const MAX_UNROLLED_OPS = 2000;

export class StatementLowerer {
  private readonly frame: Frame;
  private readonly expressions: ExpressionLowerer;

  constructor(frame: Frame) {
    this.frame = frame;
    this.expressions = new ExpressionLowerer(frame, expandCall);
  }

  /** `isLast` says that nothing in the body follows this step. */
  lower(step: Step, isLast = false): void {
    const { frame, expressions } = this;
    if (!frame.builder.reachable) return;
    switch (step.kind) {
      case "block":
        step.body.forEach((inner, index) => {
          this.lower(inner, isLast && index === step.body.length - 1);
        });
        break;
      case "declare":
        frame.declare(step.local, expressions.value(step.value));
        break;
      case "evaluate":
        expressions.value(step.value, isLast);
        break;
      case "if": {
        const { test, yes, no } = step;
        expressions.ifElse(test, () => this.lower(yes, isLast), no && (() => this.lower(no, isLast)));
        break;
      }
      case "loop":
        if (!this.unroll(step)) this.loop(step);
        break;
      case "switch":
        this.switch(step);
        break;
      case "return":
        frame.onReturn(step.value && expressions.value(step.value));
        break;
      case "break":
        frame.builder.br(frame.enclosing[frame.enclosing.length - 1].breakTo);
        break;
      case "continue":
        frame.builder.br(frame.enclosing.findLast(({ continueTo }) => continueTo !== undefined)?.continueTo ?? 0);
        break;
    }
  }

  /** Emits the turns that are known to run, and says whether that finished the loop. */
  private unroll({ info, test, step, body }: Of<"loop">): boolean {
    const { builder, lowering } = this.frame;
    if (!lowering.unrolls || info.hasBreakOrContinue || !isPure(test) || test.kind === "const") return false;
    const limit = lowering.firstOp + MAX_UNROLLED_OPS;
    for (let turn = 0; builder.reachable; turn++) {
      const goesOn = this.expressions.value(test);
      if (goesOn.kind !== "const") return false;
      if (goesOn.value === 0n) break;
      if (turn === MAX_UNROLLED_TURNS || builder.emitted > limit) return false;
      if (!info.at.source.trusted) lowering.countTurn?.(true);
      this.lower(body);
      if (step) this.expressions.value(step);
    }
    return true;
  }

  private loop({ info, test, step, body }: Of<"loop">): void {
    const { frame, expressions } = this;
    const { builder, lowering } = frame;
    const [top, continueTo, breakTo] = [builder.newLabel(), builder.newLabel(), builder.newLabel()];
    frame.forget(info.assigns);
    // An earlier turn may have changed something by the time any access in the body runs.
    lowering.hasChangedState = true;
    frame.conditionally(() => {
      builder.placeEntry(top);
      expressions.branch(test, false, breakTo);
      if (!info.at.source.trusted) lowering.countTurn?.(false);
      frame.enclosing.push({ breakTo, continueTo });
      this.lower(body);
      frame.enclosing.pop();
      builder.place(continueTo);
      if (step) expressions.value(step);
      builder.br(top);
    });
    builder.place(breakTo);
  }

  private switch({ info, subject, cases }: Of<"switch">): void {
    const { frame } = this;
    const { builder } = frame;
    const value = this.expressions.value(subject);
    const breakTo = builder.newLabel();
    const labels = cases.map(() => builder.newLabel());
    if (value.kind === "const") {
      const wanted = subject.type.kind === "int" ? wrap(value.value, subject.type) : value.value;
      const chosen = cases.findIndex(({ values }) => values.length === 0 || values.includes(wanted));
      builder.br(labels[chosen] ?? breakTo);
    } else {
      cases.forEach(({ values }, index) => {
        for (const wanted of values) builder.brcond("eq", value, constant(value.type, wanted), labels[index]);
        if (values.length === 0) builder.br(labels[index]);
      });
      builder.br(breakTo);
    }
    frame.enclosing.push({ breakTo, continueTo: undefined });
    cases.forEach(({ body }, index) => {
      builder.place(labels[index]);
      frame.conditionally(() => this.lower(body));
    });
    frame.enclosing.pop();
    builder.place(breakTo);
    frame.forget(info.assigns);
  }
}

/** Emits a function's body in place of a call to it. */
export function expandCall(lowering: Lowering, callee: CheckedFunction, args: readonly Value[]): Value | undefined {
  const { builder } = lowering.target;
  const end = builder.newLabel();
  const result = callee.helper.result && builder.local(callee.helper.result);
  const returned: Value[] = [];
  const frame = new Frame(lowering, (value) => {
    if (result && value && builder.reachable) {
      builder.mov(result, value);
      returned.push(value);
    }
    builder.br(end);
  });
  callee.params.forEach((param, index) => {
    frame.declare(param, args[index]);
  });
  if (callee.body) new StatementLowerer(frame).lower(callee.body);
  // Running off the end gives 0, so that no path leaves the result to chance.
  frame.onReturn(result && constant(result.type, 0));
  builder.place(end);
  const [first] = returned;
  // With one return, at the very end, the move to the result is needless.
  if (returned.length === 1 && builder.reachable && builder.ops.at(-1)?.outs[0] === result) {
    builder.ops.pop();
    return builder.snapshot(first);
  }
  const isKnown =
    first?.kind === "const" && returned.every((other) => other.kind === "const" && other.value === first.value);
  return isKnown ? first : result;
}

export function startLowering(target: LoweringTarget, options: Partial<Lowering> = {}): Lowering {
  return { target, catches: false, unrolls: true, hasChangedState: false, firstOp: target.builder.emitted, ...options };
}

/** A function of its own, which takes `env` before its declared parameters. */
export function lowerFunction(fn: CheckedFunction, makeTarget: (builder: IrBuilder) => LoweringTarget): IrFunction {
  const builder = new IrBuilder();
  const { result } = fn.helper;
  const options = { catches: fn.attributes.has("catches"), unrolls: false, hasChangedState: true };
  const frame = new Frame(startLowering(makeTarget(builder), options), (value) => {
    builder.perform("ret", value ? [value] : []);
  });
  for (const param of fn.params) frame.alias(param, builder.param(irType(param.type), param.name));
  if (fn.body) new StatementLowerer(frame).lower(fn.body);
  frame.onReturn(result && constant(result, 0));
  return builder.finish(fn.name, result);
}
