// Turns definition text into tokens.

import type { Place, Source } from "./source.ts";

export interface Token extends Place {
  readonly kind: "name" | "number" | "string" | "symbol" | "bad" | "end";
  /** What is wrong with a bad token. The parser reports it, and goes on. */
  readonly problem?: string;
  readonly text: string;
  /** The first token on its line; a backslash joins lines. */
  readonly startsLine: boolean;
}

const SPACE = /(?:[^\S\n]+|\\\r?\n|\/\/[^\n]*|\/\*[\s\S]*?\*\/)*/y;
const TOKEN =
  /([A-Za-z_]\w*)|(0x[\w.]*p[-+]?\w+|\d+(?:\.\d*)?[eE][-+]\w+|\d+\.\w*|\d\w*)|("[^"\n]*")|<<=|>>=|&&|\|\||\+\+|--|<<|>>|[-+*/%&|^<>=!]=?|[~?:;,.()[\]{}#]/y;

function badToken(source: Source, offset: number, startsLine: boolean): Token {
  const rest = source.text.slice(offset);
  const character = String.fromCodePoint(rest.codePointAt(0) ?? 0);
  const bad = (text: string, problem: string): Token => {
    return { kind: "bad", text, problem, source, offset, length: text.length, startsLine };
  };
  if (rest.startsWith("/*")) return bad(rest, "this comment is never closed");
  if (character === '"') return bad(rest.split("\n", 1)[0], "this string is never closed");
  return bad(character, `unexpected character '${character}'`);
}

export function tokenize(source: Source): Token[] {
  const { text } = source;
  const tokens: Token[] = [];
  let offset = 0;
  let startsLine = true;
  for (;;) {
    SPACE.lastIndex = offset;
    SPACE.test(text);
    offset = SPACE.lastIndex;
    if (offset >= text.length) break;
    if (text[offset] === "\n") {
      offset++;
      startsLine = true;
      continue;
    }
    TOKEN.lastIndex = offset;
    const match = text.startsWith("/*", offset) ? null : TOKEN.exec(text);
    if (!match) {
      const token = badToken(source, offset, startsLine);
      tokens.push(token);
      offset += token.length;
      startsLine = false;
      continue;
    }
    const kind = match[1] ? "name" : match[2] ? "number" : match[3] ? "string" : "symbol";
    tokens.push({ kind, text: match[0], source, offset, length: match[0].length, startsLine });
    offset += match[0].length;
    startsLine = false;
  }
  tokens.push({ kind: "end", text: "", source, offset: text.trimEnd().length, length: 1, startsLine: true });
  return tokens;
}
