// Parses a file's top level: instructions, functions, constants and tests.

import type { Token } from "./lexer.ts";
import { parseExpression } from "./parse-expression.ts";
import { parseBlock } from "./parse-statement.ts";
import type { Diagnostics } from "./source.ts";
import {
  type BrokenSyntax,
  type ConstantSyntax,
  type Declaration,
  type EncodingPart,
  FUNCTION_ATTRIBUTES,
  type FunctionAttribute,
  type FunctionSyntax,
  type InstructionSyntax,
  type Setting,
  type TestSyntax,
} from "./syntax.ts";
import { TokenCursor } from "./token-cursor.ts";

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

function parseMnemonic(cursor: TokenCursor): { at: Token; name: string } {
  const at = cursor.name("an instruction, a function or a constant");
  let name = at.text;
  while (cursor.accept(".")) {
    name += `.${(cursor.peek().kind === "number" ? cursor.next() : cursor.name("the rest of the instruction's name")).text}`;
  }
  return { at, name };
}

function parseInstruction(cursor: TokenCursor): InstructionSyntax {
  const { at, name } = parseMnemonic(cursor);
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
  if (cursor.sees("void") && cursor.peek(1).text === ")") cursor.next();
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

function parseSettings(cursor: TokenCursor, close: string): Setting[] {
  return cursor.list(close, () => {
    const at = cursor.name("a name");
    cursor.expect("=");
    return { at, name: at.text, value: parseExpression(cursor) };
  });
}

function parseConstants(cursor: TokenCursor): ConstantSyntax[] {
  cursor.expect("const");
  if (cursor.seesType()) cursor.expected("a name (a constant has no type)");
  return parseSettings(cursor, ";").map((setting) => ({ kind: "constant", ...setting }));
}

function parseTest(cursor: TokenCursor): TestSyntax {
  cursor.expect("test");
  const { at, name } = parseMnemonic(cursor);
  cursor.expect("(");
  const before = parseSettings(cursor, ")");
  cursor.expect("gives");
  return { kind: "test", at, name, before, after: parseSettings(cursor, ";") };
}

const PARSERS = { constant: parseConstants, function: parseFunction, test: parseTest, instruction: parseInstruction };

function kindAhead(cursor: TokenCursor): keyof typeof PARSERS {
  if (cursor.sees("const")) return "constant";
  if (cursor.sees("test") && cursor.peek(1).kind === "name") return "test";
  return cursor.seesType() || asAttribute(cursor.peek()) ? "function" : "instruction";
}

/** The name is what stands before the first bracket or equals sign. */
function broken(was: BrokenSyntax["was"], tokens: readonly Token[], at: Token): BrokenSyntax {
  const end = tokens.findIndex(({ text }) => text === "(" || text === "=");
  const words = tokens.slice(0, Math.max(0, end)).map(({ text }) => text);
  return { kind: "broken", at, was, name: was === "instruction" ? words.join("") : (words.at(-1) ?? "") };
}

export function parse(
  tokens: readonly Token[],
  structNames: ReadonlySet<string>,
  diagnostics: Diagnostics,
): Declaration[] {
  const cursor = new TokenCursor(tokens, structNames, diagnostics);
  const declarations: (Declaration | Declaration[])[] = [];
  while (cursor.peek().kind !== "end") {
    if (cursor.accept(";") || cursor.accept("static")) continue;
    const kind = kindAhead(cursor);
    declarations.push(
      cursor.recovering<Declaration | Declaration[]>(
        () => PARSERS[kind](cursor),
        (skipped, first) => broken(kind, skipped, first),
      ),
    );
  }
  return declarations.flat();
}
