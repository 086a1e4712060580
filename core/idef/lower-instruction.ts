// Lowers one instruction, with its word as a constant for a TB or as a run-time value for the
// interpreter. Registers are written only once the body is done, so a fault leaves them untouched.

import type { IrBuilder } from "../ir/builder.ts";
import { bitsOf, constant, i32, move, type Value, type Variable } from "../ir/ir.ts";
import type { RegisterUse } from "./check-instruction.ts";
import { type Operand, operandWidth, readOperand } from "./encoding.ts";
import { Frame, type Lowering, type LoweringTarget } from "./frame.ts";
import type { RegisterFile } from "./guest.ts";
import { expandCall, StatementLowerer, startLowering } from "./lower-statement.ts";
import type { Instruction } from "./program.ts";
import { fail } from "./source.ts";
import { irType } from "./types.ts";

/** All the loops of one run of a user's instruction may take this many turns, so that none can hang a hart. */
const MAX_TURNS = 1 << 16;
/** The interpreter holds every instruction in one Wasm function, and engines limit a function's size and locals. */
const MAX_USER_OPS = 50_000;
const userOpsIn = new WeakMap<IrBuilder, number>();

export type ExitKind = "jump" | "leave";

export interface InstructionSite {
  readonly pc: Value;
  readonly word: Value;
  /** Called on each path that completes the instruction, while its registers are still unwritten. */
  beforeCommit?(kind: ExitKind | "next", address: Value): void;
  /** Ends a path that does not go on to the next instruction. */
  exit(kind: ExitKind, address: Value): void;
}

function operandValue(builder: IrBuilder, operand: Operand, word: Value): Value {
  if (word.kind === "const") return i32(readOperand(operand, Number(word.value)));
  const top = operandWidth(operand);
  let value: Value = i32(0);
  for (const { from, to, width } of operand.segments) {
    const holdsSign = !operand.register && operand.style.signed && to + width === top;
    const bits = builder.compute(holdsSign ? "sextract" : "extract", "i32", [word], [from, width]);
    value = builder.binary("or", value, builder.binary("shl", bits, i32(to)));
  }
  return builder.binary("add", value, i32(operand.register?.first ?? 0));
}

interface RegisterAccess {
  read(): Value;
  write(value: Value): void;
}

/** In a TB the register is known, and is a global. */
function knownRegister(builder: IrBuilder, file: RegisterFile, index: number): RegisterAccess {
  const type = irType(file.type);
  if (index === file.zero) return { read: () => constant(type, 0), write: () => {} };
  const offset = file.offset + (index * bitsOf(type)) / 8;
  const global = builder.global({ name: `${file.prefix}${index}`, type, offset });
  return { read: () => global, write: (value) => builder.mov(global, value) };
}

function indexedRegister(builder: IrBuilder, file: RegisterFile, index: Value): RegisterAccess {
  const type = irType(file.type);
  const bytes = bitsOf(type) / 8;
  const address = builder.binary("add", builder.env, builder.binary("shl", index, i32(Math.log2(bytes))));
  return {
    read: () => builder.compute("ld", type, [address], [file.offset]),
    write(value) {
      builder.perform("st", [value, address], [file.offset]);
      // Cheaper than testing the index first.
      if (file.zero !== undefined)
        builder.perform("st", [constant(type, 0), builder.env], [file.offset + file.zero * bytes]);
    },
  };
}

function registerAt(builder: IrBuilder, file: RegisterFile, index: Value, isKnown: boolean): RegisterAccess {
  if (isKnown && index.kind === "const") return knownRegister(builder, file, Number(index.value));
  return indexedRegister(builder, file, index);
}

function registerAccess(builder: IrBuilder, { file, selector }: RegisterUse, word: Value): RegisterAccess {
  const isKnown = word.kind === "const";
  if (typeof selector === "number") return registerAt(builder, file, i32(selector), isKnown);
  if (isKnown && !selector.register?.isPair)
    return knownRegister(builder, file, readOperand(selector, Number(word.value)));
  const index = operandValue(builder, selector, word);
  if (!selector.register?.isPair) return indexedRegister(builder, file, index);
  const low = registerAt(builder, file, builder.binary("and", index, i32(-2)), isKnown);
  const high = registerAt(builder, file, builder.binary("or", index, i32(1)), isKnown);
  return {
    read: () => builder.compute("concat_i32_i64", "i64", [low.read(), high.read()]),
    write(value) {
      low.write(builder.compute("extrl_i64_i32", "i32", [value]));
      high.write(builder.compute("extrh_i64_i32", "i32", [value]));
    },
  };
}

/**
 * Unrolled turns count too, so that both tiers give up at the same turn. They are too few to reach
 * the limit by themselves, and where no run-time loop reads the count, the optimiser removes it.
 */
function turnCounter(instruction: Instruction, target: LoweringTarget, word: Value): Lowering["countTurn"] {
  const { builder } = target;
  const { raiseIllegal } = instruction.semantics();
  const turns = builder.local("i32");
  builder.mov(turns, i32(0));
  let hasRunTimeLoop = false;
  return (isUnrolled) => {
    builder.mov(turns, builder.binary("add", turns, i32(1)));
    hasRunTimeLoop ||= !isUnrolled;
    if (!hasRunTimeLoop) return;
    const withinLimit = builder.newLabel();
    builder.brcond("leu", turns, i32(MAX_TURNS), withinLimit, 1);
    if (raiseIllegal) expandCall(startLowering(target), raiseIllegal, [word]);
    builder.perform("unwind");
    builder.place(withinLimit);
  };
}

/** When the builder is still reachable afterwards, execution goes on to the next instruction. */
export function lowerInstruction(instruction: Instruction, target: LoweringTarget, site: InstructionSite): void {
  const { builder } = target;
  const { body, registers, immediates, inputs, effectiveAddress } = instruction.semantics();
  const { pc, word } = site;
  const nextPc = builder.binary("add", pc, constant(pc.type, instruction.encoding.bytes));
  const accesses = registers.map((use) => registerAccess(builder, use, word));

  const complete = (kind: ExitKind | "next", address: Value): void => {
    if (!builder.reachable) return;
    site.beforeCommit?.(kind, address);
    registers.forEach(({ local }, index) => {
      if (local.reassigned) accesses[index].write(frame.read(local));
    });
    if (kind !== "next") site.exit(kind, address);
  };

  // An exit that is asked for in mid-body is remembered, and taken at the end.
  const deferred = new Map<ExitKind, { isTaken: Variable; address: Variable }>();
  const [startOps, startIndex] = [builder.ops, builder.ops.length];
  const exit = (kind: ExitKind, address: Value, isLast: boolean): void => {
    if (isLast && deferred.size === 0) {
      complete(kind, address);
      return;
    }
    let record = deferred.get(kind);
    if (!record) {
      record = { isTaken: builder.local("i32"), address: builder.local(address.type) };
      deferred.set(kind, record);
      startOps.splice(startIndex, 0, move(record.isTaken, i32(0)), move(record.address, constant(address.type, 0)));
    }
    builder.mov(record.isTaken, i32(1));
    builder.mov(record.address, address);
  };

  const isUsers = !instruction.at.source.trusted;
  const countTurn = isUsers ? turnCounter(instruction, target, word) : undefined;
  const frame = new Frame(startLowering(target, { exit, countTurn }));
  if (effectiveAddress) frame.declare(effectiveAddress, constant(pc.type, 0));
  frame.alias(inputs.pc, pc);
  frame.alias(inputs.nextPc, nextPc);
  frame.alias(inputs.word, word);
  for (const { local, operand } of immediates) {
    const value = operandValue(builder, operand, word);
    const widen = operand.style.signed ? "ext_i32_i64" : "extu_i32_i64";
    frame.alias(local, irType(local.type) === "i64" ? builder.compute(widen, "i64", [value]) : value);
  }
  registers.forEach(({ local, needsOldValue }, index) => {
    if (local.reassigned) frame.declare(local, needsOldValue ? accesses[index].read() : undefined);
    else frame.alias(local, accesses[index].read());
  });

  new StatementLowerer(frame).lower(body, true);
  for (const [kind, { isTaken, address }] of deferred) {
    const notTaken = builder.newLabel();
    builder.brcond("eq", isTaken, i32(0), notTaken);
    complete(kind, address);
    builder.place(notTaken);
  }
  complete("next", nextPc);

  if (!isUsers || target.probe) return;
  const userOps = (userOpsIn.get(builder) ?? 0) + builder.emitted - frame.lowering.firstOp;
  if (userOps > MAX_USER_OPS)
    fail(instruction.at, `with this, your instructions come to more than ${MAX_USER_OPS} ops`);
  userOpsIn.set(builder, userOps);
}
