// `#define`, with and without arguments. An expanded token takes the place of the macro's use, so
// that an error points at the text being compiled.

import type { Token } from "./lexer.ts";
import { fail } from "./source.ts";

export interface Macro {
  readonly params: readonly string[] | undefined;
  readonly body: readonly Token[];
}

export type Macros = Map<string, Macro>;

const MAX_DEPTH = 32;
const MAX_TOKENS = 500_000;

function define(line: readonly Token[], macros: Macros): void {
  const [hash, directive, name, open] = line;
  if (directive?.text !== "define") fail(directive ?? hash, "the only directive is #define");
  if (name?.kind !== "name") fail(name ?? directive, "expected a macro's name");
  if (macros.has(name.text)) fail(name, `the macro '${name.text}' is already defined`);
  if (open?.text !== "(" || open.offset !== name.offset + name.length) {
    macros.set(name.text, { params: undefined, body: line.slice(3) });
    return;
  }
  const { args, end } = readArguments(line, 3);
  const params = args.map((arg) => {
    if (arg.length !== 1 || arg[0].kind !== "name") fail(arg[0] ?? open, "expected a parameter's name");
    return arg[0].text;
  });
  macros.set(name.text, { params, body: line.slice(end) });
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

function expandInto(output: Token[], tokens: readonly Token[], macros: Macros, depth: number): void {
  for (let index = 0; index < tokens.length; index++) {
    const use = tokens[index];
    const macro = use.kind === "name" ? macros.get(use.text) : undefined;
    if (!macro || (macro.params && tokens[index + 1]?.text !== "(")) {
      output.push(use);
      continue;
    }
    if (depth >= MAX_DEPTH) fail(use, `macros nest more than ${MAX_DEPTH} deep here; does '${use.text}' use itself?`);
    let args: Token[][] = [];
    if (macro.params) {
      const list = readArguments(tokens, index + 1);
      args = list.args;
      index = list.end - 1;
      if (args.length !== macro.params.length) {
        fail(use, `'${use.text}' takes ${macro.params.length} arguments, not ${args.length}`);
      }
    }
    const { source, offset, length } = use;
    const body = macro.body.flatMap(
      (token) => args[macro.params?.indexOf(token.text) ?? -1] ?? { ...token, source, offset, length },
    );
    if (output.length + body.length > MAX_TOKENS) fail(use, `macros expand to more than ${MAX_TOKENS} tokens`);
    expandInto(output, body, macros, depth + 1);
  }
}

/** Expands `tokens`, and adds the macros that they define to `macros`. */
export function expandMacros(tokens: readonly Token[], macros: Macros): Token[] {
  const output: Token[] = [];
  let start = 0;
  for (let index = 0; index < tokens.length; index++) {
    if (tokens[index].text !== "#" || !tokens[index].startsLine) continue;
    expandInto(output, tokens.slice(start, index), macros, 0);
    start = index + 1;
    while (!tokens[start].startsLine) start++;
    define(tokens.slice(index, start), macros);
  }
  expandInto(output, tokens.slice(start), macros, 0);
  return output;
}
