// What the command line needs for definitions, the IR, `-d` and `--lockstep`.

export { irCommand } from "./ir.ts";
export { isaCommand, readDefinitionFiles } from "./isa.ts";
export { lockstepCommand } from "./lockstep.ts";
export { logItemsHelp, openLoggedMachine } from "./log.ts";
