// The names that definitions share. A user's files have a set of their own, which hides the
// emulator's and which the emulator's own text never sees.

import type { Macros } from "./macros.ts";
import { fail, type Place } from "./source.ts";
import type { ConstantSyntax, FunctionSyntax } from "./syntax.ts";
import type { CheckedFunction, Node } from "./tree.ts";

export interface Entry<Syntax, Checked> {
  readonly syntax: Syntax;
  get(usedAt: Place): Checked;
}

/** Checks on first use. Recursion is refused, so every definition runs in bounded stack. */
export function lazily<Syntax extends { name: string }, Checked>(
  syntax: Syntax,
  check: () => Checked,
): Entry<Syntax, Checked> {
  let checked: Checked | undefined;
  let checking = false;
  return {
    syntax,
    get(usedAt) {
      if (checked) return checked;
      if (checking) fail(usedAt, `'${syntax.name}' depends on itself`);
      checking = true;
      try {
        checked = check();
      } finally {
        checking = false;
      }
      return checked;
    },
  };
}

export class Names {
  readonly macros: Macros;
  readonly constants: Map<string, Entry<ConstantSyntax, Node>>;
  readonly functions: Map<string, Entry<FunctionSyntax, CheckedFunction>>;

  constructor(base?: Names) {
    this.macros = new Map(base?.macros);
    this.constants = new Map(base?.constants);
    this.functions = new Map(base?.functions);
  }
}
