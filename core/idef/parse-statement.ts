// Parses statements. `while` and `for` become one kind of loop.

import type { Token } from "./lexer.ts";
import { parseExpression } from "./parse-expression.ts";
import type { Expression, Statement, SwitchCase } from "./syntax.ts";
import type { TokenCursor } from "./token-cursor.ts";
import { BOOL } from "./types.ts";

function parseBracketed(cursor: TokenCursor): Expression {
  cursor.expect("(");
  const value = parseExpression(cursor);
  cursor.expect(")");
  return value;
}

/** An expression that may be left out, and the token that ends it. */
function parseOptional(cursor: TokenCursor, end: string): Expression | undefined {
  const value = cursor.sees(end) ? undefined : parseExpression(cursor);
  cursor.expect(end);
  return value;
}

function parseSimple(cursor: TokenCursor): Statement {
  const at = cursor.peek();
  if (cursor.sees("const") && cursor.seesType(1)) cursor.next();
  if (!cursor.seesType()) {
    const value = parseOptional(cursor, ";");
    return value ? { kind: "expression", at, value } : { kind: "block", at, body: [], ownScope: false };
  }
  const type = cursor.type();
  const body = cursor.list(";", (): Statement => {
    const name = cursor.name("a variable's name");
    const value = cursor.accept("=") ? parseExpression(cursor) : undefined;
    return { kind: "declare", at: name, type, name: name.text, value };
  });
  return body.length === 1 ? body[0] : { kind: "block", at, body, ownScope: false };
}

function parseFor(cursor: TokenCursor): Statement {
  const at = cursor.expect("(");
  const start = parseSimple(cursor);
  const test = parseOptional(cursor, ";");
  const step = parseOptional(cursor, ")");
  const loop: Statement = { kind: "loop", at, test, step, body: parseStatement(cursor) };
  return { kind: "block", at, body: [start, loop], ownScope: true };
}

function parseCase(cursor: TokenCursor): SwitchCase {
  const at = cursor.peek();
  const values: Expression[] = [];
  if (cursor.accept("default")) cursor.expect(":");
  else {
    while (cursor.accept("case")) {
      values.push(parseExpression(cursor));
      cursor.expect(":");
    }
    if (values.length === 0) cursor.expected("'case' or 'default'");
  }
  const body: Statement[] = [];
  while (!cursor.sees("case") && !cursor.sees("default") && !cursor.sees("}")) body.push(parseStatement(cursor));
  return { values, body: { kind: "block", at, body, ownScope: true } };
}

/** A loop whose test passes the first time. No name in the text can be that of its flag. */
function parseDo(cursor: TokenCursor): Statement {
  const at = cursor.peek();
  const name = `do ${cursor.position}`;
  const body = parseStatement(cursor);
  cursor.expect("while");
  const again = parseBracketed(cursor);
  cursor.expect(";");
  const isFirst: Expression = { kind: "name", at, name };
  const flag = (value: bigint): Expression => ({ kind: "number", at, value, type: BOOL });
  const no: Expression = { kind: "cast", at, type: BOOL, operand: again };
  const test: Expression = { kind: "conditional", at, test: isFirst, yes: flag(1n), no };
  const loop: Statement = {
    kind: "loop",
    at,
    test,
    step: { kind: "assign", at, target: isFirst, value: flag(0n) },
    body,
  };
  return {
    kind: "block",
    at,
    body: [{ kind: "declare", at, type: BOOL, name, value: flag(1n) }, loop],
    ownScope: true,
  };
}

function brokenStatement(tokens: readonly Token[], at: Token): Statement {
  return { kind: "broken", at, names: tokens.map(({ text }) => text) };
}

export function parseBlock(cursor: TokenCursor): Statement {
  const at = cursor.expect("{");
  const body: Statement[] = [];
  while (!cursor.accept("}")) {
    if (cursor.peek().kind === "end") cursor.expected("'}'");
    body.push(cursor.recovering(() => parseStatement(cursor), brokenStatement));
  }
  return { kind: "block", at, body, ownScope: true };
}

function parseStatement(cursor: TokenCursor): Statement {
  return cursor.nested((): Statement => {
    const at = cursor.peek();
    if (cursor.sees("{")) return parseBlock(cursor);
    if (cursor.accept("for")) return parseFor(cursor);
    if (cursor.accept("do")) return parseDo(cursor);
    if (cursor.accept("while")) return { kind: "loop", at, test: parseBracketed(cursor), body: parseStatement(cursor) };
    if (cursor.accept("return")) return { kind: "return", at, value: parseOptional(cursor, ";") };
    if (cursor.accept("if")) {
      const test = parseBracketed(cursor);
      const yes = parseStatement(cursor);
      return { kind: "if", at, test, yes, no: cursor.accept("else") ? parseStatement(cursor) : undefined };
    }
    if (cursor.accept("switch")) {
      const subject = parseBracketed(cursor);
      const cases: SwitchCase[] = [];
      cursor.expect("{");
      while (!cursor.accept("}")) cases.push(parseCase(cursor));
      return { kind: "switch", at, subject, cases };
    }
    if (at.text === "break" || at.text === "continue") {
      cursor.next();
      cursor.expect(";");
      return { kind: at.text, at };
    }
    return parseSimple(cursor);
  });
}
