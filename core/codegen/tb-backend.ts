// The back end for TBs. A TB takes `env` and the fuel, and either returns the fuel that is left or
// passes both on to the next TB by a tail call.

import type { Op } from "../ir/ir.ts";
import { EXIT, LEVEL, MODE, SITE } from "../memory/codes.ts";
import { Counters, H0Entry, Hart, hartAddress, Link, SIZES } from "../memory/layout.ts";
import type { Callee, Signature, WasmLabel } from "./code.ts";
import type { Backend } from "./emit-function.ts";
import { emitCall } from "./emit-ops.ts";
import { type AccessContext, emitGroupProbe } from "./guest-access.ts";
import type { Operands } from "./operands.ts";
import { emitUnwindCheck, type MachineShape, sharedEmitters } from "./runtime-backend.ts";

const TB: Signature = { params: ["i32", "i32"], result: "i32" };
const LOOKUP_PROBE: Signature = { params: ["i32", "i64", "i32"], result: undefined };
const RETRY: Callee = { name: "retryInInterpreter", params: ["i32", "i32", "i64"], result: "i32" };

export interface TbSettings {
  readonly shape: MachineShape;
  /** The virtual address of the TB's page. */
  readonly page: bigint;
  readonly mode: number;
  /** The address of each link, by its number in the IR. */
  readonly links: readonly number[];
  /** Whether fast paths count their hits, which costs time. */
  readonly countsHits: boolean;
  /** The slot of the hook on lookups, while there is one. */
  readonly lookupProbe?: number;
}

export function tbBackend({ shape, page, mode, links, countsHits, lookupProbe }: TbSettings): Backend {
  let instruction = { offset: 0, unpaid: 0 };
  let retryLabel: WasmLabel;
  let checkedLink: number | undefined;

  const pushFuel = ({ code }: Operands): Operands["code"] => code.get(code.params[1]);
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
  const exit = (operands: Operands, reason: number): void => {
    if (reason !== EXIT.LOOKUP) operands.pushEnv().i32(reason).memory("store", "i32", Hart.at.exit);
    pushFuel(operands).plain("return");
  };
  const count = (operands: Operands, counter: keyof typeof Counters.at): void => {
    if (!countsHits) return;
    const offset = Hart.at.counters + Counters.at[counter];
    operands.pushEnv();
    operands.pushEnv().memory("load", "i64", offset).constant("i64", 1).op("i64", "add").memory("store", "i64", offset);
  };
  const tailCall = (operands: Operands, pushSlot: () => void): void => {
    operands.pushEnv();
    pushFuel(operands);
    pushSlot();
    operands.code.callIndirect(TB, "return_call_indirect");
  };
  const atomicLoad = shape.isParallel ? "atomicLoad" : "load";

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

  /** The slot is read before the QASID cache: see link.idef. */
  function gotoTb(operands: Operands, { params: [number] }: Op): void {
    const { code } = operands;
    const slot = operands.scratch("slot", "i32");
    const link = links[number];
    const unlinked = code.open("block");
    code
      .i32(0)
      .memory(atomicLoad, "i32", link + Link.at.slot)
      .tee(slot)
      .op("i32", "eqz")
      .brIf(unlinked, -1);
    if (checkedLink === number) {
      if (shape.hartCount === 1) code.i32(0);
      else operands.pushEnv().memory("load", "i32", Hart.at.id).i32(3).op("i32", "shl");
      code.memory(atomicLoad, "i64", link + Link.at.qasid);
      operands.pushEnv().memory("load", "i64", Hart.at.qasid).op("i64", "ne").brIf(unlinked, -1);
      count(operands, "asidFast");
    }
    tailCall(operands, () => code.get(slot));
    code.end();
  }

  /** Probes H0; the dispatcher does the rest of a lookup. */
  function lookupAndGoto(operands: Operands, { ins: [target] }: Op): void {
    const { code } = operands;
    const entry = operands.scratch("entry", "i32");
    const shift = Math.log2(H0Entry.size);
    const miss = code.open("block");
    operands
      .push(target)
      .convert("wrap")
      .i32(shift - 1)
      .op("i32", "shl");
    code.i32((SIZES.H0_ENTRIES - 1) << shift).op("i32", "and");
    const base = operands.addEnv() + Hart.at.h0 + mode * SIZES.H0_ENTRIES * H0Entry.size;
    code.tee(entry).memory("load", "i64", base + H0Entry.at.pc);
    operands.push(target).op("i64", "ne").brIf(miss, -1);
    code.get(entry).memory("load", "i64", base + H0Entry.at.key);
    operands.pushEnv().memory("load", "i64", Hart.at.jumpKey).op("i64", "ne").brIf(miss, -1);
    count(operands, "h0Hits");
    if (lookupProbe !== undefined) {
      operands.pushEnv();
      operands.push(target).memory("store", "i64", Hart.at.pc);
      operands.pushEnv();
      operands.push(target).i32(LEVEL.H0).i32(lookupProbe).callIndirect(LOOKUP_PROBE);
    }
    tailCall(operands, () => code.get(entry).memory("load", "i32", base + H0Entry.at.slot));
    code.end();
    operands.pushEnv();
    operands.push(target).memory("store", "i64", Hart.at.pc);
    exit(operands, EXIT.LOOKUP);
  }

  return {
    fixedEnv: shape.hartCount === 1 ? hartAddress(0) : undefined,
    wrap(operands, body) {
      retryLabel = operands.code.open("block");
      body();
      operands.code.end();
      operands.pushEnv();
      pushFuel(operands).constant("i64", page).call(RETRY, "return_call");
    },
    emitters: {
      ...sharedEmitters(shape, accessContext),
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
      exit_tb: (operands, { params: [reason] }) =>
        exit(operands, reason > EXIT.LAST ? links[reason - EXIT.LAST - 1] : reason),
      asid_check(_operands, { params: [number] }) {
        checkedLink = number;
      },
      qemu_probe: (operands, op) => emitGroupProbe(operands, op, accessContext(operands)),
      goto_tb: gotoTb,
      lookup_and_goto_ptr: lookupAndGoto,
    },
  };
}
