// The back end for TBs. A TB takes `env` and the fuel, and returns the fuel that is left.

import { MODE, SITE } from "../memory/codes.ts";
import { Hart, hartAddress } from "../memory/layout.ts";
import type { Callee, WasmLabel } from "./code.ts";
import type { Backend } from "./emit-function.ts";
import { emitCall } from "./emit-ops.ts";
import { type AccessContext, emitGroupProbe } from "./guest-access.ts";
import type { Operands } from "./operands.ts";
import { emitUnwindCheck, sharedEmitters } from "./runtime-backend.ts";
import { CALL_PARAMS, type JumpSettings, jumpEmitters, pushFuel } from "./tb-jumps.ts";

const RETRY: Callee = { name: "retryInInterpreter", params: ["i32", "i32", "i64"], result: "i32" };

export interface TbSettings extends JumpSettings {
  /** The virtual address of the TB's page. */
  readonly page: bigint;
}

export function tbBackend(settings: TbSettings): Backend {
  const { shape, page, mode } = settings;
  let instruction = { offset: 0, unpaid: 0 };
  let retryLabel: WasmLabel;

  const pushExactFuel = (operands: Operands): Operands["code"] =>
    pushFuel(operands).i32(instruction.unpaid).op("i32", "sub");
  const storePc = (operands: Operands): void => {
    operands
      .pushEnv()
      .constant("i64", page + BigInt(instruction.offset))
      .memory("store", "i64", Hart.at.pc);
  };
  /** Shows a callee which instruction is running. */
  const storePosition = (operands: Operands): void => {
    storePc(operands);
    operands.pushEnv();
    pushExactFuel(operands).memory("store", "i32", Hart.at.fuel);
  };
  const checkUnwound = (operands: Operands): void =>
    emitUnwindCheck(operands, () => pushExactFuel(operands).plain("return"));

  const accessContext = (operands: Operands): AccessContext => ({
    ...shape,
    dataMode: mode & MODE.DATA_MASK,
    retry: () => ({
      label: retryLabel,
      site: (instruction.offset << SITE.OFFSET_SHIFT) | (instruction.unpaid << SITE.UNPAID_SHIFT),
    }),
    callMayRaise(emit) {
      storePosition(operands);
      emit();
      checkUnwound(operands);
    },
  });

  return {
    fixedEnv: shape.hartCount === 1 ? hartAddress(0) : undefined,
    extraParams: CALL_PARAMS,
    wrap(operands, body) {
      retryLabel = operands.code.open("block");
      body();
      operands.code.end();
      operands.pushEnv();
      pushFuel(operands).constant("i64", page).call(RETRY, "return_call");
    },
    emitters: {
      ...sharedEmitters(shape, accessContext),
      ...jumpEmitters(settings),
      insn_start(_operands, { params: [offset, unpaid] }) {
        instruction = { offset, unpaid };
      },
      call(operands, op) {
        if (op.helper?.readsGlobals) storePosition(operands);
        emitCall(operands, op);
        if (op.helper?.unwinds) checkUnwound(operands);
      },
      unwind(operands) {
        storePc(operands);
        pushExactFuel(operands).plain("return");
      },
      qemu_probe: (operands, op) => emitGroupProbe(operands, op, accessContext(operands)),
    },
  };
}
