// The state of checking one body: its locals, its enclosing loops, and the effects seen so far.

import type { HelperFlags } from "../ir/ir.ts";
import type { Struct } from "../memory/struct.ts";
import { fail, type Place } from "./source.ts";
import { type Breakable, type CheckedFunction, type Local, type Node, noEffects } from "./tree.ts";
import type { IntType, ValueType } from "./types.ts";

/** The names that a whole program shares. */
export interface Globals {
  readonly addressType: IntType;
  value(name: string, at: Place): Node | undefined;
  function(name: string, at: Place): CheckedFunction | undefined;
  struct(name: string): Struct;
}

/** What only an instruction's body can do. */
export interface InstructionScope {
  /** Resolves a register that is used without being listed. */
  implicit(name: string): Local | undefined;
  noteJump(target: Node, isConditional: boolean): void;
}

export class Scope {
  readonly globals: Globals;
  readonly result: ValueType;
  readonly effects = noEffects();
  readonly enclosing: { readonly info: Breakable; readonly isLoop: boolean }[] = [];
  instruction: InstructionScope | undefined;
  /** Locals whose first assignment runs on every path. */
  readonly alwaysAssigned = new Set<Local>();

  private readonly blocks: Map<string, Local>[] = [new Map()];
  private localCount = 0;
  private conditionalDepth = 0;

  constructor(globals: Globals, result: ValueType) {
    this.globals = globals;
    this.result = result;
  }

  get isConditional(): boolean {
    return this.conditionalDepth > 0;
  }

  /** A local that no name leads to. */
  allocate(name: string, type: ValueType, flags: Pick<Local, "readOnly" | "unreadable"> = {}): Local {
    return { name, type, index: this.localCount++, reassigned: false, ...flags };
  }

  declare(name: string, type: ValueType, at: Place, flags?: Pick<Local, "readOnly" | "unreadable">): Local {
    if (this.blocks.some((block) => block.has(name))) fail(at, `'${name}' is already declared`);
    if (type.kind === "void") fail(at, `'${name}' cannot be void`);
    const local = this.allocate(name, type, flags);
    this.blocks[this.blocks.length - 1].set(name, local);
    return local;
  }

  find(name: string): Local | undefined {
    return this.blocks.find((block) => block.has(name))?.get(name) ?? this.instruction?.implicit(name);
  }

  noteAssignment(local: Local): void {
    if (!this.isConditional && !local.reassigned) this.alwaysAssigned.add(local);
    local.reassigned = true;
    local.unreadable = false;
    for (const { info } of this.enclosing) info.assigns.add(local);
  }

  addEffects(effects: Partial<HelperFlags>): void {
    const own = this.effects;
    own.unwinds ||= effects.unwinds === true;
    own.writesGlobals ||= effects.writesGlobals === true;
    own.readsGlobals ||= effects.readsGlobals === true || own.writesGlobals || own.unwinds;
    own.sideEffects ||= effects.sideEffects === true || own.writesGlobals || own.unwinds;
  }

  inBlock<T>(check: () => T): T {
    this.blocks.push(new Map());
    const checked = check();
    this.blocks.pop();
    return checked;
  }

  /** Checks code that may not run. */
  conditionally<T>(check: () => T): T {
    this.conditionalDepth++;
    const checked = check();
    this.conditionalDepth--;
    return checked;
  }
}
