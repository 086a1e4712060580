// The state of checking one body: its locals, its enclosing loops, and the effects seen so far.

import type { HelperFlags } from "../ir/ir.ts";
import type { Struct } from "../memory/struct.ts";
import { type Diagnostics, fail, failQuietly, type Place } from "./source.ts";
import { type Breakable, type Bulk, type CheckedFunction, type Local, type Node, noEffects } from "./tree.ts";
import type { IntType, ValueType } from "./types.ts";

/** The names that a whole program shares. */
export interface Globals {
  readonly addressType: IntType;
  readonly diagnostics: Diagnostics;
  value(name: string, at: Place): Node | undefined;
  function(name: string, at?: Place): CheckedFunction | undefined;
  struct(name: string): Struct;
}

/** What only an instruction's body can do. */
interface InstructionScope {
  /** Resolves a register that is used without being listed. */
  implicit(name: string): Local | undefined;
  noteJump(target: Node, isConditional: boolean): void;
}

/** Limits on a user's body with its calls expanded, which keep its code small and the compiler's stack shallow. */
const MAX_SIZE = 4000;
const MAX_HEIGHT = 300;

const ONE_NODE: Bulk = { size: 1, height: 0 };

export class Scope {
  readonly globals: Globals;
  readonly result: ValueType;
  readonly effects = noEffects();
  readonly enclosing: { readonly info: Breakable; readonly isLoop: boolean }[] = [];
  instruction: InstructionScope | undefined;
  /** Locals whose first assignment runs on every path. */
  readonly alwaysAssigned = new Set<Local>();
  /** Names that a statement with an error may have declared or assigned. */
  readonly excused = new Set<string>();
  /** Whether a statement had an error. */
  isDamaged = false;
  readonly bulk = { size: 0, height: 0 };

  private readonly at: Place;
  private readonly blocks: Map<string, Local>[] = [new Map()];
  private nesting = 0;
  private localCount = 0;
  private conditionalDepth = 0;

  constructor(globals: Globals, result: ValueType, at: Place) {
    this.at = at;
    this.globals = globals;
    this.result = result;
  }

  private get depth(): number {
    return this.conditionalDepth + this.enclosing.length;
  }

  get isConditional(): boolean {
    return this.conditionalDepth > 0;
  }

  /** Counts one node, or a callee's body, at the present depth. */
  grow({ size, height }: Bulk): void {
    const { bulk, at } = this;
    bulk.size += size;
    bulk.height = Math.max(bulk.height, this.nesting + height);
    if (at.source.trusted) return;
    if (bulk.size > MAX_SIZE) fail(at, `this has more than ${MAX_SIZE} parts once its macros and calls are expanded`);
    if (bulk.height > MAX_HEIGHT) fail(at, `this nests more than ${MAX_HEIGHT} deep once its calls are expanded`);
  }

  enter(): void {
    this.nesting++;
    this.grow(ONE_NODE);
  }

  leave<T>(checked: T): T {
    this.nesting--;
    return checked;
  }

  /** In a user's text, reports an error and gives `instead`, so that the rest of the body is still checked. */
  recovering<T>(check: () => T, instead: T): T {
    if (this.at.source.trusted) return check();
    const { nesting, conditionalDepth } = this;
    const [blocks, enclosing] = [this.blocks.length, this.enclosing.length];
    try {
      return check();
    } catch (error) {
      if (this.bulk.size > MAX_SIZE || this.bulk.height > MAX_HEIGHT) throw error;
      this.globals.diagnostics.report(error);
      Object.assign(this, { nesting, conditionalDepth, isDamaged: true });
      this.blocks.length = blocks;
      this.enclosing.length = enclosing;
      return instead;
    }
  }

  /** An error about a name, unless an earlier one explains it. */
  failOn(name: string, at: Place, reason: string): never {
    return this.excused.has(name) ? failQuietly(at) : fail(at, reason);
  }

  warn(at: Place, reason: string): void {
    if (!at.source.trusted) this.globals.diagnostics.warn(at, reason);
  }

  /** A local that no name leads to. */
  allocate(name: string, type: ValueType, flags: Pick<Local, "readOnly" | "unreadable"> = {}, depth = 0): Local {
    const { readOnly, unreadable } = flags;
    return {
      name,
      type,
      index: this.localCount++,
      reassigned: false,
      needsVariable: false,
      depth,
      readOnly,
      unreadable,
    };
  }

  declare(name: string, type: ValueType, at: Place, flags?: Pick<Local, "readOnly" | "unreadable">): Local {
    if (this.blocks.some((block) => block.has(name))) fail(at, `'${name}' is already declared`);
    if (type.kind === "void") fail(at, `'${name}' cannot be void`);
    const local = this.allocate(name, type, flags, this.depth);
    this.blocks[this.blocks.length - 1].set(name, local);
    return local;
  }

  find(name: string): Local | undefined {
    return this.blocks.find((block) => block.has(name))?.get(name) ?? this.instruction?.implicit(name);
  }

  noteAssignment(local: Local): void {
    if (!this.isConditional && !local.reassigned) this.alwaysAssigned.add(local);
    local.reassigned = true;
    local.needsVariable ||= this.depth > local.depth;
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
