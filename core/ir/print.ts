// The text form of the IR: outputs, then inputs, then constant operands, as in `add_i64 t0, x5, $0x10`.

import type { IrFunction, Op, Value } from "./ir.ts";
import { OPS } from "./ops.ts";

const printNumber = (value: bigint | number): string => (value < 0 ? `$${value}` : `$0x${value.toString(16)}`);

function printValue(value: Value): string {
  if (value.kind === "const") return printNumber(value.value);
  return value.name || `${value.kind === "temp" ? "tmp" : "loc"}${value.id}`;
}

export function printOp(op: Op): string {
  const operands = [
    ...(op.helper ? [op.helper.name] : []),
    ...op.outs.map(printValue),
    ...op.ins.map(printValue),
    ...(op.condition ? [op.condition] : []),
    ...op.labels.map((label) => `$L${label}`),
    ...op.params.map(printNumber),
  ];
  const name = OPS[op.name].types.length > 0 ? `${op.name}_${op.type}` : op.name;
  return `${name} ${operands.join(", ")}`.trimEnd();
}

export const printFunction = (fn: IrFunction): string => fn.ops.map(printOp).join("\n");
