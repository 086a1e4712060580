// What an op may do besides giving its result. For a call, its helper says.

import type { Op } from "./ir.ts";

/** Whether memory must hold every global before this op runs. */
export const observesGlobals = (op: Op): boolean => op.helper?.readsGlobals ?? op.info.mayExit === true;
export const clobbersGlobals = (op: Op): boolean => op.helper?.writesGlobals ?? op.info.clobbers === true;
export const hasSideEffects = (op: Op): boolean => op.helper?.sideEffects ?? op.info.sideEffects === true;
