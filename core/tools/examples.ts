// The examples that `isa status` runs: those that a definition file holds, and generated ones.

import { checkExpression } from "../idef/check-expression.ts";
import { type Encoding, matches, type Operand, placeOperand, readOperand } from "../idef/encoding.ts";
import { Frame } from "../idef/frame.ts";
import { ExpressionLowerer } from "../idef/lower-expression.ts";
import { expandCall, startLowering } from "../idef/lower-statement.ts";
import { convert } from "../idef/operators.ts";
import type { Instruction, Program } from "../idef/program.ts";
import { Scope } from "../idef/scope.ts";
import { describePlace, fail, failQuietly } from "../idef/source.ts";
import type { Setting, TestSyntax } from "../idef/syntax.ts";
import { UINT64, VOID } from "../idef/types.ts";
import { IrBuilder } from "../ir/builder.ts";
import { i64 } from "../ir/ir.ts";
import { RAM_BASE } from "../memory/layout.ts";

/** Where an example's instruction and its data lie. */
export const EXAMPLE_PC = BigInt(RAM_BASE + 0x1000);
export const EXAMPLE_DATA = BigInt(RAM_BASE + 0x4000);

/** By name: a register as in `x10` or `f10`, `memory` for the 8 bytes at `DATA`, and afterwards `PC` and `cause`. */
export type Values = ReadonlyMap<string, bigint>;

export interface Example {
  readonly instruction: Instruction;
  /** Where it is written, or that it was generated. */
  readonly origin: string;
  readonly word: number;
  readonly before: Values;
  /** A generated example has none: the tiers only have to agree. */
  readonly after: Values | undefined;
  /** What the example itself calls each register. */
  readonly aliases: ReadonlyMap<string, string>;
}

const FIRST_REGISTER = 10;
const GENERATED_COUNT = 6;
const SEARCH_LIMIT = 1000;

const registerOf = (operand: Operand, word: number): string =>
  `${operand.register?.file.prefix}${readOperand(operand, word)}`;

/** Repeatable for one name, by a 64-bit linear congruence. */
function randomBits(name: string): () => bigint {
  let state = [...name].reduce((hash, letter) => hash * 131n + BigInt(letter.charCodeAt(0)), 1n);
  return () => {
    state = BigInt.asUintN(64, state * 6364136223846793005n + 1442695040888963407n);
    return state ^ (state >> 29n);
  };
}

/** It has the encoding's fixed bits, but may be one that the encoding reserves. */
const randomWord = ({ match, mask, bytes }: Encoding, random: () => bigint): number =>
  match | (Number(BigInt.asUintN(8 * bytes, random())) & ~mask);

/** A word of the instruction with a different register in each field, and immediates that are small but not 0. */
export function typicalWord({ name, encoding }: Instruction): number {
  const { operands, match } = encoding;
  let word = operands.reduce((bits, operand, index) => {
    const lowest = 2 ** Math.min(...operand.segments.map(({ to }) => to));
    return bits | placeOperand(operand, operand.register ? FIRST_REGISTER + index : lowest);
  }, match);
  const random = randomBits(name);
  for (let tries = 0; !matches(encoding, word) && tries < SEARCH_LIMIT; tries++) {
    word = randomWord(encoding, random);
  }
  return word;
}

function evaluate(program: Program, { value, at }: Setting): bigint {
  const scope = new Scope(program, VOID, at);
  const builder = new IrBuilder();
  const frame = new Frame(startLowering({ builder }));
  for (const [name, address] of Object.entries({ PC: EXAMPLE_PC, DATA: EXAMPLE_DATA })) {
    frame.alias(scope.declare(name, UINT64, at, { readOnly: "it is fixed" }), i64(address));
  }
  const node = convert(checkExpression(value, scope), UINT64, value.at);
  const result = new ExpressionLowerer(frame, expandCall).value(node);
  return result.kind === "const" ? result.value : fail(value.at, "this must be a constant");
}

/** A typical word, with the immediates that the test gives. */
function wordOf(program: Program, instruction: Instruction, { at, before }: TestSyntax): number {
  const { encoding } = instruction;
  let word = typicalWord(instruction);
  for (const operand of encoding.operands.filter(({ register }) => !register)) {
    const setting =
      before.find(({ name }) => name === operand.name) ?? fail(at, `this test gives no '${operand.name}'`);
    const value = Number(BigInt.asIntN(64, evaluate(program, setting)));
    word = (word & ~placeOperand(operand, -1)) | placeOperand(operand, value);
    if (readOperand(operand, word) !== value) fail(setting.at, `${value} does not fit '${operand.name}'`);
  }
  return matches(encoding, word) ? word : fail(at, "these operands make a reserved encoding");
}

export function readExample(program: Program, test: TestSyntax): Example {
  const { name, at, before, after } = test;
  const instruction = program.instructions.find((other) => other.name === name);
  if (!instruction) return program.refused.has(name) ? failQuietly(at) : fail(at, `there is no instruction '${name}'`);
  const { encoding } = instruction;
  const word = wordOf(program, instruction, test);
  const isImmediate = (setting: Setting): boolean =>
    encoding.operands.some((operand) => !operand.register && operand.name === setting.name);
  const registers = new Map([
    ...Object.entries(program.guest.namedRegisters).map(
      ([alias, { file, index }]) => [alias, file.prefix + index] as const,
    ),
    ...encoding.operands.flatMap((operand) =>
      operand.register ? [[operand.name, registerOf(operand, word)] as const] : [],
    ),
  ]);
  const valuesOf = (settings: readonly Setting[], others: readonly string[]): Values =>
    new Map(
      settings.map((setting) => {
        const key = registers.get(setting.name) ?? others.find((other) => other === setting.name);
        if (!key) fail(setting.at, `expected one of ${[...registers.keys(), ...others].join(", ")}`);
        return [key, evaluate(program, setting)];
      }),
    );
  return {
    instruction,
    origin: describePlace(at),
    word,
    before: valuesOf(
      before.filter((setting) => !isImmediate(setting)),
      ["memory"],
    ),
    after: valuesOf(after, ["memory", "PC", "cause"]),
    aliases: new Map([...registers].map(([alias, register]) => [register, alias])),
  };
}

const EDGES = [0n, 1n, -1n, 1n << 63n, (1n << 63n) - 1n, -(1n << 31n), 0xffff_ffffn, 0xffff_ffff_3fc0_0000n];

/** The first has addresses in its registers, and the others random fields with edge and random values. */
export function generateExamples(instruction: Instruction): Example[] {
  const { encoding, name } = instruction;
  const random = randomBits(name);
  return Array.from({ length: GENERATED_COUNT }, (_, index): Example => {
    const drawn = randomWord(encoding, random);
    const word = index > 0 && matches(encoding, drawn) ? drawn : typicalWord(instruction);
    const value = (): bigint => (index === 0 ? EXAMPLE_DATA : (EDGES[Number(random() % 16n)] ?? random()));
    const before = new Map([
      ["memory", random()],
      ["x2", EXAMPLE_DATA],
    ]);
    for (const operand of encoding.operands) if (operand.register) before.set(registerOf(operand, word), value());
    return { instruction, origin: "a generated example", word, before, after: undefined, aliases: new Map() };
  });
}
