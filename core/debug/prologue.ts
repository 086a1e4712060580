// Reads a function from its first instruction up to some point, and says what its frame looks like
// there. So the answer is also right inside a prologue or an epilogue, and in a function with no frame.

import { instructionBytes } from "../riscv/registers.ts";
import { FP, RA, SP, type StackEffect, stackEffect, wordAt } from "./stack-effect.ts";

/** Each offset is from the stack pointer as the function received it, and is missing when not known. */
export interface FrameShape {
  readonly sp?: number;
  /** Where s0 points, while it is a frame pointer. */
  readonly fp?: number;
  readonly savedRa?: number;
  readonly savedFp?: number;
  /** The function has overwritten `ra`. */
  readonly hasChangedRa?: boolean;
}

const plus = (a: number | undefined, b: number | undefined): number | undefined =>
  a === undefined || b === undefined ? undefined : a + b;

/** `constants` holds the registers whose values are known: a large frame's size is built in one. */
function apply(shape: FrameShape, effect: StackEffect, constants: (number | undefined)[]): FrameShape {
  const pointer = (register: number): number | undefined =>
    register === SP ? shape.sp : register === FP ? shape.fp : undefined;
  const write = (rd: number, toStack?: number, constant?: number): FrameShape => {
    if (rd !== 0) constants[rd] = constant;
    if (rd === SP) return { ...shape, sp: toStack };
    if (rd === FP) return { ...shape, fp: toStack };
    return rd === RA ? { ...shape, hasChangedRa: true } : shape;
  };
  switch (effect.kind) {
    case "addImmediate":
      return write(effect.rd, plus(pointer(effect.rs), effect.value), plus(constants[effect.rs], effect.value));
    case "add": {
      const other = constants[effect.other];
      return write(effect.rd, plus(pointer(effect.rs), other === undefined ? undefined : effect.sign * other));
    }
    case "store": {
      const slot = plus(pointer(effect.base), effect.offset);
      if (effect.register === RA && shape.savedRa === undefined && !shape.hasChangedRa)
        return { ...shape, savedRa: slot };
      return effect.register === FP && shape.savedFp === undefined ? { ...shape, savedFp: slot } : shape;
    }
    case "load": {
      const slot = plus(pointer(effect.base), effect.offset);
      if (slot === undefined) return write(effect.register);
      if (effect.register === RA && slot === shape.savedRa)
        return { ...shape, savedRa: undefined, hasChangedRa: false };
      if (effect.register === FP && slot === shape.savedFp) return { ...shape, savedFp: undefined, fp: undefined };
      return write(effect.register);
    }
    case "call":
    case "other":
      return write(effect.rd);
    default:
      return shape;
  }
}

/** The frame just after `code`, which begins at the function's first instruction. */
export function frameAfter(code: Uint8Array): FrameShape {
  const atTargets = new Map<number, FrameShape>();
  const constants: (number | undefined)[] = [0];
  let shape: FrameShape = { sp: 0 };
  // Code after a return that no earlier branch leads to, such as a case of a switch, has the whole frame.
  let body = shape;
  for (let offset = 0; offset < code.length; ) {
    const word = wordAt(code, offset);
    const effect = stackEffect(word);
    const isDirect = effect.kind === "branch" || effect.kind === "jump";
    const isReturn = effect.kind === "indirectJump" && effect.rs === RA;
    if (isDirect && !atTargets.has(offset + effect.offset)) atTargets.set(offset + effect.offset, shape);
    shape = apply(shape, effect, constants);
    if (shape.sp !== 0 && (isDirect || effect.kind === "call" || effect.kind === "indirectJump")) body = shape;
    offset += instructionBytes(word);
    const endsPath = isReturn || effect.kind === "jump" || effect.kind === "indirectJump";
    // After a call that never returns, only the branch's shape is right.
    if (endsPath || effect.kind === "call") shape = atTargets.get(offset) ?? (endsPath ? body : shape);
  }
  return shape;
}
