// Turns definition text into tokens.

import { fail, type Place, type Source } from "./source.ts";

export interface Token extends Place {
  readonly kind: "name" | "number" | "string" | "symbol" | "end";
  readonly text: string;
  /** The first token on its line; a backslash joins lines. */
  readonly startsLine: boolean;
}

const SPACE = /(?:[ \t\r]+|\\\r?\n|\/\/[^\n]*|\/\*[\s\S]*?\*\/)*/y;
const TOKEN =
  /([A-Za-z_]\w*)|(0x[\w.]*p[-+]?\w+|\d+(?:\.\d*)?[eE][-+]\w+|\d+\.\w*|\d\w*)|("[^"\n]*")|<<=|>>=|&&|\|\||\+\+|--|<<|>>|[-+*/%&|^<>=!]=?|[~?:;,.()[\]{}#]/y;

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
    if (text.startsWith("/*", offset)) fail({ source, offset, length: 2 }, "this comment is never closed");
    TOKEN.lastIndex = offset;
    const match = TOKEN.exec(text);
    if (!match) {
      const reason = text[offset] === '"' ? "this string is never closed" : `unexpected character '${text[offset]}'`;
      fail({ source, offset, length: 1 }, reason);
    }
    const kind = match[1] ? "name" : match[2] ? "number" : match[3] ? "string" : "symbol";
    tokens.push({ kind, text: match[0], source, offset, length: match[0].length, startsLine });
    offset += match[0].length;
    startsLine = false;
  }
  tokens.push({ kind: "end", text: "", source, offset: text.trimEnd().length, length: 1, startsLine: true });
  return tokens;
}
