// An instruction's encoding: which bits are fixed, and where each operand's bits lie.

import type { GuestDescription, ImmediateStyle, RegisterField } from "./guest.ts";
import { type Diagnostics, fail, type Place } from "./source.ts";
import type { InstructionSyntax } from "./syntax.ts";

/** `width` bits at `from` in the instruction hold the bits at `to` in the operand. */
export interface Segment {
  readonly from: number;
  readonly to: number;
  readonly width: number;
}

export interface Operand {
  readonly at: Place;
  readonly name: string;
  readonly isRead: boolean;
  readonly register: RegisterField | undefined;
  readonly style: ImmediateStyle;
  readonly segments: Segment[];
}

/** The words for which `(word & mask) === match`, both as signed 32-bit numbers. */
export interface Pattern {
  readonly mask: number;
  readonly match: number;
}

export interface Encoding extends Pattern {
  readonly bytes: number;
  readonly operands: readonly Operand[];
  readonly exclusions: readonly Pattern[];
}

/** A variable that every instruction has. */
export const EFFECTIVE_ADDRESS = "EA";

const MAX_OPERANDS = 32;
/** The search for an overlap takes time that is exponential in their number. */
const MAX_EXCLUSIONS = 8;

const ones = (width: number): number => (2 ** width - 1) | 0;

/** One more than the highest bit of the operand that the instruction holds. */
export const operandWidth = (operand: Operand): number => Math.max(...operand.segments.map((s) => s.to + s.width));

/** A register's number in its file, or an immediate's value. */
export function readOperand(operand: Operand, word: number): number {
  let value = 0;
  for (const { from, to, width } of operand.segments) value |= ((word >>> from) & ones(width)) << to;
  if (operand.register) return value + operand.register.first;
  if (!operand.style.signed) return value >>> 0;
  const unused = 32 - operandWidth(operand);
  return (value << unused) >> unused;
}

/** The instruction bits for an operand. Bits of the value that the encoding lacks are lost. */
export function placeOperand(operand: Operand, value: number): number {
  const field = value - (operand.register?.first ?? 0);
  return operand.segments.reduce((word, { from, to, width }) => word | (((field >> to) & ones(width)) << from), 0);
}

const fits = (pattern: Pattern, word: number): boolean => (word & pattern.mask) === pattern.match;

export function matches(encoding: Encoding, word: number): boolean {
  return fits(encoding, word) && !encoding.exclusions.some((exclusion) => fits(exclusion, word));
}

/** Whether some word fits `pattern` and none of `exclusions`. */
function hasWordOutside(pattern: Pattern, exclusions: readonly Pattern[]): boolean {
  const [first, ...rest] = exclusions.filter(
    (other) => ((other.match ^ pattern.match) & other.mask & pattern.mask) === 0,
  );
  if (!first) return true;
  const free = first.mask & ~pattern.mask;
  if (free === 0) return false;
  const bit = free & -free;
  const mask = pattern.mask | bit;
  return (
    hasWordOutside({ mask, match: pattern.match | (~first.match & bit) }, rest) ||
    hasWordOutside({ mask, match: pattern.match | (first.match & bit) }, [first, ...rest])
  );
}

export function overlaps(a: Encoding, b: Encoding): boolean {
  if (((a.match ^ b.match) & a.mask & b.mask) !== 0) return false;
  return hasWordOutside({ mask: a.mask | b.mask, match: a.match | b.match }, [...a.exclusions, ...b.exclusions]);
}

function declareOperands(syntax: InstructionSyntax, guest: GuestDescription): Operand[] {
  if (syntax.operands.length > MAX_OPERANDS) fail(syntax.at, `an instruction may have ${MAX_OPERANDS} operands`);
  return syntax.operands.flatMap(({ at, name, isRead }, index) => {
    if (syntax.operands.findIndex((other) => other.name === name) < index) fail(at, `'${name}' is listed twice`);
    // These may be listed for the reader's sake, and have no bits.
    if (name === EFFECTIVE_ADDRESS || Object.hasOwn(guest.namedRegisters, name)) return [];
    const register = Object.hasOwn(guest.registerFields, name) ? guest.registerFields[name] : undefined;
    if (isRead && !register) {
      fail(at, `'${name}' is not a register; those are ${Object.keys(guest.registerFields).join(", ")}`);
    }
    return { at, name, isRead, register, style: guest.immediateStyle(name), segments: [] };
  });
}

function placeBits(syntax: InstructionSyntax, operands: readonly Operand[]): Encoding {
  const find = (name: string, at: Place): Operand =>
    operands.find((operand) => operand.name === name) ?? fail(at, `'${name}' is not an operand of ${syntax.name}`);

  let [mask, match, position] = [0, 0, 0];
  for (const part of syntax.encoding.toReversed()) {
    if ("bits" in part) {
      if (!part.bits.startsWith("-")) {
        mask |= ones(part.bits.length) << position;
        match |= Number.parseInt(part.bits, 2) << position;
      }
      position += part.bits.length;
      continue;
    }
    const operand = find(part.field, part.at);
    const whole = operand.register ? [[operand.register.width - 1, 0] as const] : [];
    const ranges = part.ranges.length > 0 ? part.ranges : whole;
    if (ranges.length === 0) fail(part.at, `say which bits of the immediate stand here, as in ${part.field}[11:0]`);
    for (const [high, low] of ranges.toReversed()) {
      const highest = (operand.register?.width ?? 32) - 1;
      if (high < low || high > highest) fail(part.at, `a range runs from high to low, within bits ${highest} to 0`);
      if (operand.segments.some(({ to, width }) => low < to + width && to <= high)) {
        fail(part.at, `some bits of '${part.field}' are placed twice`);
      }
      operand.segments.push({ from: position, to: low, width: high - low + 1 });
      position += high - low + 1;
    }
  }
  if (position !== 16 && position !== 32) fail(syntax.encodingAt, `this encoding has ${position} bits, not 16 or 32`);
  for (const operand of operands) {
    if (operand.segments.length === 0) fail(operand.at, `'${operand.name}' has no place in the encoding`);
  }

  if (syntax.exclusions.length > MAX_EXCLUSIONS) fail(syntax.at, `'where' may exclude ${MAX_EXCLUSIONS} values`);
  const exclusions = syntax.exclusions.map(({ field, value }) => {
    const operand = find(field.text, field);
    return { mask: placeOperand(operand, (operand.register?.first ?? 0) - 1), match: placeOperand(operand, value) };
  });
  return { bytes: position / 8, mask, match, operands, exclusions };
}

/** After an error in the bits it still gives the operands, so that the body can be checked. */
export function buildEncoding(syntax: InstructionSyntax, guest: GuestDescription, diagnostics: Diagnostics): Encoding {
  const operands = declareOperands(syntax, guest);
  const encoding = diagnostics.attempt(() => placeBits(syntax, operands));
  return encoding ?? { bytes: 4, mask: 0, match: 0, operands, exclusions: [] };
}

/** Refuses what the fetcher or the assembler would misread. */
export function checkLengthAndTemplate(syntax: InstructionSyntax, encoding: Encoding, guest: GuestDescription): void {
  const { bytes, mask, match, operands } = encoding;
  if ([match, match | ~mask].some((word) => (guest.instructionBytes?.(word) ?? bytes) !== bytes)) {
    fail(syntax.encodingAt, `the lowest bits of this encoding must mark it as ${8 * bytes} bits long`);
  }
  const { template } = syntax;
  if (!template) return;
  if (/[^ -~]/.test(template.text)) fail(template, "assembly syntax must be printable ASCII");
  const words: readonly string[] = template.text.match(/\w+/g) ?? [];
  const missing = operands.find(({ name, style }) => !style.suffix && !words.includes(name));
  if (missing) fail(template, `this syntax leaves out '${missing.name}'`);
}
