// The plugins that ship with hartscope. What each one declares is read from its source, without running it.

import { readdirSync, readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import type { AnyNode } from "acorn";
import { parseModule, visit } from "./sandbox/compile.ts";
import type { OptionDeclaration, PluginDeclaration } from "./sandbox/options.ts";

const FOLDER = new URL("./bundled/", import.meta.url);

export interface BundledPlugin {
  readonly name: string;
  readonly summary: string;
  /** Whether it takes `in`, `priv`, `hart` and `space`. */
  readonly filtered: boolean;
  readonly options: readonly (OptionDeclaration & { readonly name: string })[];
}

export const bundledPath = (name: string): string => fileURLToPath(new URL(`${name}.ts`, FOLDER));

export const bundledNames = (): string[] =>
  readdirSync(FOLDER)
    .flatMap((file) => /^(\w+)\.ts$/.exec(file)?.[1] ?? [])
    .sort();

function literalValue(node: AnyNode | null): unknown {
  if (node?.type === "Literal") return node.value;
  if (node?.type === "Identifier") return node.name;
  if (node?.type === "ArrayExpression") return node.elements.map(literalValue);
  if (node?.type === "Property") return [literalValue(node.key), literalValue(node.value)];
  if (node?.type === "ObjectExpression") return Object.fromEntries(node.properties.map(literalValue) as string[][]);
  throw new Error("a bundled plugin must declare itself with literals alone");
}

function describe(name: string): BundledPlugin {
  let declaration: PluginDeclaration = { summary: "" };
  visit(parseModule(readFileSync(bundledPath(name), "utf8"), true).program, (node) => {
    if (node.type === "CallExpression" && node.callee.type === "Identifier" && node.callee.name === "definePlugin")
      declaration = literalValue(node.arguments[0]) as PluginDeclaration;
  });
  const options = Object.entries(declaration.options ?? {}).map(([key, option]) => ({ name: key, ...option }));
  return { name, summary: declaration.summary, filtered: declaration.filtered ?? false, options };
}

export const bundledPlugins = (): BundledPlugin[] => bundledNames().map(describe);

function shownValue({ choices, default: value }: OptionDeclaration): string {
  if (choices) return choices.join("|");
  if (typeof value === "boolean") return value ? "on" : "off";
  return value === "" ? "…" : String(value);
}

export function listPlugins(): string {
  const sections = bundledPlugins().map(({ name, summary, filtered, options }) => {
    const lines = options.map((option) => `    ${`${option.name}=${shownValue(option)}`.padEnd(30)} ${option.help}\n`);
    return `${name.padEnd(9)} ${summary}${filtered ? " *" : ""}\n${lines.join("")}`;
  });
  const filters = "* Also takes in=FUNCTION or in=START..END, priv=U|S|M (or several, as SM), hart=N and space=ROOT.";
  const usage = "Load one with --plugin NAME[,key=value…]. The value shown, or the first choice, is the default.";
  return `${sections.join("\n")}\n${usage}\nEvery plugin takes out=FILE, and writes to stderr without it.\n${filters}\n`;
}
