// The optimiser's passes, in order.

import type { IrFunction } from "./ir.ts";
import { removeDeadCode } from "./liveness.ts";
import { propagate } from "./propagate.ts";

export const optimize = (fn: IrFunction): IrFunction => removeDeadCode(propagate(fn));
