// What Tab offers: commands and their arguments, names in the sandbox, and symbols inside strings.

import { symbolNames } from "./addresses.ts";
import { fileNames, splitWords } from "./arguments.ts";
import { COMMANDS, commandNamed } from "./commands/table.ts";
import type { Context } from "./context.ts";
import type { Completions } from "./terminal/terminal.ts";

const KEYWORDS = ["await", "const", "function", "return", "typeof"];
/** A path of names and constant indices, then the name being typed. Nothing in it is called. */
const MEMBER = /(?<![\w$.)\]])(?:([A-Za-z_$][\w$]*(?:\.[\w$]+|\[\d+\])*)\.)?([\w$]*)$/;
/** A sandbox that is busy with a hook must not hold up typing. */
const PATIENCE_MILLISECONDS = 2000;

const NONE: Completions = { stem: "", candidates: [] };

function completeCommand(context: Context, text: string): Completions {
  const [, name, rest] = /^\.(\w*)(.*)$/s.exec(text) ?? [];
  if (rest === "") return { stem: name, candidates: COMMANDS.map((command) => command.name), ending: " " };
  const stem = /[^\s+]*$/.exec(rest)?.[0] ?? "";
  const earlier = splitWords(rest.slice(0, rest.length - stem.length));
  return { stem, candidates: commandNamed(name)?.complete?.(context, earlier, stem) ?? [], ending: " " };
}

function completeString(context: Context, before: string, stem: string, quote: string): Completions {
  if (/\bfiles\.\w+\($/.test(before)) return { stem, candidates: fileNames(stem), ending: quote };
  return { stem, candidates: symbolNames(context), ending: quote };
}

export async function complete(context: Context, beforeCursor: string): Promise<Completions> {
  const text = beforeCursor.trimStart();
  if (text === "") return { stem: "", candidates: COMMANDS.map(({ name }) => `.${name}`) };
  if (text.startsWith(".")) return completeCommand(context, text);
  const [, before, quote, inside] = /^((?:[^"']|"[^"]*"|'[^']*')*)(["'])((?:(?!\2).)*)$/.exec(text) ?? [];
  if (quote) return completeString(context, before, inside, quote);
  const [, object = "", stem] = MEMBER.exec(text) ?? [];
  if (stem === undefined) return NONE;
  let timer: ReturnType<typeof setTimeout> | undefined;
  const late = new Promise<string[]>((resolve) => {
    timer = setTimeout(resolve, PATIENCE_MILLISECONDS, []);
  });
  const names = await Promise.race([context.session.propertyNames(object).catch(() => []), late]);
  clearTimeout(timer);
  const shown = names.filter((name) => !name.startsWith("__") && /^[A-Za-z_$][\w$]*$/.test(name));
  return { stem, candidates: object ? shown : [...shown, ...KEYWORDS] };
}
