// The public facts about RISC-V.

export { CSR_NAMES, CSRS } from "./csrs.ts";
export { ISA_EXTENSIONS, ISA_STRING } from "./extensions.ts";
export { FLOAT_REGISTERS, INTEGER_REGISTERS, instructionBytes, type Privilege } from "./registers.ts";
