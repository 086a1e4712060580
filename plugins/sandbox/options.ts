// Checks the options that a plugin was given against those that it declares.

import type { Names } from "../../core/index.ts";

export interface OptionDeclaration {
  /** Its type is the option's. */
  readonly default: string | number | boolean;
  readonly help: string;
  readonly choices?: readonly string[];
}

export interface PluginDeclaration {
  readonly summary: string;
  readonly options?: Readonly<Record<string, OptionDeclaration>>;
}

export const OPTION_ERROR = "OptionError";

const SWITCH = { on: true, true: true, yes: true, off: false, false: false, no: false };

function convert(name: string, text: string, option: OptionDeclaration, names: Names): unknown {
  if (option.choices) return names.choice(`choice of ${name}`, text, option.choices);
  if (typeof option.default === "boolean")
    return SWITCH[names.choice(`setting of ${name}`, text, Object.keys(SWITCH) as (keyof typeof SWITCH)[])];
  if (typeof option.default !== "number") return text;
  if (text.trim() === "" || !Number.isFinite(Number(text))) throw new Error(`${name} must be a number, not '${text}'`);
  return Number(text);
}

export function resolveOptions(declaration: unknown, given: Readonly<Record<string, string>>, names: Names): object {
  if (typeof declaration !== "object" || declaration === null)
    throw new TypeError("definePlugin takes { summary, options }");
  const { options = {} } = declaration as PluginDeclaration;
  try {
    for (const name of Object.keys(given)) names.choice("option", name, [...Object.keys(options), "out"]);
    return Object.fromEntries(
      Object.entries(options).map(([name, option]) => [
        name,
        Object.hasOwn(given, name) ? convert(name, given[name], option, names) : option.default,
      ]),
    );
  } catch (error) {
    throw Object.assign(error as Error, { name: OPTION_ERROR });
  }
}
