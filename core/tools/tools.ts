// All that `loadTools` gives.

export { remarkOn } from "../idef/source.ts";
export { optimize } from "../ir/optimize.ts";
export { parseIr } from "../ir/parse.ts";
export { printFunction } from "../ir/print.ts";
export { IrFault } from "../ir/reference.ts";
export { examineDefinitions, lowerAlone, runtimeParts, SHOWN_PC } from "./definitions.ts";
export { typicalWord } from "./examples.ts";
export { checkLockstep } from "./lockstep.ts";
export { openLoggedMachine } from "./log.ts";
export { LOG_ITEMS } from "./log-items.ts";
export { instructionStatuses } from "./status.ts";
export { printWasm } from "./wasm-text.ts";
export { emitForWorkbench, Workbench } from "./workbench.ts";
