// How one TB gets to the next: a jump is a tail call, and a guest's call is a call on the host's stack,
// since a return there costs far less than a lookup and a second tail call.
//
// Every TB is given the address that the latest such call expects to come back to. A guest's return to
// it gives back the fuel inverted, and the caller goes on. Every other way out gives back the fuel as it
// is, and ends all the callers too. A trap, a flush, a change of mode and a write to code are such ways
// out, so a caller that goes on is as valid as if it had never been left.

import type { Op, Type, Value } from "../ir/ir.ts";
import { EXIT, LEVEL } from "../memory/codes.ts";
import { Counters, H0Entry, Hart, Link, SIZES } from "../memory/layout.ts";
import type { Code, Signature, WasmLabel } from "./code.ts";
import type { Emitters } from "./emit-ops.ts";
import type { Operands } from "./operands.ts";
import type { MachineShape } from "./runtime-backend.ts";

/** After `env` and the fuel: the address that the caller expects, and how many more calls may nest. */
export const CALL_PARAMS: readonly Type[] = ["i64", "i32"];
const [FUEL, CALLER, DEPTH_LEFT] = [1, 2, 3];
const TB: Signature = { params: ["i32", "i32", ...CALL_PARAMS], result: "i32" };
const LOOKUP_PROBE: Signature = { params: ["i32", "i64", "i32"], result: undefined };
const H0_SHIFT = Math.log2(H0Entry.size);

export interface JumpSettings {
  readonly shape: MachineShape;
  readonly mode: number;
  /** The address of each link, by its number in the IR. */
  readonly links: readonly number[];
  /** Whether fast paths count their hits, which costs time. */
  readonly countsHits: boolean;
  /** The slot of the hook on lookups, while there is one. */
  readonly lookupProbe?: number;
}

/** Branches to `miss`, or gives the way to push the table slot of the TB that it found. */
type FindSlot = (miss: WasmLabel) => () => void;

export const pushFuel = ({ code }: Operands): Code => code.get(code.params[FUEL]);

function exit(operands: Operands, reason: number): void {
  if (reason !== EXIT.LOOKUP) operands.pushEnv().i32(reason).memory("store", "i32", Hart.at.exit);
  pushFuel(operands).plain("return");
}

function storePc(operands: Operands, target: Value): void {
  operands.pushEnv();
  operands.push(target).memory("store", "i64", Hart.at.pc);
}

/** The dispatcher does the rest of a lookup. */
function exitToLookUp(operands: Operands, target: Value): void {
  storePc(operands, target);
  exit(operands, EXIT.LOOKUP);
}

/** Goes on only when there is no slot. */
function jump(operands: Operands, findSlot: FindSlot): void {
  const { code } = operands;
  const pushSlot = findSlot(code.open("block"));
  operands.pushEnv();
  pushFuel(operands).get(code.params[CALLER]).get(code.params[DEPTH_LEFT]);
  pushSlot();
  code.callIndirect(TB, "return_call_indirect").end();
}

function call(operands: Operands, findSlot: FindSlot, returnAddress: Value, leave: () => void): void {
  const { code } = operands;
  const [fuel, depthLeft] = [code.params[FUEL], code.params[DEPTH_LEFT]];
  const returned = code.open("block");
  const miss = code.open("block");
  code.get(depthLeft).op("i32", "eqz").brIf(miss, -1);
  const pushSlot = findSlot(miss);
  operands.pushEnv().get(fuel);
  operands.push(returnAddress).get(depthLeft).i32(1).op("i32", "sub");
  pushSlot();
  code.callIndirect(TB).tee(fuel).i32(0).op("i32", "lt_s").brIf(returned, 1);
  code.get(fuel).plain("return").end();
  leave();
  code.end().get(fuel).i32(-1).op("i32", "xor").set(fuel);
}

export function jumpEmitters({ shape, mode, links, countsHits, lookupProbe }: JumpSettings): Emitters {
  const atomicLoad = shape.isParallel ? "atomicLoad" : "load";
  let checkedLink: number | undefined;

  function count(operands: Operands, counter: keyof typeof Counters.at): void {
    if (!countsHits) return;
    const offset = Hart.at.counters + Counters.at[counter];
    operands.pushEnv();
    operands.pushEnv().memory("load", "i64", offset).constant("i64", 1).op("i64", "add").memory("store", "i64", offset);
  }

  /** The slot is read before the QASID cache: see link.idef. */
  const inLink =
    (operands: Operands, number: number): FindSlot =>
    (miss) => {
      const { code } = operands;
      const slot = operands.scratch("slot", "i32");
      code.i32(0).memory(atomicLoad, "i32", links[number] + Link.at.slot);
      code.tee(slot).op("i32", "eqz").brIf(miss, -1);
      if (checkedLink === number) {
        if (shape.hartCount === 1) code.i32(0);
        else operands.pushEnv().memory("load", "i32", Hart.at.id).i32(3).op("i32", "shl");
        code.memory(atomicLoad, "i64", links[number] + Link.at.qasid);
        operands.pushEnv().memory("load", "i64", Hart.at.qasid).op("i64", "ne").brIf(miss, -1);
        count(operands, "asidFast");
      }
      return () => code.get(slot);
    };

  const inH0 =
    (operands: Operands, target: Value): FindSlot =>
    (miss) => {
      const { code } = operands;
      const entry = operands.scratch("entry", "i32");
      operands.push(target).convert("wrap");
      code.i32(H0_SHIFT - 1).op("i32", "shl");
      code.i32((SIZES.H0_ENTRIES - 1) << H0_SHIFT).op("i32", "and");
      const base = operands.addEnv() + Hart.at.h0 + mode * SIZES.H0_ENTRIES * H0Entry.size;
      code.tee(entry).memory("load", "i64", base + H0Entry.at.pc);
      operands.push(target).op("i64", "ne").brIf(miss, -1);
      code.get(entry).memory("load", "i64", base + H0Entry.at.key);
      operands.pushEnv().memory("load", "i64", Hart.at.jumpKey).op("i64", "ne").brIf(miss, -1);
      count(operands, "h0Hits");
      if (lookupProbe !== undefined) {
        storePc(operands, target);
        operands.pushEnv();
        operands.push(target).i32(LEVEL.H0).i32(lookupProbe).callIndirect(LOOKUP_PROBE);
      }
      return () => code.get(entry).memory("load", "i32", base + H0Entry.at.slot);
    };

  function lookUpAndJump(operands: Operands, { ins: [target] }: Op): void {
    jump(operands, inH0(operands, target));
    exitToLookUp(operands, target);
  }

  return {
    exit_tb: (operands, { params: [reason] }) =>
      exit(operands, reason > EXIT.LAST ? links[reason - EXIT.LAST - 1] : reason),
    asid_check(_operands, { params: [number] }) {
      checkedLink = number;
    },
    goto_tb: (operands, { params: [number] }) => jump(operands, inLink(operands, number)),
    lookup_and_goto_ptr: lookUpAndJump,
    call_tb: (operands, { ins: [returnAddress], params: [number] }) =>
      call(operands, inLink(operands, number), returnAddress, () => exit(operands, links[number])),
    call_ptr: (operands, { ins: [target, returnAddress] }) =>
      call(operands, inH0(operands, target), returnAddress, () => exitToLookUp(operands, target)),
    return_ptr(operands, op) {
      const { code } = operands;
      operands.push(op.ins[0]).get(code.params[CALLER]).op("i64", "eq");
      code.if(1, () => pushFuel(operands).i32(-1).op("i32", "xor").plain("return"));
      lookUpAndJump(operands, op);
    },
  };
}
