// Generates the Wasm modules that are not translated guest code: the runtime, and the hooks.

import { lowerFunction } from "../idef/lower-statement.ts";
import type { Program } from "../idef/program.ts";
import type { IrFunction } from "../ir/ir.ts";
import { optimize } from "../ir/optimize.ts";
import { SLOT } from "../memory/codes.ts";
import { emitFunction } from "./emit-function.ts";
import { buildDecoder, buildInterpreter } from "./interpreter.ts";
import { encodeModule, type ModuleFunction } from "./module.ts";
import { guardedTarget, hookName } from "./probes.ts";
import { type MachineShape, runtimeBackend } from "./runtime-backend.ts";

function compile(fn: IrFunction, shape: MachineShape): ModuleFunction {
  return { name: fn.name, code: emitFunction(optimize(fn), runtimeBackend(shape, fn.result)) };
}

function compileNamed(program: Program, name: string, shape: MachineShape): ModuleFunction {
  return compile(
    lowerFunction(program.required(name), (builder) => guardedTarget(program, builder)),
    shape,
  );
}

/** The functions that have code of their own, as opposed to being expanded or supplied from outside. */
function standaloneFunctions(program: Program): string[] {
  const others = new Set(
    (["inline", "extern", "indirect", "probe"] as const).flatMap((kind) => program.functionNames(kind)),
  );
  return program.functionNames().filter((name) => !others.has(name));
}

function interpreterFunctions(program: Program, shape: MachineShape, hasProbes: boolean): ModuleFunction[] {
  const slot = hasProbes ? SLOT.PROBED_INTERPRETER : SLOT.INTERPRETER;
  return [compile(buildDecoder(program), shape), { ...compile(buildInterpreter(program, hasProbes), shape), slot }];
}

/** Exports every function, since TBs and hooks import what they call. */
export function generateRuntime(program: Program, shape: MachineShape): Uint8Array<ArrayBuffer> {
  const functions = standaloneFunctions(program).map((name) => ({
    ...compileNamed(program, name, shape),
    isExported: true,
  }));
  return encodeModule([...functions, ...interpreterFunctions(program, shape, false)]);
}

/** An interpreter on its own, to join the runtime's or to replace it. */
export function generateInterpreter(
  program: Program,
  shape: MachineShape,
  hasProbes: boolean,
): Uint8Array<ArrayBuffer> {
  return encodeModule(interpreterFunctions(program, shape, hasProbes));
}

/** The hooks of `program`, for probes outside TBs, with the bit of each probe that has one. */
export function generateHooks(
  program: Program,
  shape: MachineShape,
): { bytes: Uint8Array<ArrayBuffer>; probes: number } {
  const functions: ModuleFunction[] = [];
  let probes = 0;
  program.functionNames("probe").forEach((probe, index) => {
    if (!program.function(hookName(probe))) return;
    functions.push({ ...compileNamed(program, hookName(probe), shape), slot: SLOT.FIRST_PROBE + index });
    probes |= 1 << index;
  });
  return { bytes: encodeModule(functions), probes };
}
