// What core offers: to the package's users, and to plugins/ and repl/. docs/library.md says which names are
// promised to users. The rest serve hartscope's own commands, and may change.

export * from "./board/api.ts";
export * from "./control/api.ts";
export * from "./debug/api.ts";
export { byteSize, fileErrorReason, hex, messageOf, writeErrorReason } from "./describe.ts";
export { EngineError, InputError, inputError, WaitError } from "./errors.ts";
export * from "./hooks/api.ts";
export { MAX_HARTS, MAX_RAM_BYTES } from "./limits.ts";
export { littleEndianBigInt } from "./little-endian.ts";
export { Machine, type MachineLayers, type OpenMachine, openMachine } from "./machine.ts";
export { Memory } from "./memory/service.ts";
export { Mmu } from "./mmu/service.ts";
export type { MachineOptions } from "./options.ts";
export * from "./riscv/api.ts";
export { Codegen } from "./tb/codegen-service.ts";
export { TbCache } from "./tb/service.ts";
export { JUMP_MODES, type JumpMode, TIERS, type Tier } from "./tb/settings.ts";
export * from "./tools/api.ts";
export { siblingModule } from "./workers.ts";
