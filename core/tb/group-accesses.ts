// Lets several accesses off one base share one TLB probe, as a prologue's stores can. The first
// becomes a probe of the bytes that all of them cover, and each is then a plain host access. When
// the probe fails the TB is left, and the code goes on in a careful TB, which has no groups.

import { IrBuilder } from "../ir/builder.ts";
import { clobbersGlobals } from "../ir/effects.ts";
import { type IrFunction, makeOp, type Op, type Value, type Variable } from "../ir/ir.ts";
import { MEMOP_NO_RESTART, MEMOP_SIGNED, memopBytes } from "../ir/memop.ts";
import type { OpName } from "../ir/ops.ts";
import { PAGE_SIZE } from "../memory/layout.ts";

/** A wider group more often straddles a page, so each member has to pay for the width that it adds. */
const BYTES_PER_MEMBER = 24;

/** A value that is not known, plus a constant. */
interface Address {
  readonly base: string | number;
  readonly offset: number;
}

interface Group {
  readonly writes: boolean;
  /** The offset of each member, the leader first. */
  readonly members: Map<Op, number>;
  start: number;
  end: number;
}

/** What holds on one path with no join in it. */
interface Path {
  readonly addresses: Map<Variable, Address>;
  /** By base, the groups whose probe has run. */
  readonly groups: Map<Address["base"], readonly Group[]>;
}

const newPath = (): Path => ({ addresses: new Map(), groups: new Map() });

/** Temps do not outlive the branch that a copy is made for. */
function copyPath({ addresses, groups }: Path): Path {
  for (const variable of addresses.keys()) if (variable.kind === "temp") addresses.delete(variable);
  return { addresses: new Map(addresses), groups: new Map(groups) };
}

const addressOperand = (op: Op): Value => op.ins[op.name === "qemu_st" ? 1 : 0];

function findGroups(fn: IrFunction): Group[] {
  const jumpsTo: number[] = [];
  for (const op of fn.ops)
    if (op.name !== "set_label") for (const label of op.labels) jumpsTo[label] = (jumpsTo[label] ?? 0) + 1;
  const pathAtLabel: (Path | undefined)[] = [];
  const all: Group[] = [];
  let path = newPath();
  let lastBase = 0;

  function addressOf(value: Value): Address {
    if (value.kind === "const") {
      return { base: `page ${value.value / BigInt(PAGE_SIZE)}`, offset: Number(value.value % BigInt(PAGE_SIZE)) };
    }
    const address = path.addresses.get(value) ?? { base: ++lastBase, offset: 0 };
    path.addresses.set(value, address);
    return address;
  }

  function resultOf({ name, type, ins }: Op): Address | undefined {
    if (type !== "i64") return undefined;
    if (name === "mov") return addressOf(ins[0]);
    if (name !== "add" || ins[1].kind !== "const") return undefined;
    const step = Number(BigInt.asIntN(64, ins[1].value));
    const { base, offset } = addressOf(ins[0]);
    return Math.abs(step) < PAGE_SIZE ? { base, offset: offset + step } : undefined;
  }

  function addAccess(op: Op): void {
    const { base, offset } = addressOf(addressOperand(op));
    const end = offset + memopBytes(op.params[0]);
    const writes = op.name === "qemu_st";
    const open = path.groups.get(base) ?? [];
    // Whatever may be written may be read.
    let group = open.find((candidate) => {
      const span = Math.max(end, candidate.end) - Math.min(offset, candidate.start);
      return (
        (candidate.writes || !writes) &&
        span <= Math.min(PAGE_SIZE / 8, BYTES_PER_MEMBER * (candidate.members.size + 1))
      );
    });
    if (!group) {
      group = { writes, members: new Map(), start: offset, end };
      all.push(group);
      path.groups.set(base, [group, ...open]);
    }
    group.members.set(op, offset);
    group.start = Math.min(group.start, offset);
    group.end = Math.max(group.end, end);
  }

  let fallsThrough = true;
  for (const op of fn.ops) {
    if (op.name === "set_label") path = (!fallsThrough && pathAtLabel[op.labels[0]]) || newPath();
    else if (op.labels.length === 1 && jumpsTo[op.labels[0]] === 1) pathAtLabel[op.labels[0]] = copyPath(path);
    else if ((op.name === "qemu_ld" || op.name === "qemu_st") && !(op.params[0] & MEMOP_NO_RESTART)) addAccess(op);
    else if (clobbersGlobals(op)) path = newPath();
    const result = resultOf(op);
    for (const out of op.outs) {
      if (result) path.addresses.set(out, result);
      else path.addresses.delete(out);
    }
    const { flow } = op.info;
    fallsThrough = flow !== "jump" && flow !== "exit";
  }
  return all.filter(({ members }) => members.size > 1);
}

function hostAccess(op: Op, host: Variable, offset: number): Op {
  const bits = 8 * memopBytes(op.params[0]);
  const isWhole = `i${bits}` === op.type;
  if (op.name === "qemu_st") {
    return makeOp(isWhole ? "st" : (`st${bits}` as OpName), op.type, { ins: [op.ins[0], host], params: [offset] });
  }
  const name = isWhole ? "ld" : (`ld${bits}${op.params[0] & MEMOP_SIGNED ? "s" : "u"}` as OpName);
  return makeOp(name, op.type, { outs: op.outs, ins: [host], params: [offset] });
}

/** Drops the address arithmetic that members no longer need, for less than the optimiser would cost. */
function withoutUnusedSums(ops: readonly Op[], variableCount: number): Op[] {
  const isRead = new Uint8Array(variableCount);
  for (const op of ops) for (const input of op.ins) if (input.kind === "temp") isRead[input.id] = 1;
  return ops.filter((op) => op.name !== "add" || op.outs[0].kind !== "temp" || isRead[op.outs[0].id]);
}

export function groupAccesses(fn: IrFunction): IrFunction {
  const groups = findGroups(fn);
  if (groups.length === 0) return fn;
  const builder = new IrBuilder(fn);
  const replacements = new Map<Op, Op[]>();
  for (const { writes, members, start, end } of groups) {
    const host = builder.local("i32");
    let isLeader = true;
    for (const [op, offset] of members) {
      const params = [op.params[0], Number(writes), offset - start, end - start];
      const probe = isLeader ? [makeOp("qemu_probe", "i32", { outs: [host], ins: [addressOperand(op)], params })] : [];
      replacements.set(op, [...probe, hostAccess(op, host, offset - start)]);
      isLeader = false;
    }
  }
  for (const op of fn.ops) {
    const replacement = replacements.get(op);
    if (replacement) builder.ops.push(...replacement);
    else builder.ops.push(op);
  }
  builder.ops = withoutUnusedSums(builder.ops, fn.variables.length);
  return builder.finish(fn.name, fn.result);
}
