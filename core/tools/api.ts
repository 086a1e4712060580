// The public part of the definition compiler and the IR.

export { buildProgram } from "../codegen/program.ts";
export { Assembly, AssemblyError } from "../idef/assembly.ts";
export { DefinitionError } from "../idef/source.ts";
