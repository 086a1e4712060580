// The language's types, and the rule that picks the type of an operation.

import type { Type } from "../ir/ir.ts";

export interface IntType {
  readonly kind: "int";
  readonly bits: 1 | 8 | 16 | 32 | 64;
  readonly signed: boolean;
}

export interface FloatType {
  readonly kind: "float";
  readonly bits: 32 | 64;
}

export interface VectorType {
  readonly kind: "vector";
  readonly bits: 64 | 128;
  readonly lane: IntType;
}

/** The address of a record in host memory. */
interface StructType {
  readonly kind: "struct";
  readonly name: string;
}

/** A literal is an exact integer that takes its type from where it is used. */
export type ValueType =
  IntType | FloatType | VectorType | StructType | { readonly kind: "literal" } | { readonly kind: "void" };

const INT_TYPES = new Map<number, IntType>();

/** Equal integer types are the same object. */
export function intType(bits: IntType["bits"], signed: boolean): IntType {
  const key = signed ? -bits : bits;
  const type = INT_TYPES.get(key) ?? { kind: "int", bits, signed };
  INT_TYPES.set(key, type);
  return type;
}

export const vectorType = (lane: IntType, bits: VectorType["bits"]): VectorType => ({ kind: "vector", bits, lane });

export const BOOL = intType(1, false);
export const INT32 = intType(32, true);
export const UINT32 = intType(32, false);
export const INT64 = intType(64, true);
export const UINT64 = intType(64, false);
export const FLOAT: FloatType = { kind: "float", bits: 32 };
export const DOUBLE: FloatType = { kind: "float", bits: 64 };
export const LITERAL: ValueType = { kind: "literal" };
export const VOID: ValueType = { kind: "void" };

function namedTypes(): Map<string, ValueType> {
  const types = new Map<string, ValueType>([
    ["void", VOID],
    ["bool", BOOL],
    ["float", FLOAT],
    ["double", DOUBLE],
    ["signed", INT32],
    ["unsigned", UINT32],
  ]);
  for (const bits of [8, 16, 32, 64] as const) {
    types.set(`int${bits}_t`, intType(bits, true)).set(`uint${bits}_t`, intType(bits, false));
    types.set(`size${bits / 8}s_t`, intType(bits, true)).set(`size${bits / 8}u_t`, intType(bits, false));
    for (const lane of [intType(bits, true), intType(bits, false)]) {
      for (const type of [vectorType(lane, 64), vectorType(lane, 128)]) types.set(typeName(type), type);
    }
  }
  for (const name of ["int", "long", "long int", "long long", "long long int"]) {
    const bits = name === "int" ? 32 : 64;
    types.set(name, intType(bits, true)).set(`signed ${name}`, intType(bits, true));
    types.set(`unsigned ${name}`, intType(bits, false));
  }
  return types;
}

export const NAMED_TYPES: ReadonlyMap<string, ValueType> = namedTypes();

export function typeName(type: ValueType): string {
  if (type.kind === "int") return type === BOOL ? "bool" : `${type.signed ? "" : "u"}int${type.bits}_t`;
  if (type.kind === "vector") return typeName(type.lane).replace("_t", `x${type.bits / type.lane.bits}_t`);
  if (type.kind === "float") return type === FLOAT ? "float" : "double";
  return type.kind === "struct" ? type.name : type.kind;
}

/** A narrow value is held in an i32, already extended, and a floating-point one as its bits. */
export const irType = (type: ValueType): Type =>
  type.kind === "vector" ? "v128" : "bits" in type && type.bits === 64 ? "i64" : "i32";

export const promote = (type: IntType): IntType => (type.bits < 32 ? intType(32, type.signed) : type);

/** The wider width of the two, and signed if either is. */
export function commonType(a: IntType, b: IntType): IntType {
  return intType(a.bits === 64 || b.bits === 64 ? 64 : 32, a.signed || b.signed);
}

/** The type that a literal takes beside an operand of type `other`: that type, widened if it must be. */
export function literalTypeBeside(value: bigint, other: IntType): IntType {
  const fits32 = value >= -(1n << 31n) && value < 1n << 32n;
  return fits32 ? promote(other) : intType(64, other.signed);
}

/** The type of a literal with no other operand to follow. */
export const literalTypeAlone = (value: bigint): IntType => (value < 0n ? INT64 : UINT64);

export function wrap(value: bigint, type: IntType): bigint {
  if (type === BOOL) return value === 0n ? 0n : 1n;
  return type.signed ? BigInt.asIntN(type.bits, value) : BigInt.asUintN(type.bits, value);
}
