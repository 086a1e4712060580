// The data of the intermediate representation: values, ops and functions. It knows no guest.

import type { Condition } from "./conditions.ts";
import type { Type } from "./op-info.ts";
import { entryOf, type OpEntry, type OpName } from "./ops.ts";

export type { Type };

/** `value` is always the unsigned form. */
export interface Constant {
  readonly kind: "const";
  readonly type: Type;
  readonly value: bigint;
}

/** A temp dies with its basic block, a local with its function; a global outlives both. */
export interface Variable {
  kind: "temp" | "local" | "global";
  readonly type: Type;
  /** The index in its function's `variables`. */
  readonly id: number;
  readonly name: string;
  /** Where a global lives, as an offset from `env`. A global with no offset is passed as a parameter. */
  readonly offset: number | undefined;
}

export type Value = Constant | Variable;
export type Label = number;

export interface GlobalSlot {
  readonly name: string;
  readonly type: Type;
  readonly offset: number;
}

/** What a call may do. Whatever writes globals or unwinds also reads them. */
export interface HelperFlags {
  readsGlobals: boolean;
  writesGlobals: boolean;
  /** Without side effects, a call whose result is unused is dropped. */
  sideEffects: boolean;
  /** The callee may abandon the current instruction, and its caller must then do the same. */
  unwinds: boolean;
}

export interface Helper extends Readonly<HelperFlags> {
  readonly name: string;
  readonly params: readonly Type[];
  readonly result: Type | undefined;
  /** Called through the function table: the first argument is the slot, and is not passed on. */
  readonly indirect?: boolean;
}

export interface Op {
  readonly name: OpName;
  readonly info: OpEntry;
  readonly type: Type;
  outs: readonly Variable[];
  ins: readonly Value[];
  /** Operands fixed at translation time, as the op's table entry names them. */
  readonly params: readonly number[];
  readonly condition: Condition | undefined;
  readonly labels: readonly Label[];
  readonly helper: Helper | undefined;
}

export interface IrFunction {
  readonly name: string;
  readonly params: readonly Variable[];
  readonly result: Type | undefined;
  readonly variables: readonly Variable[];
  readonly ops: readonly Op[];
}

export const NONE: readonly never[] = [];

export const bitsOf = (type: Type): number => (type === "i32" ? 32 : type === "i64" ? 64 : 128);

/** Constants and variables are made here alike, so that the engine sees one shape of object. */
function newValue(
  kind: Value["kind"],
  type: Type,
  id: number,
  name: string,
  offset: number | undefined,
  value: bigint,
) {
  return { kind, type, id, name, offset, value };
}

export const newVariable = (kind: Variable["kind"], type: Type, id: number, name: string, offset?: number): Variable =>
  newValue(kind, type, id, name, offset, 0n) as Variable;

export function constant(type: Type, value: bigint | number): Constant {
  const wide = typeof value === "bigint" ? value : BigInt(value);
  const cut = type === "i64" ? BigInt.asUintN(64, wide) : BigInt.asUintN(bitsOf(type), wide);
  return newValue("const", type, -1, "", undefined, cut) as Constant;
}

export const i32 = (value: bigint | number): Constant => constant("i32", value);
export const i64 = (value: bigint | number): Constant => constant("i64", value);

/** For the paths that make most ops; `makeOp` reads better. */
export function newOp(
  info: OpEntry,
  type: Type,
  outs: Op["outs"],
  ins: Op["ins"],
  params: Op["params"] = NONE,
  condition: Op["condition"] = undefined,
  labels: Op["labels"] = NONE,
  helper: Op["helper"] = undefined,
): Op {
  return { name: info.name, info, type, outs, ins, params, condition, labels, helper };
}

export function makeOp(name: OpName, type: Type, parts: Partial<Omit<Op, "name" | "info" | "type">> = {}): Op {
  const { outs = NONE, ins = NONE, params, condition, labels, helper } = parts;
  return newOp(entryOf(name), type, outs, ins, params, condition, labels, helper);
}

export const withOperands = (op: Op, outs: Op["outs"], ins: Op["ins"]): Op =>
  newOp(op.info, op.type, outs, ins, op.params, op.condition, op.labels, op.helper);

const MOV = entryOf("mov");
export const move = (to: Variable, from: Value): Op => newOp(MOV, to.type, [to], [from]);

/** Whether a variable is a global with a home in memory, so that it has to be loaded and stored. */
export const livesInMemory = (value: Value): value is Variable & { offset: number } =>
  value.kind === "global" && value.offset !== undefined;
