// A cursor over tokens, with the small readers that every part of the parser shares.

import type { Token } from "./lexer.ts";
import { type Diagnostics, fail } from "./source.ts";
import { NAMED_TYPES, type ValueType } from "./types.ts";

const MAX_NESTING = 200;

export class TokenCursor {
  private readonly tokens: readonly Token[];
  private readonly structNames: ReadonlySet<string>;
  readonly diagnostics: Diagnostics;
  position = 0;
  private nesting = 0;

  constructor(tokens: readonly Token[], structNames: ReadonlySet<string>, diagnostics: Diagnostics) {
    this.diagnostics = diagnostics;
    this.tokens = tokens;
    this.structNames = structNames;
  }

  peek(ahead = 0): Token {
    return this.tokens[Math.min(this.position + ahead, this.tokens.length - 1)];
  }

  next(): Token {
    const token = this.peek();
    this.position++;
    return token;
  }

  sees(text: string): boolean {
    return this.peek().text === text;
  }

  accept(text: string): boolean {
    if (!this.sees(text)) return false;
    this.position++;
    return true;
  }

  expected(what: string): never {
    const token = this.peek();
    if (token.problem) fail(token, token.problem);
    return fail(
      token,
      `expected ${what}, but found ${token.kind === "end" ? "the end of the file" : `'${token.text}'`}`,
    );
  }

  expect(text: string): Token {
    return this.sees(text) ? this.next() : this.expected(`'${text}'`);
  }

  name(what: string): Token {
    return this.peek().kind === "name" ? this.next() : this.expected(what);
  }

  decimal(): number {
    return /^\d+$/.test(this.peek().text) ? Number(this.next().text) : this.expected("a decimal number");
  }

  /** Reads items separated by commas, up to and including `close`. */
  list<T>(close: string, item: () => T): T[] {
    const items: T[] = [];
    if (this.accept(close)) return items;
    do items.push(item());
    while (this.accept(","));
    this.expect(close);
    return items;
  }

  seesType(ahead = 0): boolean {
    const { text } = this.peek(ahead);
    return NAMED_TYPES.has(text) || this.structNames.has(text);
  }

  type(): ValueType {
    if (!this.seesType()) this.expected("a type");
    let name = this.next().text;
    while (NAMED_TYPES.has(`${name} ${this.peek().text}`)) name += ` ${this.next().text}`;
    return NAMED_TYPES.get(name) ?? { kind: "struct", name };
  }

  /** Counts one more level of the tree being built, so that hostile text cannot overflow the stack. */
  deepen(): void {
    if (++this.nesting > MAX_NESTING) fail(this.peek(), `this nests more than ${MAX_NESTING} deep`);
  }

  /**
   * Runs `parse`. If that fails, reports it, skips to the end of the statement or declaration, and
   * gives what `instead` makes of the tokens skipped.
   */
  recovering<T>(parse: () => T, instead: (skipped: readonly Token[], first: Token) => T): T {
    const { position, nesting } = this;
    try {
      return parse();
    } catch (error) {
      this.diagnostics.report(error);
    }
    const failedAt = this.position;
    this.nesting = nesting;
    this.position = this.diagnostics.isFull ? this.tokens.length : position;
    for (let depth = 0; this.peek().kind !== "end"; ) {
      if (depth === 0 && this.sees("}") && this.position > position) break;
      const token = this.next();
      depth += Number(token.text === "{") - Number(token.text === "}");
      const ends = token.text === "}" || token.text === ";" || (token.kind === "bad" && this.peek().startsLine);
      if (depth <= 0 && ends && this.position > failedAt && !this.sees("else")) break;
    }
    return instead(this.tokens.slice(position, this.position), this.tokens[Math.min(position, this.tokens.length - 1)]);
  }

  nested<T>(parse: () => T): T {
    const before = this.nesting;
    this.deepen();
    const result = parse();
    this.nesting = before;
    return result;
  }
}
