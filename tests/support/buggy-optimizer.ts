// An observer that takes the optimiser's place, and gets `x ^ 0x55` wrong.

import { makeOp } from "../../core/ir/ir.ts";
import { optimize } from "../../core/ir/optimize.ts";

const spoil = (op) => (op.name === "xor" && op.ins[1].value === 0x55n ? makeOp("or", op.type, op) : op);

export default () => ({ optimize: (fn) => optimize({ ...fn, ops: fn.ops.map(spoil) }) });
