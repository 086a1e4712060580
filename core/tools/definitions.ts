// Examines users' definition files, and lowers one instruction by itself.

import { buildProgram } from "../codegen/program.ts";
import { lowerInstruction } from "../idef/lower-instruction.ts";
import type { Instruction, Program } from "../idef/program.ts";
import type { Source } from "../idef/source.ts";
import { IrBuilder } from "../ir/builder.ts";
import { constant, type IrFunction, i32, type Value } from "../ir/ir.ts";
import { openMachine } from "../machine.ts";
import { RAM_BASE } from "../memory/layout.ts";
import type { RuntimePart } from "../memory/part.ts";
import { type Example, readExample } from "./examples.ts";

export interface Examination {
  /** The built-in instructions, and those of the files that are sound. */
  readonly program: Program;
  readonly examples: readonly Example[];
  readonly errors: readonly string[];
  readonly warnings: readonly string[];
}

/** Lowering them into one function, as the interpreter does, fails when they are too large together. */
function requireRoomInInterpreter({ instructions }: Program): void {
  const builder = new IrBuilder();
  const site = { pc: builder.local("i64"), word: builder.local("i32"), exit: () => builder.perform("ret") };
  for (const instruction of instructions.filter(({ at }) => !at.source.trusted)) {
    builder.placeEntry(builder.newLabel());
    lowerInstruction(instruction, { builder }, site);
  }
}

/** The rest of the runtime, which the bodies of some built-in instructions call. */
export async function runtimeParts(): Promise<readonly RuntimePart[]> {
  const machine = await openMachine({ bios: "none", kernel: new Uint8Array(4), ramBytes: 8 << 20 });
  await machine.close();
  return machine.codegen.parts;
}

/** Users' definitions need no `parts`. */
export function examineDefinitions(sources: readonly Source[], parts: readonly RuntimePart[] = []): Examination {
  let program = buildProgram(parts);
  const examples = program.tests.map((test) => readExample(program, test));
  const [errors, warnings]: string[][] = [[], []];
  for (const source of sources) {
    const earlierTests = program.tests.length;
    const extended = program.withSoundParts(source);
    const { diagnostics } = extended;
    for (const test of extended.tests.slice(earlierTests)) {
      diagnostics.attempt(() => examples.push(readExample(extended, test)));
    }
    diagnostics.attempt(() => requireRoomInInterpreter(extended));
    errors.push(
      ...diagnostics.errors.toSorted((a, b) => a.place.offset - b.place.offset).map(({ message }) => message),
    );
    warnings.push(...diagnostics.warnings);
    program = extended;
  }
  return { program, examples, errors, warnings };
}

export const SHOWN_PC = BigInt(RAM_BASE);

/** As a TB at `SHOWN_PC` would hold it, before optimising. */
export function lowerAlone(instruction: Instruction, word: number): IrFunction {
  const builder = new IrBuilder();
  const exit = (_kind: unknown, address: Value): void => builder.perform("lookup_and_goto_ptr", [address]);
  lowerInstruction(instruction, { builder }, { pc: constant("i64", SHOWN_PC), word: i32(word), exit });
  builder.perform("ret");
  return builder.finish(instruction.name, undefined);
}
