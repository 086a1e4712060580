// Finds out whether this engine and processor really fuse the `fmadd` op.

import { Code } from "./code.ts";
import { emitMultiplyAdd } from "./emit-float.ts";
import { encodeModule, IMPORT_MODULE } from "./module.ts";

/** (1 + e)(1 - e) - 1 is 0 when the product is rounded first. */
const WITNESSES = {
  i32: [0x3f80_0100n, 0x3f7f_fe00n, 0xbf80_0000n],
  i64: [0x3ff0_0000_0040_0000n, 0x3fef_ffff_ff80_0000n, 0xbff0_0000_0000_0000n],
} as const;

let answer: boolean | undefined;

function tryHost(): boolean {
  const code = new Code({ params: [], result: "i32" });
  for (const type of ["i32", "i64"] as const) {
    emitMultiplyAdd(code, type, (index) => code.constant(type, WITNESSES[type][index]));
    code.op(type, "eqz");
  }
  const bytes = encodeModule([{ name: "roundsTwice", code: code.op("i32", "or"), isExported: true }]);
  if (!WebAssembly.validate(bytes)) return false;
  const memory = new WebAssembly.Memory({ initial: 1, maximum: 1, shared: true });
  const table = new WebAssembly.Table({ element: "anyfunc", initial: 0 });
  const { exports } = new WebAssembly.Instance(new WebAssembly.Module(bytes), { [IMPORT_MODULE]: { memory, table } });
  return (exports.roundsTwice as () => number)() === 0;
}

export function hostHasFma(): boolean {
  answer ??= tryHost();
  return answer;
}
