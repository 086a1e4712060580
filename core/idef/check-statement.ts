// Checks statements, and whole functions.

import { checkExpression } from "./check-expression.ts";
import { convert, integerType, literal, toBool } from "./operators.ts";
import { type Globals, Scope } from "./scope.ts";
import { fail, failQuietly, type Place } from "./source.ts";
import type { Expression, FunctionSyntax, Statement } from "./syntax.ts";
import type { Breakable, Case, CheckedFunction, Node, Step } from "./tree.ts";
import { irType, promote, typeName } from "./types.ts";

type Of<Kind extends Statement["kind"]> = Extract<Statement, { kind: Kind }>;

/** These stand in for what had an error. Such a body is never lowered. */
const NOTHING = literal(0);
const NO_STEP: Step = { kind: "block", body: [] };

const checkTest = (test: Expression, scope: Scope): Node =>
  scope.recovering(() => toBool(checkExpression(test, scope), test.at), NOTHING);

const checkArm = (arm: Statement, scope: Scope): Step =>
  scope.conditionally(() => scope.inBlock(() => checkStatement(arm, scope)));

function inBreakable(at: Place, isLoop: boolean, scope: Scope, check: (info: Breakable) => Step): Step {
  const info: Breakable = { at, assigns: new Set(), hasBreakOrContinue: false };
  scope.enclosing.push({ info, isLoop });
  const checked = check(info);
  scope.enclosing.pop();
  return checked;
}

function checkLoop({ at, test, step, body }: Of<"loop">, scope: Scope): Step {
  return inBreakable(at, true, scope, (info) => ({
    kind: "loop",
    info,
    test: test ? checkTest(test, scope) : toBool(literal(1), at),
    body: checkArm(body, scope),
    step: step && scope.conditionally(() => checkExpression(step, scope)),
  }));
}

/** Whether a statement plainly never runs on into the next. */
function alwaysLeaves(statement: Statement | undefined): boolean {
  if (!statement) return false;
  if (statement.kind === "block") return alwaysLeaves(statement.body.at(-1));
  if (statement.kind === "if") return alwaysLeaves(statement.yes) && alwaysLeaves(statement.no);
  return ["broken", "break", "continue", "return"].includes(statement.kind);
}

function checkSwitch(statement: Of<"switch">, scope: Scope): Step {
  const { at } = statement;
  const written = checkExpression(statement.subject, scope);
  const type = promote(integerType(written, at));
  const seen = new Set<bigint>();
  const caseValue = (expression: Expression): bigint => {
    const node = convert(checkExpression(expression, scope), type, expression.at);
    if (node.kind !== "const") fail(expression.at, "a case must be a constant");
    if (seen.has(node.value)) fail(expression.at, "this case is already handled");
    seen.add(node.value);
    return node.value;
  };
  return inBreakable(at, false, scope, (info) => {
    const cases = statement.cases.map(({ values, body }, index): Case => {
      const isLast = index === statement.cases.length - 1;
      if (!isLast && values.length === 0) fail(body.at, "'default' must come last");
      if (!isLast && !alwaysLeaves(body)) fail(body.at, "a case cannot fall into the next; end it with 'break'");
      return { values: values.map(caseValue), body: checkArm(body, scope) };
    });
    return { kind: "switch", info, subject: convert(written, type, at), cases };
  });
}

function checkReturn({ at, value }: Of<"return">, scope: Scope): Step {
  if (scope.instruction) fail(at, "an instruction cannot return; use 'if' and 'else'");
  if (value) return { kind: "return", value: convert(checkExpression(value, scope), scope.result, value.at) };
  if (scope.result.kind !== "void") fail(at, `this must return a ${typeName(scope.result)}`);
  return { kind: "return", value: undefined };
}

export function checkStatement(statement: Statement, scope: Scope): Step {
  const checked = scope.recovering(() => {
    scope.enter();
    return scope.leave(checkStep(statement, scope));
  }, NO_STEP);
  const failed = checked === NO_STEP && statement.kind === "expression" ? statement.value : undefined;
  if (failed?.kind === "assign" && failed.target.kind === "name") scope.excused.add(failed.target.name);
  return checked;
}

function checkStep(statement: Statement, scope: Scope): Step {
  const { at } = statement;
  switch (statement.kind) {
    case "block": {
      const checkBody = (): Step[] => statement.body.map((inner) => checkStatement(inner, scope));
      return { kind: "block", body: statement.ownScope ? scope.inBlock(checkBody) : checkBody() };
    }
    case "declare": {
      const written = statement.value;
      const value = written ? scope.recovering(() => checkExpression(written, scope), NOTHING) : NOTHING;
      const local = scope.declare(statement.name, statement.type, at);
      return { kind: "declare", local, value: convert(value, statement.type, at) };
    }
    case "expression":
      return { kind: "evaluate", value: checkExpression(statement.value, scope) };
    case "if": {
      const { test, yes, no } = statement;
      return { kind: "if", test: checkTest(test, scope), yes: checkArm(yes, scope), no: no && checkArm(no, scope) };
    }
    case "loop":
      return checkLoop(statement, scope);
    case "switch":
      return checkSwitch(statement, scope);
    case "return":
      return checkReturn(statement, scope);
    case "broken":
      for (const name of statement.names) scope.excused.add(name);
      return failQuietly(at);
    case "break":
    case "continue": {
      const target = scope.enclosing.findLast(({ isLoop }) => isLoop || statement.kind === "break");
      if (!target) fail(at, `'${statement.kind}' is outside any loop`);
      target.info.hasBreakOrContinue = true;
      return { kind: statement.kind };
    }
  }
}

export function checkFunction(syntax: FunctionSyntax, globals: Globals): CheckedFunction {
  const { name, attributes, result } = syntax;
  const scope = new Scope(globals, result, syntax.at);
  const params = syntax.params.map((param) => scope.declare(param.name, param.type, param.at));
  const body = syntax.body && checkStatement(syntax.body, scope);
  if (scope.isDamaged) failQuietly(syntax.at);
  if (attributes.has("probe")) scope.addEffects({ readsGlobals: true, sideEffects: true });
  else if (!body) scope.addEffects({ writesGlobals: true });
  if (attributes.has("unwinds")) scope.addEffects({ unwinds: true });
  const helper = {
    ...scope.effects,
    unwinds: scope.effects.unwinds && !attributes.has("catches"),
    name,
    params: params.map((param) => irType(param.type)),
    result: result.kind === "void" ? undefined : irType(result),
    indirect: attributes.has("indirect"),
  };
  return { name, attributes, params, result, body, helper, bulk: scope.bulk };
}
