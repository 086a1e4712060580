// The back end for functions that keep pc and fuel in the hart: the runtime, the interpreter and hooks.

import type { Op, Type } from "../ir/ir.ts";
import { Hart } from "../memory/layout.ts";
import type { Backend } from "./emit-function.ts";
import { type Emitters, emitCall } from "./emit-ops.ts";
import { type AccessContext, emitGuestAccess } from "./guest-access.ts";
import type { Operands } from "./operands.ts";

export interface MachineShape {
  readonly ramBytes: number;
  readonly hartCount: number;
  readonly isParallel: boolean;
}

/** After a call: if the callee abandoned the instruction, so does the caller. */
export function emitUnwindCheck(operands: Operands, unwind: () => void): void {
  operands.pushEnv().memory("load", "i32", Hart.at.exit).if(-1, unwind);
}

/** The ops that TBs and the runtime emit alike. */
export function sharedEmitters(shape: MachineShape, context: (operands: Operands) => AccessContext): Emitters {
  const access = (operands: Operands, op: Op): void => emitGuestAccess(operands, op, context(operands));
  return {
    qemu_ld: access,
    qemu_st: access,
    qemu_rmw: access,
    qemu_cmpxchg: access,
    mb({ code }, { params: [storeLoad] }) {
      // x86 keeps every other order by itself.
      if (shape.isParallel && (storeLoad || process.arch !== "x64")) code.fence();
    },
  };
}

export function runtimeBackend(shape: MachineShape, result: Type | undefined): Backend {
  const unwind = ({ code }: Operands): void => {
    if (result) code.constant(result, 0);
    code.plain("return");
  };
  const context = (operands: Operands): AccessContext => ({
    ...shape,
    dataMode: undefined,
    retry: () => undefined,
    callMayRaise(emit) {
      emit();
      emitUnwindCheck(operands, () => unwind(operands));
    },
  });
  return {
    emitters: {
      ...sharedEmitters(shape, context),
      unwind,
      call(operands, op) {
        emitCall(operands, op);
        if (op.helper?.unwinds) emitUnwindCheck(operands, () => unwind(operands));
      },
    },
  };
}
