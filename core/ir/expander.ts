// What an expansion is, and the emitter that it is written with.

import type { IrBuilder } from "./builder.ts";
import type { Condition } from "./conditions.ts";
import { constant, NONE, newOp, type Op, type Type, type Value } from "./ir.ts";
import { entryOf, type OpName, slotType } from "./ops.ts";

/** A number stands for a constant of the type that the op wants there. */
export type Input = Value | number | bigint;

/** Emits other ops in the place of `op`, and gives the value of each of its outputs. */
export type Expansion = (emit: Expander, ins: readonly Value[], op: Op) => Value | readonly Value[];

/** Gives nothing for an op that the back end has. */
export type FindExpansion = (op: Op) => Expansion | undefined;

/** Emits ops of one type, and expands those in turn. */
export class Expander {
  readonly builder: IrBuilder;
  readonly type: Type;
  private readonly find: FindExpansion;

  constructor(builder: IrBuilder, type: Type, find: FindExpansion) {
    this.builder = builder;
    this.type = type;
    this.find = find;
  }

  as(type: Type): Expander {
    return new Expander(this.builder, type, this.find);
  }

  op(name: OpName, ...inputs: Input[]): Value {
    return this.with(name, inputs, NONE);
  }

  with(name: OpName, inputs: readonly Input[], params: readonly number[], condition?: Condition): Value {
    const { type } = this;
    const info = entryOf(name);
    const ins = inputs.map((input, index) =>
      typeof input === "object" ? input : constant(slotType(info.ins[index], type), input),
    );
    const op = newOp(info, type, NONE, ins, params, condition);
    const expanded = this.find(op)?.(this, ins, op) ?? this.builder.compute(name, type, ins, params, condition);
    return "kind" in expanded ? expanded : expanded[0];
  }
}
