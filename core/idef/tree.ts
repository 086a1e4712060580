// The checked tree: names are resolved, literals folded, and every conversion is explicit. A node's
// type never depends on which values are known at translation time, so both tiers compute alike.

import type { Condition } from "../ir/conditions.ts";
import type { GlobalSlot, Helper, HelperFlags, Op, Type } from "../ir/ir.ts";
import type { RmwOperation } from "../ir/memop.ts";
import type { OpName } from "../ir/ops.ts";
import type { Place } from "./source.ts";
import type { FunctionAttribute } from "./syntax.ts";
import type { ValueType } from "./types.ts";

export interface Local {
  readonly name: string;
  readonly type: ValueType;
  /** Its place in the frame of its function or instruction. */
  readonly index: number;
  /** Assigned somewhere other than where it is declared. */
  reassigned: boolean;
  /** Assigned in a branch or a loop that its declaration is outside of, so that paths with different values meet. */
  needsVariable: boolean;
  /** How many branches and loops enclose its declaration. */
  readonly depth: number;
  /** Why it cannot be assigned, if so. */
  readonly readOnly?: string;
  /** An output register that has not been assigned yet. */
  unreadable?: boolean;
}

export interface MemoryNode {
  readonly kind: "memory";
  readonly type: ValueType;
  readonly address: Node;
  readonly offset: number;
  readonly bytes: number;
  readonly atomic: boolean;
}

type Assignable =
  | { readonly kind: "local"; readonly type: ValueType; readonly local: Local }
  | { readonly kind: "global"; readonly type: ValueType; readonly slot: GlobalSlot }
  | MemoryNode;

export type Update = RmwOperation | "cmpxchg";
export type GuestAccess = "load" | "store" | Update;

type Args = { readonly args: readonly Node[] };

export type Node =
  | Assignable
  | ({ readonly type: ValueType } & (
      | { readonly kind: "const"; readonly value: bigint }
      | { readonly kind: "env" }
      /** `opType` is the type in the op's name, where that is not its result's. */
      | ({ readonly kind: "op"; readonly name: OpName; readonly opType?: Type } & Partial<
          Pick<Op, "params" | "condition">
        > &
          Args)
      | ({ readonly kind: "compare"; readonly condition: Condition } & Args)
      | ({ readonly kind: "and" | "or" | "not" | "unlikely" | "isConstant" } & Args)
      /** The same bits under another type. */
      | ({ readonly kind: "retype" } & Args)
      | ({ readonly kind: "conditional"; readonly pure: boolean } & Args)
      | ({ readonly kind: "assign"; readonly target: Assignable } & Args)
      | ({ readonly kind: "call"; readonly callee: CheckedFunction } & Args)
      | ({ readonly kind: "guestAccess"; readonly access: GuestAccess; readonly bytes: number } & Args)
      | ({ readonly kind: "hostUpdate"; readonly update: Update; readonly target: MemoryNode } & Args)
      | { readonly kind: "fence"; readonly storeLoad: boolean }
      | { readonly kind: "unwind" }
      /** Where the instruction goes when it is done: a guest jump, or back to the dispatcher. */
      | ({ readonly kind: "jump" | "leave" } & Args)
    ));

export const applyOp = (name: OpName, type: ValueType, ...args: Node[]): Node => ({ kind: "op", name, type, args });
export const retype = (node: Node, type: ValueType): Node => ({ kind: "retype", type, args: [node] });

export interface Case {
  readonly values: readonly bigint[];
  readonly body: Step;
}

/** A construct that `break` can leave, with the locals that it assigns. */
export interface Breakable {
  readonly at: Place;
  readonly assigns: Set<Local>;
  hasBreakOrContinue: boolean;
}

export type Step =
  | { readonly kind: "block"; readonly body: readonly Step[] }
  | { readonly kind: "declare"; readonly local: Local; readonly value: Node }
  | { readonly kind: "evaluate"; readonly value: Node }
  | { readonly kind: "if"; readonly test: Node; readonly yes: Step; readonly no: Step | undefined }
  | { readonly kind: "loop"; readonly info: Breakable; readonly test: Node; readonly step?: Node; readonly body: Step }
  | { readonly kind: "switch"; readonly info: Breakable; readonly subject: Node; readonly cases: readonly Case[] }
  | { readonly kind: "return"; readonly value: Node | undefined }
  | { readonly kind: "break" | "continue" };

export interface CheckedFunction {
  readonly name: string;
  readonly attributes: ReadonlySet<FunctionAttribute>;
  readonly params: readonly Local[];
  readonly result: ValueType;
  readonly body: Step | undefined;
  /** How to call it when it is not expanded in place. Its flags are worked out from the body. */
  readonly helper: Helper;
  readonly bulk: Bulk;
}

/** How many nodes a body has once its calls are expanded, and how deep they nest. */
export interface Bulk {
  readonly size: number;
  readonly height: number;
}

export const noEffects = (): HelperFlags => ({
  readsGlobals: false,
  writesGlobals: false,
  sideEffects: false,
  unwinds: false,
});

/** Whether evaluating a node changes nothing and cannot fault, so that it may be evaluated needlessly. */
export function isPure(node: Node): boolean {
  switch (node.kind) {
    case "const":
    case "env":
    case "local":
    case "global":
      return true;
    case "op":
    case "compare":
    case "not":
    case "isConstant":
    case "retype":
    case "conditional":
      return node.args.every(isPure);
    default:
      return false;
  }
}
