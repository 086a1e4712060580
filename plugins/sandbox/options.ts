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
  /** It takes `in`, `priv`, `hart` and `space` too, and gets them as `where`. */
  readonly filtered?: boolean;
  readonly options?: Readonly<Record<string, OptionDeclaration>>;
}

export const OPTION_ERROR = "OptionError";

const SWITCH = { on: true, true: true, yes: true, off: false, false: false, no: false };

const isCount = (number: number): boolean => Number.isInteger(number) && number >= 0;

/** The default shows what kind of value the option takes. */
function convert(name: string, text: string, option: OptionDeclaration, names: Names): unknown {
  if (option.choices) return names.choice(`choice of ${name}`, text, option.choices);
  if (typeof option.default === "boolean")
    return SWITCH[names.choice(`setting of ${name}`, text, Object.keys(SWITCH) as (keyof typeof SWITCH)[])];
  if (typeof option.default !== "number") return text;
  const number = Number(text);
  if (text.trim() === "" || !Number.isFinite(number)) throw new Error(`${name} must be a number, not '${text}'`);
  if (isCount(option.default) && !isCount(number))
    throw new Error(`${name} must be a whole number from 0 up, not '${text}'`);
  return number;
}

const FILTERS: Readonly<Record<string, (text: string, names: Names) => unknown>> = {
  in: (text, names) => names.range(text.includes("..") ? text.split("..") : text),
  priv: (text, names) => [...text.toUpperCase()].map((letter) => names.choice("privilege", letter, ["U", "S", "M"])),
  hart: (text, names) => names.hart(/^\d+$/.test(text) ? Number(text) : text),
  space: (text, names) => names.address(text),
};

export function resolveOptions(declaration: unknown, given: Readonly<Record<string, string>>, names: Names): object {
  if (typeof declaration !== "object" || declaration === null)
    throw new TypeError("definePlugin takes { summary, options }");
  const { options = {}, filtered } = declaration as PluginDeclaration;
  const filters = filtered ? Object.keys(FILTERS) : [];
  const isGiven = (name: string): boolean => Object.hasOwn(given, name);
  try {
    for (const name of Object.keys(given)) names.choice("option", name, [...Object.keys(options), ...filters, "out"]);
    const where = filters.filter(isGiven).map((name) => [name, FILTERS[name](given[name], names)]);
    const values = Object.entries(options).map(([name, option]) => [
      name,
      isGiven(name) ? convert(name, given[name], option, names) : option.default,
    ]);
    return { ...Object.fromEntries(values), where: Object.fromEntries(where) };
  } catch (error) {
    throw Object.assign(error as Error, { name: OPTION_ERROR });
  }
}
