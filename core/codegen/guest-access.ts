// Guest loads, stores and atomics: the access itself, and what happens when its inline probe fails.

import type { Op, Value } from "../ir/ir.ts";
import { MEMOP_NO_RESTART, MEMOP_SIGNED, MEMOP_SIZE, memopBytes, RMW_OPERATIONS } from "../ir/memop.ts";
import { SITE } from "../memory/codes.ts";
import type { Callee, WasmLabel } from "./code.ts";
import { probeAccess, probeRange, type Translation } from "./inline-probe.ts";
import type { Operands } from "./operands.ts";

interface Retry {
  readonly label: WasmLabel;
  readonly site: number;
}

export interface AccessContext extends Translation {
  /** Whether another thread runs guest code at the same time. */
  readonly isParallel: boolean;
  /** In a TB: where to go to start the instruction again in the interpreter, and how to say which. */
  retry(): Retry | undefined;
  /** Emits a call that may raise an exception. */
  callMayRaise(emit: () => void): void;
}

const HOST_ADDRESS: Callee = { name: "hostAddress", params: ["i32", "i64", "i32"], result: "i32" };
const HOST_RANGE: Callee = { name: "hostRange", params: ["i32", "i64", "i32", "i32", "i32"], result: "i32" };
const SLOW_LOAD: Callee = { name: "slowLoad", params: ["i32", "i64", "i32"], result: "i64" };
const SLOW_STORE: Callee = { name: "slowStore", params: ["i32", "i64", "i32", "i64"], result: undefined };
const SLOW_UPDATE: Callee = { name: "slowUpdate", params: ["i32", "i64", "i32", "i32", "i64", "i64"], result: "i64" };

/** The numbers that `slowUpdate` knows its operations by. */
export const UPDATES = [...RMW_OPERATIONS, "cmpxchg"] as const;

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

/** Leaves the address of a probe that failed inline, less `offset`, or leaves the TB. */
function askRuntime(operands: Operands, retry: Retry, offset: number, call: () => void): void {
  const { code } = operands;
  const host = operands.scratch("host", "i32");
  operands.pushEnv();
  call();
  code.tee(host).op("i32", "eqz").brIf(retry.label, -1).get(host);
  if (offset) code.i32(offset).op("i32", "sub");
}

const siteOf = (retry: Retry, op: Op, writes: boolean): number =>
  retry.site | (op.params[0] & MEMOP_SIZE) | (writes ? SITE.STORE : 0);

export function emitGuestAccess(operands: Operands, op: Op, context: AccessContext): void {
  const { code } = operands;
  const access = describe(op);
  const retry = op.params[0] & MEMOP_NO_RESTART ? undefined : context.retry();
  const done = code.open("block", retry ? "i32" : op.outs[0]?.type);
  const miss = code.open("block");
  const offset = probeAccess(operands, context, access, miss);
  if (!retry) {
    accessHost(operands, access, context, offset);
    code.br(done).end();
    callSlowPath(operands, access, context);
    code.end();
    return;
  }
  code.br(done).end();
  const site = siteOf(retry, op, access.writes) | (access.update ? SITE.ATOMIC : 0);
  askRuntime(operands, retry, offset, () => operands.push(access.address).i32(site).call(HOST_ADDRESS));
  code.end();
  accessHost(operands, access, context, offset);
}

export function emitGroupProbe(operands: Operands, op: Op, context: AccessContext): void {
  const { code } = operands;
  const [address] = op.ins;
  const [, writes, before, span] = op.params;
  const retry = context.retry();
  if (!retry) throw new Error("only a TB can probe for a group");
  const done = code.open("block", "i32");
  const miss = code.open("block");
  probeRange(operands, context, { address, before, span, writes: writes === 1 }, miss);
  code.br(done).end();
  const site = siteOf(retry, op, writes === 1);
  askRuntime(operands, retry, 0, () => operands.push(address).i32(site).i32(before).i32(span).call(HOST_RANGE));
  code.end();
}
