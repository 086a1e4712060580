// The public part of the definition compiler and the IR.

export { buildProgram } from "../codegen/program.ts";
export { Assembly, AssemblyError } from "../idef/assembly.ts";
export { DefinitionError } from "../idef/source.ts";

/** The tools for definitions and IR, the log and the lockstep check. Starting a machine needs none of them. */
export const loadTools = (): Promise<typeof import("./tools.ts")> => import("./tools.ts");
