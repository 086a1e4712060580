// A set of definition files with one space of names. Text is parsed when it is added, and each body
// is checked when it is first needed, so that start-up pays only for what it uses.

import type { Struct } from "../memory/struct.ts";
import { BUILTINS } from "./builtins.ts";
import { checkExpression } from "./check-expression.ts";
import { checkInstruction, type Semantics } from "./check-instruction.ts";
import { checkFunction } from "./check-statement.ts";
import { buildEncoding, type Encoding, overlaps } from "./encoding.ts";
import type { GuestDescription, HostDescription } from "./guest.ts";
import { tokenize } from "./lexer.ts";
import { expandMacros, type Macros } from "./macros.ts";
import { literal } from "./operators.ts";
import { parse } from "./parser.ts";
import { type Globals, Scope } from "./scope.ts";
import { describePlace, fail, type Place, type Source } from "./source.ts";
import type { ConstantSyntax, FunctionAttribute, FunctionSyntax, InstructionSyntax } from "./syntax.ts";
import type { CheckedFunction, Node } from "./tree.ts";
import { type IntType, VOID } from "./types.ts";

export interface Instruction {
  readonly name: string;
  readonly at: Place;
  readonly encoding: Encoding;
  /** Its operands as they are written in assembly. */
  readonly template: string;
  semantics(): Semantics;
}

interface Entry<Syntax, Checked> {
  readonly syntax: Syntax;
  get(usedAt: Place): Checked;
}

/** Checks on first use. Recursion is refused, so every definition runs in bounded stack. */
function lazily<Syntax extends { name: string }, Checked>(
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

export class Program implements Globals {
  readonly guest: GuestDescription;
  readonly addressType: IntType;
  readonly instructions: Instruction[];

  private readonly host: HostDescription;
  private readonly structs: ReadonlyMap<string, Struct>;
  private readonly macros: Macros;
  private readonly constants: Map<string, Entry<ConstantSyntax, Node>>;
  private readonly functions: Map<string, Entry<FunctionSyntax, CheckedFunction>>;

  constructor(guest: GuestDescription, host: HostDescription = { structs: [] }, base?: Program) {
    this.guest = guest;
    this.host = host;
    this.addressType = guest.addressType;
    this.structs = new Map(host.structs.map((struct) => [struct.name, struct]));
    this.instructions = [...(base?.instructions ?? [])];
    this.macros = new Map(base?.macros);
    this.constants = new Map(base?.constants);
    this.functions = new Map(base?.functions);
  }

  /** A program with further files. This one is left as it is, also when they hold an error. */
  with(...sources: readonly Source[]): Program {
    const extended = new Program(this.guest, this.host, this);
    for (const source of sources) extended.add(source);
    return extended;
  }

  private add(source: Source): void {
    const structNames = new Set(source.trusted ? this.structs.keys() : []);
    for (const declaration of parse(expandMacros(tokenize(source), this.macros), structNames)) {
      if (declaration.kind === "instruction") this.addInstruction(declaration);
      else if (declaration.kind === "function") this.addFunction(declaration);
      else this.addConstant(declaration);
    }
  }

  private addConstant(syntax: ConstantSyntax): void {
    const { name, at } = syntax;
    if (this.constants.has(name) || Object.hasOwn(this.host.constants ?? {}, name))
      fail(at, `'${name}' is already declared`);
    const check = (): Node => {
      const value = checkExpression(syntax.value, new Scope(this, VOID));
      return value.kind === "const" ? value : fail(syntax.value.at, "a constant must be made of literals");
    };
    this.constants.set(name, lazily(syntax, check));
  }

  private addFunction(syntax: FunctionSyntax): void {
    const { name, at, attributes } = syntax;
    if (this.functions.has(name) || BUILTINS.has(name)) fail(at, `the function '${name}' is already declared`);
    if (!at.source.trusted && (!attributes.has("inline") || attributes.size > 1)) {
      fail(at, "a function in your own definitions must be marked 'inline', and nothing else");
    }
    this.functions.set(
      name,
      lazily(syntax, () => checkFunction(syntax, this)),
    );
  }

  private addInstruction(syntax: InstructionSyntax): void {
    const { name, at } = syntax;
    const encoding = buildEncoding(syntax, this.guest);
    for (const other of this.instructions) {
      if (other.name === name) fail(at, `'${name}' is already defined at ${describePlace(other.at)}`);
      if (overlaps(other.encoding, encoding)) {
        fail(
          syntax.encodingAt,
          `the encoding of '${name}' overlaps that of '${other.name}' (${describePlace(other.at)})`,
        );
      }
    }
    const listed = encoding.operands.filter((operand) => !operand.style.suffix).map((operand) => operand.name);
    const template = syntax.template?.text.slice(1, -1) ?? listed.join(", ");
    const entry = lazily(syntax, () => checkInstruction(syntax, encoding, this.guest, this));
    this.instructions.push({ name, at, encoding, template, semantics: () => entry.get(at) });
  }

  value(name: string, at: Place): Node | undefined {
    const declared = this.constants.get(name);
    if (declared) return declared.get(at);
    const { constants = {}, roots = {}, env } = this.host;
    if (Object.hasOwn(constants, name)) return literal(constants[name]);
    if (!at.source.trusted) return undefined;
    if (name === env?.name) return { kind: "env", type: { kind: "struct", name: env.struct } };
    if (!Object.hasOwn(roots, name)) return undefined;
    return { kind: "const", type: { kind: "struct", name: roots[name].struct }, value: BigInt(roots[name].address) };
  }

  function(name: string, at?: Place): CheckedFunction | undefined {
    const entry = this.functions.get(name);
    if (!entry) return undefined;
    const { syntax } = entry;
    const isHidden = syntax.at.source.trusted && !syntax.attributes.has("public");
    return at && isHidden && !at.source.trusted ? undefined : entry.get(at ?? syntax.at);
  }

  /** A function that the emulator relies on. */
  required(name: string): CheckedFunction {
    const found = this.function(name);
    if (!found) throw new Error(`the definitions lack the function '${name}'`);
    return found;
  }

  /** Function names in the order of their declaration, optionally only those with an attribute. */
  functionNames(attribute?: FunctionAttribute): string[] {
    const entries = [...this.functions.values()];
    return entries
      .filter(({ syntax }) => !attribute || syntax.attributes.has(attribute))
      .map(({ syntax }) => syntax.name);
  }

  struct(name: string): Struct {
    const found = this.structs.get(name);
    if (!found) throw new Error(`the host describes no record '${name}'`);
    return found;
  }
}
