// The state of lowering one body: where its locals are, and which of them are known at translation time.

import type { IrBuilder } from "../ir/builder.ts";
import { type Constant, constant, type GlobalSlot, type Label, type Value, type Variable } from "../ir/ir.ts";
import type { CheckedFunction, GuestAccess, Local } from "./tree.ts";
import { irType } from "./types.ts";

/** What differs between lowering for a TB, for the interpreter and for a plain function. */
export interface LoweringTarget {
  readonly builder: IrBuilder;
  /** The value of a global that cannot change while this code runs. */
  knownGlobal?(slot: GlobalSlot): Constant | undefined;
  /** Emits a probe. Its arguments cost nothing unless `args` is called. */
  probe?(probe: CheckedFunction, args: () => Value[]): void;
  /** Wraps a guest access, which `perform` emits. */
  guestAccess?(access: AccessInfo, perform: () => Value | undefined): Value | undefined;
}

export interface AccessInfo {
  readonly access: GuestAccess;
  readonly bytes: number;
  readonly address: Value;
  readonly values: readonly Value[];
}

/** What lasts across the functions expanded into one instruction or function. */
export interface Lowering {
  readonly target: LoweringTarget;
  /** Callees that unwind do not make this code unwind. */
  readonly catches: boolean;
  /** Only an instruction's loops are unrolled: in the runtime that would cost start-up time for little. */
  readonly unrolls: boolean;
  /** How many ops the builder had emitted when this began. */
  readonly firstOp: number;
  /** Something has been changed, so starting the instruction again would repeat it. */
  hasChangedState: boolean;
  /** Called at the start of each turn of a user's loop. */
  countTurn?(isUnrolled: boolean): void;
  /** Ends an instruction. `isLast` says that nothing else in its body is left to run. */
  exit?(kind: "jump" | "leave", address: Value, isLast: boolean): void;
}

interface Binding {
  /** What reading the local gives: its variable, or a value that it is known to hold. */
  value: Value;
  variable: Variable | undefined;
  /** How many run-time conditions enclosed its declaration. */
  readonly depth: number;
}

interface Targets {
  readonly breakTo: Label;
  readonly continueTo: Label | undefined;
}

export class Frame {
  readonly lowering: Lowering;
  readonly builder: IrBuilder;
  readonly enclosing: Targets[] = [];
  /** Called for a `return`. */
  readonly onReturn: (value: Value | undefined) => void;
  private readonly bindings: Binding[] = [];
  private depth = 0;

  constructor(lowering: Lowering, onReturn: Frame["onReturn"] = () => {}) {
    this.lowering = lowering;
    this.builder = lowering.target.builder;
    this.onReturn = onReturn;
  }

  /** Binds a local to a value that nothing will change while the body runs. */
  alias(local: Local, value: Value): void {
    if (local.needsVariable) this.declare(local, value);
    else this.bindings[local.index] = { value, variable: undefined, depth: this.depth };
  }

  declare(local: Local, value: Value | undefined): void {
    if (!local.needsVariable) {
      this.alias(local, value ? this.builder.snapshot(value) : constant(irType(local.type), 0n));
      return;
    }
    const variable = this.builder.local(irType(local.type));
    this.bindings[local.index] = { value: variable, variable, depth: this.depth };
    if (value) this.assign(local, value);
  }

  read(local: Local): Value {
    return this.bindings[local.index].value;
  }

  assign(local: Local, value: Value): void {
    const binding = this.bindings[local.index];
    if (!binding.variable) {
      binding.value = this.builder.snapshot(value);
      return;
    }
    this.builder.mov(binding.variable, value);
    binding.value = value.kind === "const" && binding.depth === this.depth ? value : binding.variable;
  }

  /** Drops what is known about locals, where paths that assign them meet. */
  forget(locals: Iterable<Local>): void {
    for (const local of locals) {
      const binding: Binding | undefined = this.bindings[local.index];
      if (binding?.variable) binding.value = binding.variable;
    }
  }

  /** Lowers code that runs only under a condition that is not known until run time. */
  conditionally(lower: () => void): void {
    this.depth++;
    if (this.builder.reachable) lower();
    this.depth--;
  }
}
