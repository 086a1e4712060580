// Parses a file's top level: instructions, functions and constants.

import type { Token } from "./lexer.ts";
import { parseExpression } from "./parse-expression.ts";
import { parseBlock } from "./parse-statement.ts";
import {
  type ConstantSyntax,
  type Declaration,
  type EncodingPart,
  FUNCTION_ATTRIBUTES,
  type FunctionAttribute,
  type FunctionSyntax,
  type InstructionSyntax,
} from "./syntax.ts";
import { TokenCursor } from "./tokens.ts";

const asAttribute = (token: Token): FunctionAttribute | undefined =>
  FUNCTION_ATTRIBUTES.find((attribute) => attribute === token.text);

function parseEncodingPart(cursor: TokenCursor): EncodingPart {
  const at = cursor.peek();
  if (/^([01]+|-+)$/.test(at.text)) return { at, bits: cursor.next().text };
  const field = cursor.name("bits (0, 1 or -), a field or ']'").text;
  const ranges: [number, number][] = [];
  if (cursor.accept("[")) {
    do {
      const high = cursor.decimal();
      ranges.push([high, cursor.accept(":") ? cursor.decimal() : high]);
    } while (cursor.accept("|"));
    cursor.expect("]");
  }
  return { at, field, ranges };
}

function parseExclusions(cursor: TokenCursor): InstructionSyntax["exclusions"] {
  const exclusions: { field: Token; value: number }[] = [];
  if (!cursor.accept("where")) return exclusions;
  do {
    const field = cursor.name("a field");
    cursor.expect("!=");
    exclusions.push({ field, value: cursor.decimal() });
  } while (cursor.accept("&&"));
  return exclusions;
}

function parseInstruction(cursor: TokenCursor): InstructionSyntax {
  const at = cursor.name("an instruction, a function or a constant");
  let name = at.text;
  while (cursor.accept(".")) name += `.${cursor.name("the rest of the instruction's name").text}`;
  cursor.expect("(");
  const operands = cursor.list(")", () => {
    const isRead = cursor.accept("in");
    const operand = cursor.name("an operand");
    return { at: operand, name: operand.text, isRead };
  });
  const encodingAt = cursor.sees("[") ? cursor.next() : cursor.expected("an encoding in '[ ]'");
  const encoding: EncodingPart[] = [];
  while (!cursor.accept("]")) encoding.push(parseEncodingPart(cursor));
  const exclusions = parseExclusions(cursor);
  const template = cursor.peek().kind === "string" ? cursor.next() : undefined;
  const body = parseBlock(cursor);
  return { kind: "instruction", at, name, operands, encodingAt, encoding, exclusions, template, body };
}

function parseFunction(cursor: TokenCursor): FunctionSyntax {
  const attributes = new Set<FunctionAttribute>();
  for (let found = asAttribute(cursor.peek()); found; found = asAttribute(cursor.peek())) {
    attributes.add(found);
    cursor.next();
  }
  const result = cursor.type();
  const at = cursor.name("a function's name");
  cursor.expect("(");
  const params = cursor.list(")", () => {
    const type = cursor.type();
    const name = cursor.name("a parameter's name");
    return { at: name, name: name.text, type };
  });
  const isDeclaration = attributes.has("extern") || attributes.has("indirect") || attributes.has("probe");
  if (isDeclaration) cursor.expect(";");
  const body = isDeclaration ? undefined : parseBlock(cursor);
  return { kind: "function", at, name: at.text, attributes, result, params, body };
}

function parseConstants(cursor: TokenCursor): ConstantSyntax[] {
  return cursor.list(";", () => {
    const at = cursor.name("a constant's name");
    cursor.expect("=");
    return { kind: "constant", at, name: at.text, value: parseExpression(cursor) };
  });
}

export function parse(tokens: readonly Token[], structNames: ReadonlySet<string>): Declaration[] {
  const cursor = new TokenCursor(tokens, structNames);
  const declarations: Declaration[] = [];
  while (cursor.peek().kind !== "end") {
    if (cursor.accept("const")) declarations.push(...parseConstants(cursor));
    else if (cursor.seesType() || asAttribute(cursor.peek())) declarations.push(parseFunction(cursor));
    else declarations.push(parseInstruction(cursor));
  }
  return declarations;
}
