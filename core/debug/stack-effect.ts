// Decodes just what unwinding needs of an instruction: how it moves pointers and control. The full
// decoder would cost every thread that takes a backtrace the parsing of all definitions.

export const [RA, SP, FP] = [1, 2, 8];

export type StackEffect =
  | { readonly kind: "addImmediate"; readonly rd: number; readonly rs: number; readonly value: number }
  | { readonly kind: "add"; readonly rd: number; readonly rs: number; readonly other: number; readonly sign: number }
  | { readonly kind: "load" | "store"; readonly register: number; readonly base: number; readonly offset: number }
  | { readonly kind: "branch" | "jump"; readonly offset: number }
  /** Only a direct call has an offset. */
  | { readonly kind: "call"; readonly rd: number; readonly offset?: number }
  | { readonly kind: "indirectJump"; readonly rs: number }
  /** Anything else. `rd` is 0 when no integer register is written. */
  | { readonly kind: "other"; readonly rd: number };

/** Past the end of `code` it reads zeros. */
export const wordAt = (code: Uint8Array, offset: number): number =>
  code[offset] | (code[offset + 1] << 8) | (code[offset + 2] << 16) | (code[offset + 3] << 24);

/** The bits of `word` from `high` down to `low`, moved so that the lowest is bit `to`. */
const bits = (word: number, high: number, low: number, to = 0): number =>
  ((word >>> low) & ((1 << (high - low + 1)) - 1)) << to;
const signed = (value: number, width: number): number => (value << (32 - width)) >> (32 - width);
const writes = (rd: number): StackEffect => ({ kind: "other", rd });
const addImmediate = (rd: number, rs: number, value: number): StackEffect => ({ kind: "addImmediate", rd, rs, value });

const OPCODE = {
  LOAD: 0x03,
  OP_IMM: 0x13,
  AUIPC: 0x17,
  OP_IMM_32: 0x1b,
  STORE: 0x23,
  AMO: 0x2f,
  OP: 0x33,
  LUI: 0x37,
  OP_32: 0x3b,
  BRANCH: 0x63,
  JALR: 0x67,
  JAL: 0x6f,
  SYSTEM: 0x73,
} as const;
const DOUBLEWORD = 3;
const [SRET, MRET] = [0x10200073, 0x30200073];

function fullEffect(word: number): StackEffect {
  const [rd, funct3, rs, rs2] = [bits(word, 11, 7), bits(word, 14, 12), bits(word, 19, 15), bits(word, 24, 20)];
  switch (word & 0x7f) {
    case OPCODE.OP_IMM:
    case OPCODE.OP_IMM_32:
      return funct3 === 0 ? addImmediate(rd, rs, word >> 20) : writes(rd);
    case OPCODE.LUI:
      return addImmediate(rd, 0, word & ~0xfff);
    case OPCODE.OP: {
      const isAddOrSub = funct3 === 0 && (bits(word, 31, 25) & ~0x20) === 0;
      return isAddOrSub ? { kind: "add", rd, rs, other: rs2, sign: bits(word, 30, 30) ? -1 : 1 } : writes(rd);
    }
    case OPCODE.LOAD:
      return funct3 === DOUBLEWORD ? { kind: "load", register: rd, base: rs, offset: word >> 20 } : writes(rd);
    case OPCODE.STORE: {
      const offset = ((word >> 25) << 5) | rd;
      return funct3 === DOUBLEWORD ? { kind: "store", register: rs2, base: rs, offset } : writes(0);
    }
    case OPCODE.BRANCH: {
      const offset = bits(word, 31, 31, 12) | bits(word, 7, 7, 11) | bits(word, 30, 25, 5) | bits(word, 11, 8, 1);
      return { kind: "branch", offset: signed(offset, 13) };
    }
    case OPCODE.JAL: {
      const raw = bits(word, 31, 31, 20) | bits(word, 19, 12, 12) | bits(word, 20, 20, 11) | bits(word, 30, 21, 1);
      return rd === 0 ? { kind: "jump", offset: signed(raw, 21) } : { kind: "call", rd, offset: signed(raw, 21) };
    }
    case OPCODE.JALR:
      return rd === 0 ? { kind: "indirectJump", rs } : { kind: "call", rd };
    case OPCODE.SYSTEM:
      return word === SRET || word === MRET ? { kind: "indirectJump", rs: RA } : writes(rd);
    case OPCODE.AUIPC:
    case OPCODE.AMO:
    case OPCODE.OP_32:
      return writes(rd);
    default:
      return writes(0);
  }
}

function compressedEffect(word: number): StackEffect {
  const [rd, rs2] = [bits(word, 11, 7), bits(word, 6, 2)];
  const [high, low] = [8 + bits(word, 9, 7), 8 + bits(word, 4, 2)];
  const small = signed(bits(word, 12, 12, 5) | rs2, 6);
  // The quadrant, and then funct3.
  switch (bits(word, 1, 0, 3) | bits(word, 15, 13)) {
    case 0o00:
      return addImmediate(
        low,
        SP,
        bits(word, 12, 11, 4) | bits(word, 10, 7, 6) | bits(word, 6, 6, 2) | bits(word, 5, 5, 3),
      );
    case 0o02:
    case 0o03:
      return writes(low);
    case 0o10:
    case 0o11:
      return addImmediate(rd, rd, small);
    case 0o12:
      return addImmediate(rd, 0, small);
    case 0o13: {
      if (rd !== SP) return addImmediate(rd, 0, small << 12);
      const upper = bits(word, 12, 12, 9) | bits(word, 4, 3, 7) | bits(word, 5, 5, 6);
      return addImmediate(SP, SP, signed(upper | bits(word, 2, 2, 5) | bits(word, 6, 6, 4), 10));
    }
    case 0o14:
      return writes(high);
    case 0o15: {
      const upper = bits(word, 12, 12, 11) | bits(word, 8, 8, 10) | bits(word, 10, 9, 8) | bits(word, 6, 6, 7);
      const lower = bits(word, 7, 7, 6) | bits(word, 2, 2, 5) | bits(word, 11, 11, 4) | bits(word, 5, 3, 1);
      return { kind: "jump", offset: signed(upper | lower, 12) };
    }
    case 0o16:
    case 0o17: {
      const upper = bits(word, 12, 12, 8) | bits(word, 6, 5, 6) | bits(word, 2, 2, 5);
      return { kind: "branch", offset: signed(upper | bits(word, 11, 10, 3) | bits(word, 4, 3, 1), 9) };
    }
    case 0o20:
    case 0o22:
      return writes(rd);
    case 0o23: {
      const offset = bits(word, 4, 2, 6) | bits(word, 12, 12, 5) | bits(word, 6, 5, 3);
      return { kind: "load", register: rd, base: SP, offset };
    }
    case 0o24: {
      const addsOrLinks = bits(word, 12, 12) === 1;
      if (rs2 !== 0) return addsOrLinks ? { kind: "add", rd, rs: rd, other: rs2, sign: 1 } : addImmediate(rd, rs2, 0);
      if (rd === 0) return writes(0);
      return addsOrLinks ? { kind: "call", rd: RA } : { kind: "indirectJump", rs: rd };
    }
    case 0o27:
      return { kind: "store", register: rs2, base: SP, offset: bits(word, 9, 7, 6) | bits(word, 12, 10, 3) };
    default:
      return writes(0);
  }
}

export const stackEffect = (word: number): StackEffect =>
  (word & 3) === 3 ? fullEffect(word) : compressedEffect(word);

/** How far an `auipc` and the `jalr` after it lead from the `auipc`, if the two words are such a pair. */
export function farCallOffset(first: number, second: number): number | undefined {
  const isPair =
    (first & 0x7f) === OPCODE.AUIPC && (second & 0x7f) === OPCODE.JALR && bits(first, 11, 7) === bits(second, 19, 15);
  return isPair ? (first & ~0xfff) + (second >> 20) : undefined;
}
