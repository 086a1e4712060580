// Parses expressions, with C's operators and precedence.

import { floatToBits } from "../ir/float-ops.ts";
import type { Token } from "./lexer.ts";
import { fail } from "./source.ts";
import type { Expression } from "./syntax.ts";
import type { TokenCursor } from "./token-cursor.ts";
import { BOOL, DOUBLE, FLOAT, intType, LITERAL } from "./types.ts";

const LEVELS = ["||", "&&", "|", "^", "&", "== !=", "< <= > >=", "<< >>", "+ -", "* / %"];
const PRECEDENCE = new Map(LEVELS.flatMap((level, index) => level.split(" ").map((operator) => [operator, index])));
const COMPOUND_ASSIGNMENT = /^([-+*/%&|^]|<<|>>)=$/;

/** Reads `1.5`, `1e-3` or `0x1.8p-52`, with an `f` at the end for a float. */
function parseFloatingPoint(token: Token): Expression {
  const decimal = /^(\d+(?:\.\d*|(?=e))(?:e[-+]?\d+)?)(f?)$/i.exec(token.text);
  const hex = /^0x([\da-f]+)\.?([\da-f]{0,13})p([-+]?\d+)(f?)$/i.exec(token.text);
  if (!decimal && !hex) fail(token, `'${token.text}' is not a decimal, 0x or 0b number`);
  const value = hex
    ? (Number(`0x${hex[1]}${hex[2]}`) / 16 ** hex[2].length) * 2 ** Number(hex[3])
    : Number(decimal?.[1]);
  const type = (decimal ?? hex)?.at(-1) ? FLOAT : DOUBLE;
  return { kind: "number", at: token, value: floatToBits(value, type.bits), type };
}

function parseNumber(token: Token): Expression {
  const match = /^(0x[\da-f]+|0b[01]+|0|[1-9]\d*)(u?)(l{0,2})$/i.exec(token.text.replaceAll("_", ""));
  if (!match) return parseFloatingPoint(token);
  const value = BigInt(match[1]);
  if (value >> 64n) fail(token, "this number does not fit in 64 bits");
  const [, , unsigned, long] = match;
  const type = unsigned || long ? intType(long || value >> 32n ? 64 : 32, !unsigned) : LITERAL;
  return { kind: "number", at: token, value, type };
}

const one = (at: Token): Expression => ({ kind: "number", at, value: 1n, type: LITERAL });

function update(at: Token, operator: string, target: Expression, right: Expression): Expression {
  return { kind: "assign", at, target, value: { kind: "binary", at, operator, left: target, right } };
}

function parsePrimary(cursor: TokenCursor): Expression {
  const at = cursor.peek();
  if (at.kind === "number") return parseNumber(cursor.next());
  if (cursor.accept("(")) {
    const inner = parseExpression(cursor);
    cursor.expect(")");
    return inner;
  }
  const name = cursor.name("an expression").text;
  if (name === "true" || name === "false") return { kind: "number", at, value: BigInt(name === "true"), type: BOOL };
  if (!cursor.accept("(")) return { kind: "name", at, name };
  return { kind: "call", at, name, args: cursor.list(")", () => parseExpression(cursor)) };
}

function parsePostfix(cursor: TokenCursor): Expression {
  let value = parsePrimary(cursor);
  for (; ; cursor.deepen()) {
    const at = cursor.peek();
    if (cursor.accept(".")) {
      const member = cursor.name("a field's name");
      value = { kind: "member", at: member, object: value, name: member.text };
    } else if (cursor.accept("[")) {
      value = { kind: "index", at, array: value, index: parseExpression(cursor) };
      cursor.expect("]");
    } else if (cursor.accept("++") || cursor.accept("--")) {
      const undo = at.text === "++" ? "-" : "+";
      value = { kind: "binary", at, operator: undo, left: update(at, at.text[0], value, one(at)), right: one(at) };
    } else {
      return value;
    }
  }
}

function parseUnary(cursor: TokenCursor): Expression {
  const at = cursor.peek();
  const operand = (): Expression => cursor.nested(() => parseUnary(cursor));
  if (cursor.accept("++") || cursor.accept("--")) return update(at, at.text[0], operand(), one(at));
  if (cursor.accept("+")) return operand();
  if (cursor.accept("-") || cursor.accept("~") || cursor.accept("!")) {
    return { kind: "unary", at, operator: at.text, operand: operand() };
  }
  if (cursor.sees("(") && cursor.seesType(1)) {
    cursor.next();
    const type = cursor.type();
    cursor.expect(")");
    return { kind: "cast", at, type, operand: operand() };
  }
  return parsePostfix(cursor);
}

function parseBinary(cursor: TokenCursor, lowest: number): Expression {
  let left = parseUnary(cursor);
  for (; ; cursor.deepen()) {
    const at = cursor.peek();
    const precedence = PRECEDENCE.get(at.text);
    if (precedence === undefined || precedence < lowest) return left;
    cursor.next();
    const right = cursor.nested(() => parseBinary(cursor, precedence + 1));
    left = { kind: "binary", at, operator: at.text, left, right };
  }
}

export function parseExpression(cursor: TokenCursor): Expression {
  return cursor.nested((): Expression => {
    const left = parseBinary(cursor, 0);
    const at = cursor.peek();
    if (cursor.accept("?")) {
      const yes = parseExpression(cursor);
      cursor.expect(":");
      return { kind: "conditional", at, test: left, yes, no: parseExpression(cursor) };
    }
    if (cursor.accept("=")) return { kind: "assign", at, target: left, value: parseExpression(cursor) };
    const compound = COMPOUND_ASSIGNMENT.exec(at.text);
    if (!compound) return left;
    cursor.next();
    return update(at, compound[1], left, parseExpression(cursor));
  });
}
