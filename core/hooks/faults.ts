// What a fault does to a stopped hart: reading its description, and applying it.

import type { HartView } from "../control/hart.ts";
import type { Inspector } from "../control/inspector.ts";
import { littleEndianBigInt } from "../little-endian.ts";
import { CSRS } from "../riscv/csrs.ts";
import { FLOAT_REGISTERS, INTEGER_REGISTERS, instructionBytes } from "../riscv/registers.ts";
import { EXCEPTIONS, INTERRUPTS } from "./catalogue.ts";
import { fieldsOf, type Names, wholeNumber } from "./names.ts";

export const EFFECTS = ["flip", "set", "clear", "write", "skip", "raise"] as const;
const TARGETS = ["reg", "csr", "memory", "physical", "insn"] as const;
/** Registers are numbered x0 to x31, f0 to f31, and then pc. */
const FIRST_FLOAT = 32;
export const PC = 64;

/** One of `EFFECTS`, as `inject` takes it, such as `{ flip: { reg: "a0", bit: 3 } }`. */
type FaultEffect = Partial<Record<(typeof EFFECTS)[number], unknown>>;

type Target =
  | { readonly kind: "reg" | "csr"; readonly number: number }
  | { readonly kind: "memory" | "physical"; readonly address: bigint; readonly size: number }
  | { readonly kind: "insn" };

export interface BitChange {
  readonly kind: "bits";
  readonly target: Target;
  readonly mask: bigint;
  /** What the bits become; with none they are flipped. */
  readonly bits: bigint | undefined;
}

export type Effect =
  | BitChange
  | { readonly kind: "skip"; readonly count: number }
  | { readonly kind: "raise"; readonly cause: bigint; readonly tval: bigint };

/** The bits that a fault changes, once it is known where they are. */
export interface Place {
  /** The physical address of each byte, for a target in memory. */
  readonly bytes?: readonly bigint[];
  read(): bigint;
  write(value: bigint): void;
}

function oneOf<Key extends string>(what: string, given: object, keys: readonly Key[]): Key {
  const present = keys.filter((key) => key in given);
  if (present.length !== 1) throw new RangeError(`${what} needs exactly one of ${keys.join(", ")}`);
  return present[0];
}

function registerNumber(name: unknown, names: Names): number {
  const numbered = (prefix: string): string[] => INTEGER_REGISTERS.map((_, index) => prefix + index);
  const all = [...INTEGER_REGISTERS, ...FLOAT_REGISTERS, ...numbered("x"), ...numbered("f")];
  if (name === "pc") return PC;
  return all.indexOf(names.choice("register", name === "fp" ? "s0" : name, all)) % PC;
}

function readBitChange(verb: string, description: unknown, names: Names): BitChange {
  const amounts = verb === "write" ? ["value"] : ["bit", "mask"];
  const given = fieldsOf(`field of ${verb} named`, description, [...TARGETS, ...amounts, "size"]);
  const kind = oneOf(verb, given, TARGETS);
  const amount = oneOf(verb, given, amounts);
  const value = amount === "bit" ? 1n << BigInt(wholeNumber("bit", given.bit, 0, 63)) : names.address(given[amount]);
  const neededBytes = verb === "write" ? 8 : Math.ceil(value.toString(2).length / 8);
  const size = wholeNumber("size", given.size ?? neededBytes, verb === "write" ? 1 : neededBytes, 8);
  const mask = verb === "write" ? (1n << BigInt(8 * size)) - 1n : value;
  const bits = verb === "flip" ? undefined : verb === "clear" ? 0n : value & mask;
  let target: Target = { kind: "insn" };
  if (kind === "reg") target = { kind, number: registerNumber(given.reg, names) };
  else if (kind === "csr") target = { kind, number: CSRS.get(names.choice("CSR", given.csr, [...CSRS.keys()])) ?? 0 };
  else if (kind !== "insn") target = { kind, address: names.address(given[kind]), size };
  else if (verb !== "write" && mask >> 32n) throw new RangeError("an instruction has no bits above 31");
  return { kind: "bits", target, mask, bits };
}

function readRaise(description: unknown, names: Names): Effect {
  const raised = fieldsOf("field of raise named", description, ["exception", "interrupt", "tval"]);
  const kind = oneOf("raise", raised, ["exception", "interrupt"]);
  const known = kind === "exception" ? EXCEPTIONS : INTERRUPTS;
  const given = raised[kind];
  const code = typeof given === "string" ? names.numberOf(kind, given, known) : wholeNumber(kind, given, 0, 63);
  const cause = BigInt(code) | (kind === "interrupt" ? 1n << 63n : 0n);
  return { kind: "raise", cause, tval: names.address(raised.tval ?? 0) };
}

export function readEffect(given: FaultEffect, names: Names): Effect {
  const verb = oneOf("a fault", given, EFFECTS);
  if (verb === "skip")
    return { kind: "skip", count: given.skip === true ? 1 : wholeNumber("skip", given.skip, 1, 4096) };
  return verb === "raise" ? readRaise(given.raise, names) : readBitChange(verb, given[verb], names);
}

const lengthAt = (hart: HartView, pc: bigint): number => instructionBytes(hart.read(pc, 1)[0]);

function registerPlace(hart: HartView, number: number): Place {
  if (number < FIRST_FLOAT)
    return { read: () => hart.register(number), write: (value) => hart.setRegister(number, value) };
  if (number < PC)
    return {
      read: () => hart.floatRegister(number - FIRST_FLOAT),
      write: (value) => hart.setFloatRegister(number - FIRST_FLOAT, value),
    };
  return { read: () => hart.pc, write: (value) => void Object.assign(hart, { pc: value }) };
}

export function locate({ memory }: Inspector, hart: HartView, target: Target): Place {
  if (target.kind === "reg") return registerPlace(hart, target.number);
  if (target.kind === "csr")
    return { read: () => hart.csr(target.number), write: (value) => hart.setCsr(target.number, value) };
  const { address, size } = "address" in target ? target : { address: hart.pc, size: lengthAt(hart, hart.pc) };
  // Throws for an address that is not mapped.
  if (target.kind !== "physical") hart.read(address, size);
  const bytes = Array.from({ length: size }, (_, index) => address + BigInt(index)).map((each) =>
    target.kind === "physical" ? each : (hart.translate(each) ?? 0n),
  );
  return {
    bytes,
    read: () => littleEndianBigInt(Uint8Array.from(bytes, (each) => memory.read(each, 1)[0])),
    write(value) {
      for (const [index, each] of bytes.entries()) {
        const byte = Number((value >> BigInt(8 * index)) & 0xffn);
        // Other harts may be writing the bytes beside it.
        if (memory.read(each, 1)[0] !== byte) memory.write(each, Uint8Array.of(byte));
      }
    },
  };
}

export function changeBits(place: Place, { mask, bits }: Pick<BitChange, "mask" | "bits">): void {
  const old = place.read();
  place.write((old & ~mask) | (bits ?? ~old & mask));
}

export function applyEffect(inspector: Inspector, hart: HartView, effect: Effect): void {
  if (effect.kind === "bits") changeBits(locate(inspector, hart, effect.target), effect);
  else if (effect.kind === "raise") hart.trap(effect.cause, effect.tval);
  else for (let left = effect.count; left > 0; left--) hart.pc += BigInt(lengthAt(hart, hart.pc));
}
