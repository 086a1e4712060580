// Guest loads, stores and atomics: the inline probe, and what happens when it fails.

import type { Op, Value } from "../ir/ir.ts";
import { MEMOP_NO_RESTART, MEMOP_SIGNED, MEMOP_SIZE, memopBytes, RMW_OPERATIONS } from "../ir/memop.ts";
import { DATA, SITE } from "../memory/codes.ts";
import { Hart, PAGE_SHIFT, PAGE_SIZE, RAM_BASE, RAM_START, Shared, SIZES, TlbEntry } from "../memory/layout.ts";
import type { Callee, WasmLabel, WasmLocal } from "./code.ts";
import type { Operands } from "./operands.ts";

export interface AccessContext {
  readonly ramBytes: number;
  /** Whether another thread runs guest code at the same time. */
  readonly isParallel: boolean;
  /** A `DATA` value, when the code is translated for one. */
  readonly dataMode: number | undefined;
  /** In a TB: where to go to start the instruction again in the interpreter, and how to say which. */
  retry(): { readonly label: WasmLabel; readonly site: number } | undefined;
  /** Emits a call that may raise an exception. */
  callMayRaise(emit: () => void): void;
}

const HOST_ADDRESS: Callee = { name: "hostAddress", params: ["i32", "i64", "i32"], result: "i32" };
const SLOW_LOAD: Callee = { name: "slowLoad", params: ["i32", "i64", "i32"], result: "i64" };
const SLOW_STORE: Callee = { name: "slowStore", params: ["i32", "i64", "i32", "i64"], result: undefined };
const SLOW_UPDATE: Callee = { name: "slowUpdate", params: ["i32", "i64", "i32", "i32", "i64", "i64"], result: "i64" };

/** The numbers that `slowUpdate` knows its operations by. */
export const UPDATES = [...RMW_OPERATIONS, "cmpxchg"] as const;

const ENTRY_SHIFT = Math.log2(TlbEntry.size);

interface Access {
  readonly op: Op;
  readonly address: Value;
  readonly values: readonly Value[];
  readonly bytes: number;
  readonly writes: boolean;
  readonly update: (typeof UPDATES)[number] | undefined;
}

function describe(op: Op): Access {
  const [address, ...values] = op.name === "qemu_st" ? op.ins.toReversed() : op.ins;
  const update =
    op.name === "qemu_rmw" ? RMW_OPERATIONS[op.params[1]] : op.name === "qemu_cmpxchg" ? "cmpxchg" : undefined;
  return { op, address, values, bytes: memopBytes(op.params[0]), writes: op.name !== "qemu_ld", update };
}

/** Leaves the host address on the stack, or branches to `miss`. One compare covers page, permission and alignment. */
function probeTlb(
  operands: Operands,
  { address, bytes, writes }: Access,
  bank: number | undefined,
  miss: WasmLabel,
): void {
  const { code } = operands;
  const entry = operands.scratch("entry", "i32");
  operands
    .push(address)
    .convert("wrap")
    .i32(PAGE_SHIFT - ENTRY_SHIFT)
    .op("i32", "shr_u");
  code.i32((SIZES.TLB_ENTRIES - 1) << ENTRY_SHIFT).op("i32", "and");
  const bankSize = SIZES.TLB_ENTRIES * TlbEntry.size;
  if (bank === undefined) {
    operands.pushEnv().memory("load", "i32", Hart.at.tlbBank).i32(bankSize).op("i32", "mul").op("i32", "add");
  }
  const base = operands.addEnv() + Hart.at.tlb + (bank ?? 0) * bankSize;
  code.tee(entry).memory("load", "i64", base + (writes ? TlbEntry.at.writeTag : TlbEntry.at.readTag));
  operands
    .push(address)
    .constant("i64", -PAGE_SIZE | (bytes - 1))
    .op("i64", "and")
    .op("i64", "ne")
    .brIf(miss, -1);
  code.get(entry).memory("load", "i32", base + TlbEntry.at.addend);
  operands.push(address).convert("wrap").op("i32", "add");
}

/** The same with no translation: leaves the offset in RAM. */
function probeRam(operands: Operands, { address, bytes, writes }: Access, ramBytes: number, miss: WasmLabel): void {
  const { code } = operands;
  const offset: WasmLocal = operands.scratch("offset", "i64");
  operands.push(address).constant("i64", -RAM_BASE).op("i64", "add").tee(offset);
  if (writes) {
    // Rotating puts any misaligned bits at the top, where they fail the range check. So a store stays in one page.
    if (bytes > 1) code.constant("i64", Math.log2(bytes)).op("i64", "rotr");
    code
      .constant("i64", ramBytes / bytes)
      .op("i64", "ge_u")
      .brIf(miss, -1);
    code.get(offset).convert("wrap").i32(PAGE_SHIFT).op("i32", "shr_u");
    code.memory("load", "i32", Shared.at.pageFlags, 1).brIf(miss, -1);
  } else {
    code
      .constant("i64", ramBytes - bytes)
      .op("i64", "gt_u")
      .brIf(miss, -1);
  }
  code.get(offset).convert("wrap");
}

/** Returns what must be added to the address that it leaves. */
function probe(operands: Operands, access: Access, context: AccessContext, miss: WasmLabel): number {
  if (context.dataMode !== DATA.DIRECT) {
    probeTlb(operands, access, context.dataMode, miss);
    return 0;
  }
  probeRam(operands, access, context.ramBytes, miss);
  return RAM_START;
}

/** With one thread nothing can come between a load and a store, and those are much cheaper than a locked operation. */
function updateAlone(operands: Operands, { op, values, bytes, update }: Access, offset: number): void {
  const { code } = operands;
  const { type } = op;
  const [host, old] = [operands.scratch("host", "i32"), operands.scratch(`old.${type}`, type)];
  code.tee(host).get(host).memory("load", type, offset, bytes).set(old);
  if (update === "cmpxchg") {
    operands.push(values[1]).get(old).get(old);
    operands.push(values[0]).op(type, "eq").plain("select");
  } else {
    operands.push(values[0]);
    if (update && update !== "xchg") code.get(old).op(type, update);
  }
  code.memory("store", type, offset, bytes).get(old);
}

function accessHost(operands: Operands, access: Access, context: AccessContext, offset: number): void {
  const { op, values, bytes, writes, update } = access;
  if (update && !context.isParallel) {
    updateAlone(operands, access, offset);
    return;
  }
  const load = op.params[0] & MEMOP_SIGNED ? "loadSigned" : "load";
  operands.pushAll(values).memory(update ?? (writes ? "store" : load), op.type, offset, bytes);
}

function callSlowPath(
  operands: Operands,
  { op, address, values, bytes, writes, update }: Access,
  context: AccessContext,
): void {
  const { code } = operands;
  const pushWide = (value: Value): void => {
    operands.push(value);
    if (value.type === "i32") code.convert("extend_u");
  };
  context.callMayRaise(() => {
    operands.pushEnv();
    operands.push(address).i32(bytes);
    if (update) {
      code.i32(UPDATES.indexOf(update));
      pushWide(values[values.length - 1]);
      pushWide(values[0]);
    } else if (writes) pushWide(values[0]);
    code.call(update ? SLOW_UPDATE : writes ? SLOW_STORE : SLOW_LOAD);
  });
  if (op.outs.length === 0) return;
  if (op.params[0] & MEMOP_SIGNED) {
    const unused = 64 - 8 * bytes;
    code.constant("i64", unused).op("i64", "shl").constant("i64", unused).op("i64", "shr_s");
  }
  if (op.type === "i32") code.convert("wrap");
}

export function emitGuestAccess(operands: Operands, op: Op, context: AccessContext): void {
  const { code } = operands;
  const access = describe(op);
  const retry = op.params[0] & MEMOP_NO_RESTART ? undefined : context.retry();
  const done = code.open("block", retry ? "i32" : op.outs[0]?.type);
  const miss = code.open("block");
  const offset = probe(operands, access, context, miss);
  if (!retry) {
    accessHost(operands, access, context, offset);
    code.br(done).end();
    callSlowPath(operands, access, context);
    code.end();
    return;
  }
  code.br(done).end();
  const host = operands.scratch("host", "i32");
  const kind = (op.params[0] & MEMOP_SIZE) | (access.writes ? SITE.STORE : 0) | (access.update ? SITE.ATOMIC : 0);
  operands.pushEnv();
  operands
    .push(access.address)
    .i32(retry.site | kind)
    .call(HOST_ADDRESS)
    .tee(host)
    .op("i32", "eqz")
    .brIf(retry.label, -1);
  code.get(host);
  if (offset) code.i32(offset).op("i32", "sub");
  code.end();
  accessHost(operands, access, context, offset);
}
