// What the op table says about one op.

import type { Condition } from "./conditions.ts";

export type Type = "i32" | "i64" | "v128";

/** An operand's type: `T` is the type in the op's name. */
export type Slot = "T" | Type;

export interface Evaluation {
  readonly bits: number;
  readonly params: readonly number[];
  readonly condition: Condition | undefined;
}

export interface OpInfo {
  readonly outs: readonly Slot[];
  readonly ins: readonly Slot[];
  readonly params?: readonly string[];
  /** The types that the op exists for. An op with none has no suffix in the text form. */
  readonly types: readonly Type[];
  readonly hasCondition?: boolean;
  readonly commutative?: boolean;
  /** The result of a pure op, from unsigned inputs. The caller cuts it to the output's width, or into two outputs. */
  readonly evaluate?: (ins: readonly bigint[], context: Evaluation) => bigint;
  /** A `branch` may fall through to the next op; a `jump` and an `exit` never do. */
  readonly flow?: "label" | "branch" | "jump" | "exit";
  /** Kept even when its result is unused. */
  readonly sideEffects?: boolean;
  /** May leave the function, so every global must be in memory first. */
  readonly mayExit?: boolean;
  /** Runs other guest code, which may assign any global. */
  readonly clobbers?: boolean;
  readonly access?: { readonly bytes: number | "T"; readonly signed: boolean };
}

export const BOTH: readonly Type[] = ["i32", "i64"];
export const NARROW: readonly Type[] = ["i32"];
export const WIDE: readonly Type[] = ["i64"];
export const UNTYPED: readonly Type[] = [];
