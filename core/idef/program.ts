// A set of definition files. Text is parsed when it is added. The emulator's own bodies are checked
// when first needed, so that start-up pays only for what it uses; a user's are checked at once.

import type { Struct } from "../memory/struct.ts";
import { BUILTINS } from "./builtins.ts";
import { checkExpression } from "./check-expression.ts";
import { checkInstruction, type Semantics } from "./check-instruction.ts";
import { checkFunction } from "./check-statement.ts";
import { buildEncoding, checkLengthAndTemplate, type Encoding, overlaps } from "./encoding.ts";
import type { GuestDescription, HostDescription } from "./guest.ts";
import { tokenize } from "./lexer.ts";
import { expandMacros } from "./macros.ts";
import { lazily, Names } from "./names.ts";
import { literal } from "./operators.ts";
import { parse } from "./parser.ts";
import { type Globals, Scope } from "./scope.ts";
import { Diagnostics, describePlace, fail, failQuietly, type Place, type Source } from "./source.ts";
import type {
  ConstantSyntax,
  Declaration,
  FunctionAttribute,
  FunctionSyntax,
  InstructionSyntax,
  TestSyntax,
} from "./syntax.ts";
import type { CheckedFunction, Node } from "./tree.ts";
import { type IntType, VOID } from "./types.ts";

const MAX_USER_CHARACTERS = 1 << 20;

export interface Instruction {
  readonly name: string;
  readonly at: Place;
  readonly encoding: Encoding;
  /** Its operands as they are written in assembly. */
  readonly template: string;
  semantics(): Semantics;
}

export class Program implements Globals {
  readonly guest: GuestDescription;
  readonly addressType: IntType;
  readonly instructions: Instruction[];
  readonly tests: TestSyntax[];
  /** Of the file that was added last. */
  diagnostics = new Diagnostics();
  /** The declarations that were left out for their errors. */
  readonly refused: Map<string, Declaration["kind"]>;

  private readonly host: HostDescription;
  private readonly structs: ReadonlyMap<string, Struct>;
  private readonly own: Names;
  private readonly users: Names;

  constructor(guest: GuestDescription, host: HostDescription = { structs: [] }, base?: Program) {
    this.guest = guest;
    this.host = host;
    this.addressType = guest.addressType;
    this.structs = new Map(host.structs.map((struct) => [struct.name, struct]));
    this.instructions = [...(base?.instructions ?? [])];
    this.tests = [...(base?.tests ?? [])];
    this.refused = new Map(base?.refused);
    this.own = new Names(base?.own);
    this.users = new Names(base?.users);
  }

  /** A program with further files. It throws all the errors of the first that has any, and this one is left as it is. */
  with(...sources: readonly Source[]): Program {
    const extended = new Program(this.guest, this.host, this);
    for (const source of sources) {
      extended.diagnostics = new Diagnostics();
      extended.add(source);
      const error = extended.diagnostics.combined();
      if (error && !source.skipsErrors) throw error;
    }
    return extended;
  }

  /** A program with as much of a file as is sound. Its `diagnostics` tell of the rest. */
  withSoundParts(source: Source): Program {
    const extended = new Program(this.guest, this.host, this);
    extended.diagnostics.attempt(() => extended.add(source));
    return extended;
  }

  private add(source: Source): void {
    const { diagnostics } = this;
    const { macros } = source.trusted ? this.own : this.users;
    if (!source.trusted) {
      if (source.text.length > MAX_USER_CHARACTERS) {
        fail({ source, offset: 0, length: 1 }, `a file of definitions may hold ${MAX_USER_CHARACTERS} characters`);
      }
      for (const [name, macro] of this.own.macros) if (!macros.has(name)) macros.set(name, macro);
    }
    const structNames = new Set(source.trusted ? this.structs.keys() : []);
    for (const declaration of parse(expandMacros(tokenize(source), macros, diagnostics), structNames, diagnostics)) {
      if (diagnostics.isFull) return;
      try {
        this.addDeclaration(declaration);
      } catch (error) {
        diagnostics.report(error);
        const kind = declaration.kind === "broken" ? declaration.was : declaration.kind;
        if (kind !== "test") this.refused.set(declaration.name, kind);
      }
    }
  }

  private addDeclaration(declaration: Declaration): void {
    if (declaration.kind === "instruction") this.addInstruction(declaration);
    else if (declaration.kind === "function") this.addFunction(declaration);
    else if (declaration.kind === "constant") this.addConstant(declaration);
    else if (declaration.kind === "test") this.tests.push(declaration);
    else failQuietly(declaration.at);
  }

  /** A user's declaration is checked before it is entered, so it can use only what comes before it. */
  private entryFor<Syntax extends { name: string; at: Place }, Checked>(syntax: Syntax, check: () => Checked) {
    const entry = lazily(syntax, check);
    if (!syntax.at.source.trusted) entry.get(syntax.at);
    return entry;
  }

  private addConstant(syntax: ConstantSyntax): void {
    const { name, at } = syntax;
    const { constants } = at.source.trusted ? this.own : this.users;
    if (constants.has(name) || (at.source.trusted && Object.hasOwn(this.host.constants ?? {}, name))) {
      fail(at, `'${name}' is already declared`);
    }
    const check = (): Node => {
      const value = checkExpression(syntax.value, new Scope(this, VOID, at));
      return value.kind === "const" ? value : fail(syntax.value.at, "a constant must be made of literals");
    };
    constants.set(name, this.entryFor(syntax, check));
  }

  private addFunction(syntax: FunctionSyntax): void {
    const { name, at, attributes } = syntax;
    const { functions } = at.source.trusted ? this.own : this.users;
    if (functions.has(name) || (at.source.trusted && BUILTINS.has(name))) {
      fail(at, `the function '${name}' is already declared`);
    }
    if (!at.source.trusted && (!attributes.has("inline") || attributes.size > 1)) {
      fail(at, "a function in your own definitions must be marked 'inline', and nothing else");
    }
    functions.set(
      name,
      this.entryFor(syntax, () => checkFunction(syntax, this)),
    );
  }

  private requireRoom({ name, at, encodingAt }: InstructionSyntax, encoding: Encoding): void {
    for (const other of this.instructions) {
      if (other.name === name) fail(at, `'${name}' is already defined at ${describePlace(other.at)}`);
      if (overlaps(other.encoding, encoding)) {
        fail(encodingAt, `the encoding of '${name}' overlaps that of '${other.name}' (${describePlace(other.at)})`);
      }
    }
  }

  private addInstruction(syntax: InstructionSyntax): void {
    const { name, at } = syntax;
    const { diagnostics, guest } = this;
    const { failures } = diagnostics;
    const encoding = buildEncoding(syntax, guest, diagnostics);
    if (diagnostics.failures === failures) {
      diagnostics.attempt(() => {
        if (!at.source.trusted) checkLengthAndTemplate(syntax, encoding, guest);
        this.requireRoom(syntax, encoding);
      });
    }
    const listed = encoding.operands.filter((operand) => !operand.style.suffix).map((operand) => operand.name);
    const template = syntax.template?.text.slice(1, -1) ?? listed.join(", ");
    const entry = this.entryFor(syntax, () => checkInstruction(syntax, encoding, guest, this));
    if (diagnostics.failures > failures) failQuietly(at);
    this.instructions.push({ name, at, encoding, template, semantics: () => entry.get(at) });
  }

  value(name: string, at: Place): Node | undefined {
    const { trusted } = at.source;
    const declared = (trusted ? undefined : this.users.constants.get(name)) ?? this.own.constants.get(name);
    if (declared) return declared.get(at);
    const { constants = {}, roots = {}, env } = this.host;
    if (Object.hasOwn(constants, name)) return literal(constants[name]);
    if (!trusted) return this.refused.has(name) ? failQuietly(at) : undefined;
    if (name === env?.name) return { kind: "env", type: { kind: "struct", name: env.struct } };
    if (!Object.hasOwn(roots, name)) return undefined;
    return { kind: "const", type: { kind: "struct", name: roots[name].struct }, value: BigInt(roots[name].address) };
  }

  /** With no place, looks among the emulator's own. */
  function(name: string, at?: Place): CheckedFunction | undefined {
    const own = this.own.functions.get(name);
    if (!at || at.source.trusted) return own?.get(at ?? own.syntax.at);
    const entry = this.users.functions.get(name) ?? (own?.syntax.attributes.has("public") ? own : undefined);
    return !entry && this.refused.has(name) ? failQuietly(at) : entry?.get(at);
  }

  /** A function that the emulator relies on. */
  required(name: string): CheckedFunction {
    const found = this.function(name);
    if (!found) throw new Error(`the definitions lack the function '${name}'`);
    return found;
  }

  /** The emulator's own functions in the order of their declaration, optionally only those with an attribute. */
  functionNames(attribute?: FunctionAttribute): string[] {
    const entries = [...this.own.functions.values()];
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
