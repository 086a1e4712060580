// Examines users' definition files, and lowers one instruction by itself.

import { buildInterpreter } from "../codegen/interpreter.ts";
import { buildProgram } from "../codegen/program.ts";
import { lowerInstruction } from "../idef/lower-instruction.ts";
import type { Instruction, Program } from "../idef/program.ts";
import type { Source } from "../idef/source.ts";
import { IrBuilder } from "../ir/builder.ts";
import { constant, type IrFunction, i32, type Value } from "../ir/ir.ts";
import { RAM_BASE } from "../memory/layout.ts";
import { type Example, readExample } from "./examples.ts";

export interface Examination {
  /** The built-in instructions, and those of the files that are sound. */
  readonly program: Program;
  readonly examples: readonly Example[];
  readonly errors: readonly string[];
  readonly warnings: readonly string[];
}

export function examineDefinitions(sources: readonly Source[]): Examination {
  let program = buildProgram();
  const [examples, errors, warnings]: [Example[], string[], string[]] = [[], [], []];
  for (const source of sources) {
    const earlierTests = program.tests.length;
    const extended = program.withSoundParts(source);
    const { diagnostics } = extended;
    for (const test of extended.tests.slice(earlierTests)) {
      diagnostics.attempt(() => examples.push(readExample(extended, test)));
    }
    // Only generating the interpreter shows whether the instructions are too large together.
    const users = extended.instructions.filter(({ at }) => !at.source.trusted);
    if (users.length > FEW_INSTRUCTIONS) diagnostics.attempt(() => buildInterpreter(extended, false));
    errors.push(
      ...diagnostics.errors.toSorted((a, b) => a.place.offset - b.place.offset).map(({ message }) => message),
    );
    warnings.push(...diagnostics.warnings);
    program = extended;
  }
  return { program, examples, errors, warnings };
}

/** This many of the largest instructions still fit. */
const FEW_INSTRUCTIONS = 4;

export const SHOWN_PC = BigInt(RAM_BASE);

/** As a TB at `SHOWN_PC` would hold it, before optimising. */
export function lowerAlone(instruction: Instruction, word: number): IrFunction {
  const builder = new IrBuilder();
  const exit = (_kind: unknown, address: Value): void => builder.perform("lookup_and_goto_ptr", [address]);
  lowerInstruction(instruction, { builder }, { pc: constant("i64", SHOWN_PC), word: i32(word), exit });
  builder.perform("ret");
  return builder.finish(instruction.name, undefined);
}
