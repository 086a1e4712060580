// Lowers accesses to host and guest memory.

import type { IrBuilder } from "../ir/builder.ts";
import { makeOp, type Type, type Value } from "../ir/ir.ts";
import { MEMOP_NO_RESTART, memop, RMW_OPERATIONS } from "../ir/memop.ts";
import type { OpName } from "../ir/ops.ts";
import type { AccessInfo, Lowering } from "./frame.ts";
import type { MemoryNode, Update } from "./tree.ts";
import { irType } from "./types.ts";

const NARROW_LOADS: Readonly<Record<number, OpName>> = { 1: "ld8u", 2: "ld16u" };
const NARROW_STORES: Readonly<Record<number, OpName>> = { 1: "st8", 2: "st16" };

export function loadHost(builder: IrBuilder, node: MemoryNode, address: Value): Value {
  const type = irType(node.type);
  if (node.atomic) return builder.compute("atomic_ld", type, [address], [node.offset, memop(node.bytes)]);
  return builder.compute(NARROW_LOADS[node.bytes] ?? "ld", type, [address], [node.offset]);
}

export function storeHost(builder: IrBuilder, node: MemoryNode, address: Value, value: Value): void {
  if (node.atomic) builder.perform("atomic_st", [value, address], [node.offset, memop(node.bytes)]);
  else builder.perform(NARROW_STORES[node.bytes] ?? "st", [value, address], [node.offset]);
}

export function updateHost(builder: IrBuilder, update: Update, node: MemoryNode, ins: readonly Value[]): Value {
  const params = [node.offset, memop(node.bytes)];
  if (update === "cmpxchg") return builder.compute("atomic_cmpxchg", irType(node.type), ins, params);
  return builder.compute("atomic_rmw", irType(node.type), ins, [...params, RMW_OPERATIONS.indexOf(update)]);
}

export function accessGuest(lowering: Lowering, info: AccessInfo): Value | undefined {
  const { target } = lowering;
  const { builder } = target;
  const { access, bytes, address, values } = info;
  const perform = (): Value | undefined => {
    const type: Type = bytes === 8 ? "i64" : "i32";
    const flags = memop(bytes) | (lowering.hasChangedState ? MEMOP_NO_RESTART : 0);
    if (access === "load") return builder.compute("qemu_ld", type, [address], [flags]);
    lowering.hasChangedState = true;
    if (access === "store") {
      builder.append(makeOp("qemu_st", type, { ins: [values[0], address], params: [flags] }));
      return undefined;
    }
    if (access === "cmpxchg") return builder.compute("qemu_cmpxchg", type, [address, ...values], [flags]);
    return builder.compute("qemu_rmw", type, [address, ...values], [flags, RMW_OPERATIONS.indexOf(access)]);
  };
  return target.guestAccess ? target.guestAccess(info, perform) : perform();
}
