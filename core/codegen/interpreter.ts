// Generates the interpreter, which runs cold code, from the same definitions as the translator uses.

import { Decoder } from "../idef/decoder.ts";
import type { LoweringTarget } from "../idef/frame.ts";
import type { ExitKind } from "../idef/lower-instruction.ts";
import type { Program } from "../idef/program.ts";
import { IrBuilder } from "../ir/builder.ts";
import { type Helper, type IrFunction, i32, i64, type Value } from "../ir/ir.ts";
import { PAGE_SIZE, Shared, SIZES } from "../memory/layout.ts";
import { evaluate, guardedTarget, hartGlobal, lowerWithProbes } from "./probes.ts";

const DECODE: Helper = {
  name: "decode",
  params: ["i32"],
  result: "i32",
  readsGlobals: false,
  writesGlobals: false,
  sideEffects: false,
  unwinds: false,
};

/** Gives an instruction's place in the program plus 1, or 0 for a word that encodes none. */
export function buildDecoder(program: Program): IrFunction {
  const builder = new IrBuilder();
  const word = builder.param("i32", "word");
  new Decoder(program.instructions).lower(builder, word, (instruction) => {
    builder.perform("ret", [i32(program.instructions.indexOf(instruction) + 1)]);
  });
  builder.perform("ret", [i32(0)]);
  return builder.finish(DECODE.name, "i32");
}

/** Reads the instruction at `code`, without the bytes that follow a short one. */
function fetchWord(program: Program, builder: IrBuilder, code: Value): Value {
  const raw = builder.compute("ld", "i32", [code], [0]);
  const bytes = evaluate(program, builder, "instructionBytes", raw);
  return builder.binary(
    "and",
    raw,
    builder.binary("shr", i32(-1), builder.binary("sub", i32(32), builder.binary("shl", bytes, i32(3)))),
  );
}

/** The tree of the decoder costs several mispredicted branches, so a cache of recent words stands before it. */
function decodeCached(builder: IrBuilder, word: Value): Value {
  const hash = builder.binary(
    "shr",
    builder.binary("mul", word, i32(0x9e3779b1)),
    i32(32 - Math.log2(SIZES.DECODE_ENTRIES)),
  );
  const address = builder.binary("shl", hash, i32(3));
  const entry = builder.local("i64", "entry");
  const found = builder.newLabel();
  builder.mov(entry, builder.compute("ld", "i64", [address], [Shared.at.decoded]));
  builder.brcond("eq", builder.compute("extrl_i64_i32", "i32", [entry]), word, found, 1);
  const wide = (value: Value): Value => builder.compute("extu_i32_i64", "i64", [value]);
  builder.mov(
    entry,
    builder.compute("deposit", "i64", [wide(word), wide(builder.call(DECODE, [word]) ?? i32(0))], [32, 32]),
  );
  builder.perform("st", [entry, address], [Shared.at.decoded]);
  builder.place(found);
  return builder.compute("extrl_i64_i32", "i32", [builder.binary("shr", entry, i64(32))]);
}

/** See `runInterpreter` in the dispatcher. Probes would slow it, so only a second one, made on demand, has them. */
export function buildInterpreter(program: Program, hasProbes: boolean): IrFunction {
  const builder = new IrBuilder();
  const target: LoweringTarget = hasProbes ? guardedTarget(program, builder) : { builder };
  const [code, end] = [builder.param("i32", "code"), builder.param("i32", "end")];
  const hartPc = builder.global(hartGlobal("pc", "i64"));
  const hartFuel = builder.global(hartGlobal("fuel", "i32"));
  const [pc, fuel, word] = [builder.local("i64", "at"), builder.local("i32", "left"), builder.local("i32", "word")];
  const destination = builder.local("i64", "destination");
  const [top, stepped, jumped, left, illegal, done] = Array.from({ length: 6 }, () => builder.newLabel());
  const advanceBy = new Map([2, 4].map((bytes) => [bytes, builder.newLabel()]));
  const retire = (next: Value): void => {
    builder.mov(hartPc, next);
    builder.mov(fuel, builder.binary("sub", fuel, i32(1)));
    builder.mov(hartFuel, fuel);
  };

  builder.mov(pc, hartPc);
  builder.mov(fuel, hartFuel);
  builder.placeEntry(top);
  builder.mov(word, fetchWord(program, builder, code));
  const handlers = program.instructions.map(() => builder.newLabel());
  builder.brTable(decodeCached(builder, word), [illegal, ...handlers], illegal);

  program.instructions.forEach((instruction, index) => {
    builder.place(handlers[index]);
    const exit = (kind: ExitKind, address: Value): void => {
      builder.mov(destination, address);
      builder.br(kind === "jump" ? jumped : left);
    };
    lowerWithProbes(program, instruction, target, { pc, word, exit });
    if (instruction.semantics().jump?.conditional && builder.reachable) {
      const { bytes } = instruction.encoding;
      const next = [builder.binary("add", pc, i64(bytes)), builder.binary("add", code, i32(bytes))];
      evaluate(program, builder, "noteFallThrough", ...next);
    }
    builder.br(advanceBy.get(instruction.encoding.bytes) ?? illegal);
  });

  // A jump to cold code in the same page needs no lookup.
  builder.place(jumped);
  builder.brcond("geu", builder.binary("xor", destination, pc), i64(PAGE_SIZE), left);
  builder.mov(
    code,
    builder.binary("add", code, builder.compute("extrl_i64_i32", "i32", [builder.binary("sub", destination, pc)])),
  );
  builder.mov(pc, destination);
  builder.brcond("ne", evaluate(program, builder, "staysCold", pc, code), i32(0), stepped);
  builder.place(left);
  retire(destination);
  builder.perform("ret");

  for (const [bytes, label] of advanceBy) {
    builder.place(label);
    builder.mov(pc, builder.binary("add", pc, i64(bytes)));
    builder.mov(code, builder.binary("add", code, i32(bytes)));
    builder.br(stepped);
  }
  builder.place(stepped);
  retire(pc);
  builder.brcond("le", fuel, builder.global(hartGlobal("interpretUntil", "i32")), done, -1);
  builder.brcond("ltu", code, end, top, 1);
  builder.place(done);
  builder.perform("ret");

  builder.place(illegal);
  target.probe?.(program.required("beforeInstruction"), () => [pc, word]);
  evaluate(program, builder, "raiseIllegal", word);
  return builder.finish(hasProbes ? "probedInterpreter" : "interpreter", undefined);
}
