// The tree that the parser builds: what was written, before names and types are resolved.

import type { Token } from "./lexer.ts";
import type { Place } from "./source.ts";
import type { ValueType } from "./types.ts";

export type Expression = { readonly at: Place } & (
  | { readonly kind: "number"; readonly value: bigint; readonly type: ValueType }
  | { readonly kind: "name"; readonly name: string }
  | { readonly kind: "unary"; readonly operator: string; readonly operand: Expression }
  | { readonly kind: "binary"; readonly operator: string; readonly left: Expression; readonly right: Expression }
  | { readonly kind: "conditional"; readonly test: Expression; readonly yes: Expression; readonly no: Expression }
  | { readonly kind: "assign"; readonly target: Expression; readonly value: Expression }
  | { readonly kind: "cast"; readonly type: ValueType; readonly operand: Expression }
  | { readonly kind: "call"; readonly name: string; readonly args: readonly Expression[] }
  | { readonly kind: "member"; readonly object: Expression; readonly name: string }
  | { readonly kind: "index"; readonly array: Expression; readonly index: Expression }
);

export interface SwitchCase {
  /** Empty for `default`. */
  readonly values: readonly Expression[];
  readonly body: Statement;
}

export type Statement = { readonly at: Place } & (
  | { readonly kind: "block"; readonly body: readonly Statement[]; readonly ownScope: boolean }
  | { readonly kind: "declare"; readonly type: ValueType; readonly name: string; readonly value?: Expression }
  | { readonly kind: "expression"; readonly value: Expression }
  | { readonly kind: "if"; readonly test: Expression; readonly yes: Statement; readonly no?: Statement }
  | { readonly kind: "loop"; readonly test?: Expression; readonly step?: Expression; readonly body: Statement }
  | { readonly kind: "switch"; readonly subject: Expression; readonly cases: readonly SwitchCase[] }
  | { readonly kind: "return"; readonly value?: Expression }
  | { readonly kind: "break" | "continue" }
  /** Could not be parsed. It may have declared or assigned any of the names in it. */
  | { readonly kind: "broken"; readonly names: readonly string[] }
);

export const FUNCTION_ATTRIBUTES = [
  "inline", // expanded at every call
  "foldable", // expanded where its first argument is known at translation time, and called elsewhere
  "public", // users' definitions may call it
  "export", // the host may call it
  "extern", // supplied by the host
  "indirect", // its first argument is a slot of the function table
  "probe", // a point that hooks attach to
  "unwinds", // a declared function that may abandon the instruction
  "catches", // goes on when a callee unwinds
] as const;
export type FunctionAttribute = (typeof FUNCTION_ATTRIBUTES)[number];

interface Parameter {
  readonly at: Place;
  readonly name: string;
  readonly type: ValueType;
}

export interface FunctionSyntax {
  readonly kind: "function";
  readonly at: Place;
  readonly name: string;
  readonly attributes: ReadonlySet<FunctionAttribute>;
  readonly result: ValueType;
  readonly params: readonly Parameter[];
  readonly body: Statement | undefined;
}

export interface ConstantSyntax {
  readonly kind: "constant";
  readonly at: Place;
  readonly name: string;
  readonly value: Expression;
}

/** Fixed bits (`-` is a bit that is ignored), or a field with the ranges of its value that stand here. */
export type EncodingPart =
  | { readonly at: Place; readonly bits: string }
  | { readonly at: Place; readonly field: string; readonly ranges: readonly (readonly [number, number])[] };

export interface InstructionSyntax {
  readonly kind: "instruction";
  readonly at: Place;
  readonly name: string;
  readonly operands: readonly { readonly at: Place; readonly name: string; readonly isRead: boolean }[];
  readonly encodingAt: Place;
  readonly encoding: readonly EncodingPart[];
  /** Field values that the encoding reserves. */
  readonly exclusions: readonly { readonly field: Token; readonly value: number }[];
  readonly template: Token | undefined;
  readonly body: Statement;
}

export interface Setting {
  readonly at: Place;
  readonly name: string;
  readonly value: Expression;
}

/** An example of an instruction, for `isa status` to run. */
export interface TestSyntax {
  readonly kind: "test";
  readonly at: Place;
  readonly name: string;
  readonly before: readonly Setting[];
  readonly after: readonly Setting[];
}

/** A declaration that could not be parsed, with a guess at what it was. */
export interface BrokenSyntax {
  readonly kind: "broken";
  readonly at: Place;
  readonly name: string;
  readonly was: "instruction" | "function" | "constant" | "test";
}

export type Declaration = FunctionSyntax | ConstantSyntax | InstructionSyntax | TestSyntax | BrokenSyntax;
