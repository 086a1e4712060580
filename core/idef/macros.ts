// `#define`, with and without arguments. An expanded token takes the place of the macro's use, so
// that an error points at the text being compiled.

import type { Token } from "./lexer.ts";
import { DefinitionError, type Diagnostics, fail } from "./source.ts";

interface Macro {
  readonly params: readonly string[] | undefined;
  readonly body: readonly Token[];
  readonly isTrusted: boolean;
}

export type Macros = Map<string, Macro>;

const MAX_DEPTH = 32;
/** For a whole file, counting the tokens that are expanded again. */
const MAX_TOKENS = 500_000;

/** A user's macro may hide one of the emulator's own. */
function define(line: readonly Token[], macros: Macros): void {
  const [hash, directive, name, open] = line;
  if (directive?.text !== "define") fail(directive ?? hash, "the only directive is #define");
  if (name?.kind !== "name") fail(name ?? directive, "expected a macro's name");
  const isTrusted = name.source.trusted === true;
  if (macros.get(name.text)?.isTrusted === isTrusted) fail(name, `the macro '${name.text}' is already defined`);
  if (open?.text !== "(" || open.offset !== name.offset + name.length) {
    macros.set(name.text, { params: undefined, body: line.slice(3), isTrusted });
    return;
  }
  const { args, end } = readArguments(line, 3);
  const params = args.map((arg) => {
    if (arg.length !== 1 || arg[0].kind !== "name") fail(arg[0] ?? open, "expected a parameter's name");
    return arg[0].text;
  });
  macros.set(name.text, { params, body: line.slice(end), isTrusted });
}

/** Splits the bracketed list that opens at `start`; `end` is the index after its closing bracket. */
function readArguments(tokens: readonly Token[], start: number): { args: Token[][]; end: number } {
  const args: Token[][] = [[]];
  let depth = 0;
  for (let index = start + 1; index < tokens.length; index++) {
    const token = tokens[index];
    if (depth === 0 && token.text === ")") return { args: index === start + 1 ? [] : args, end: index + 1 };
    if (token.text === "(") depth++;
    if (token.text === ")") depth--;
    if (depth === 0 && token.text === ",") args.push([]);
    else args[args.length - 1].push(token);
  }
  return fail(tokens[start], "this bracket is never closed");
}

class Expansion {
  readonly output: Token[] = [];
  private readonly macros: Macros;
  private budget = MAX_TOKENS;

  constructor(macros: Macros) {
    this.macros = macros;
  }

  /** A use that fails leaves one token, which holds the reason for the parser to report. */
  expand(tokens: readonly Token[], depth: number): void {
    const { output } = this;
    for (let index = 0; index < tokens.length; index++) {
      const use = tokens[index];
      const macro = use.kind === "name" ? this.macros.get(use.text) : undefined;
      if (!macro || (macro.params && tokens[index + 1]?.text !== "(")) {
        output.push(use);
        continue;
      }
      const before = output.length;
      try {
        const list = macro.params && readArguments(tokens, index + 1);
        if (list) index = list.end - 1;
        if (depth >= MAX_DEPTH) fail(use, `macros nest more than ${MAX_DEPTH} deep; does '${use.text}' use itself?`);
        this.expand(this.substitute(use, macro, list?.args ?? []), depth + 1);
      } catch (error) {
        if (depth > 0 || !(error instanceof DefinitionError)) throw error;
        output.length = before;
        output.push({ ...use, kind: "bad", problem: error.reason });
      }
    }
  }

  private substitute(use: Token, { params = [], body }: Macro, args: readonly Token[][]): Token[] {
    if (args.length !== params.length) fail(use, `'${use.text}' takes ${params.length} arguments, not ${args.length}`);
    const { source, offset, length } = use;
    return body.flatMap((token) => {
      const tokens = args[params.indexOf(token.text)] ?? [{ ...token, source, offset, length }];
      this.budget -= tokens.length || 1;
      if (this.budget < 0) fail(use, `this file's macros expand to more than ${MAX_TOKENS} tokens`);
      return tokens;
    });
  }
}

/** Expands `tokens`, and adds the macros that they define to `macros`. */
export function expandMacros(tokens: readonly Token[], macros: Macros, diagnostics: Diagnostics): Token[] {
  const expansion = new Expansion(macros);
  let start = 0;
  for (let index = 0; index < tokens.length; index++) {
    if (tokens[index].text !== "#" || !tokens[index].startsLine) continue;
    expansion.expand(tokens.slice(start, index), 0);
    start = index + 1;
    while (!tokens[start].startsLine) start++;
    if (!diagnostics.isFull) diagnostics.attempt(() => define(tokens.slice(index, start), macros));
  }
  expansion.expand(tokens.slice(start), 0);
  return expansion.output;
}
