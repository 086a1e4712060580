// The public part of the board and its devices.

export { Board, type BoardSettings, DEMO_GUEST } from "./service.ts";
export type { Symbols } from "./symbols.ts";
export type { Drive } from "./virt.ts";
