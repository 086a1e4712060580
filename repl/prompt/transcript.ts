// Keeps what was typed, and turns it into a script that does the same.

const DECLARATION = /^(?:const|let)(?=\s+([\w$]+|[[{][^=]*[\]}]))/gm;
const BOOT = 'await serial.expect("$ ");';

const namesIn = (pattern: string): string[] => pattern.match(/[\w$]+/g) ?? [];

/** At the prompt a value shows itself; in a script it has to be printed. */
async function printing(code: string): Promise<string> {
  const { parse } = await import("acorn");
  try {
    const last = parse(code, { ecmaVersion: "latest", allowAwaitOutsideFunction: true }).body.at(-1);
    if (last?.type !== "ExpressionStatement" || last.expression.type === "AssignmentExpression") return code;
    const expression = code.slice(last.start, last.end).replace(/;$/, "");
    return `${code.slice(0, last.start)}console.log(${expression});${code.slice(last.end)}`;
  } catch {
    // TypeScript, which this parser does not read.
    return code;
  }
}

export class Transcript {
  /** The files that this prompt has written, and so may write again. */
  readonly savedPaths = new Set<string>();

  private readonly entries: { readonly code: string; readonly hasValue: boolean }[] = [];
  private readonly hasBooted: boolean;

  /** A script starts at reset, so it has to boot the guest itself if the prompt did. */
  constructor(hasBooted: boolean) {
    this.hasBooted = hasBooted;
  }

  add(code: string, hasValue = false): void {
    this.entries.push({ code, hasValue });
  }

  async script(): Promise<string> {
    const codes = await Promise.all(this.entries.map(({ code, hasValue }) => (hasValue ? printing(code) : code)));
    const text = codes.map((code) => (/;$/.test(code) ? `${code}\n` : `${code};\n`)).join("");
    const declared = [...text.matchAll(DECLARATION)].flatMap(([, pattern]) => namesIn(pattern));
    const isRepeated = (name: string): boolean => declared.indexOf(name) !== declared.lastIndexOf(name);
    const body = text.replace(DECLARATION, (word, pattern: string) =>
      namesIn(pattern).some(isRepeated) ? "var" : word,
    );
    const awaitsBoot = /serial\.\w+/.exec(body)?.[0] === "serial.expect";
    return this.hasBooted && !awaitsBoot ? `${BOOT}\n${body}` : body;
  }
}
