// Places the probes of guest code round an instruction, in the same way for a TB and for the interpreter.

import type { AccessInfo, LoweringTarget } from "../idef/frame.ts";
import { type ExitKind, type InstructionSite, lowerInstruction } from "../idef/lower-instruction.ts";
import { expandCall, startLowering } from "../idef/lower-statement.ts";
import type { Instruction, Program } from "../idef/program.ts";
import type { Source } from "../idef/source.ts";
import type { CheckedFunction } from "../idef/tree.ts";
import { typeName } from "../idef/types.ts";
import type { IrBuilder } from "../ir/builder.ts";
import { type GlobalSlot, i32, i64, type Type, type Value } from "../ir/ir.ts";
import { ACCESS, JUMP_KIND, JUMP_ROLE, SLOT } from "../memory/codes.ts";
import { Hart, PAGE_SHIFT } from "../memory/layout.ts";

export function hartGlobal(name: keyof typeof Hart.at, type: Type): GlobalSlot {
  return { name, type, offset: Hart.at[name] };
}

/** The function that a hook defines to attach to a probe. */
export const hookName = (probe: string): string => `${probe}Hook`;

/** Defines a hook for each probe that has a body. */
export function hookSource(program: Program, declarations: string, bodies: Readonly<Record<string, string>>): Source {
  const hooks = Object.entries(bodies).map(([probe, body]) => {
    const params = program.required(probe).params.map(({ name, type }) => `${typeName(type)} ${name}`);
    return `inline void ${hookName(probe)}(${params.join(", ")}) {\n${body}\n}`;
  });
  return { name: "hooks", text: [declarations, ...hooks].join("\n"), trusted: true };
}

const GUEST_CODE_PROBES = new Set(["beforeInstruction", "beforeAccess", "onJump", "afterAccess", "afterInstruction"]);

/** Whether a probe stands in guest code, as opposed to the runtime. */
export const probesGuestCode = (probe: string): boolean => GUEST_CODE_PROBES.has(probe);

/** A probe's bit in `hart.probes`, and its place after the first probe's slot. */
export const probeIndex = (program: Program, probe: string): number => program.functionNames("probe").indexOf(probe);

/** For code that outlives a change of hooks: tests the probe's bit, and calls its hook through the table. */
export function guardedTarget(program: Program, builder: IrBuilder): LoweringTarget {
  return {
    builder,
    probe({ name, helper }, args) {
      const index = probeIndex(program, name);
      const skip = builder.newLabel();
      const isAttached = builder.binary("and", builder.global(hartGlobal("probes", "i32")), i32(1 << index));
      builder.brcond("eq", isAttached, i32(0), skip, 1);
      builder.call({ ...helper, indirect: true, params: ["i32", ...helper.params] }, [
        i32(SLOT.FIRST_PROBE + index),
        ...args(),
      ]);
      builder.place(skip);
    },
  };
}

/** For a TB: expands the hooks that `program` holds, so that their filters fold. */
export function expandingTarget(program: Program, base: LoweringTarget): LoweringTarget {
  if (![...GUEST_CODE_PROBES].some((name) => program.function(hookName(name)))) return base;
  const inHook: LoweringTarget = {
    ...guardedTarget(program, base.builder),
    // Only the interpreter runs an instruction again.
    knownGlobal: (slot) => (slot.offset === Hart.at.isResuming ? i32(0) : base.knownGlobal?.(slot)),
  };
  const probe = ({ name }: CheckedFunction, args: () => Value[]): void => {
    const hook = program.function(hookName(name));
    if (hook) expandCall(startLowering(inHook, { hasChangedState: true }), hook, args());
  };
  return { ...base, probe };
}

/** Expands one of the guest's inline functions. */
export function evaluate(program: Program, builder: IrBuilder, name: string, ...args: Value[]): Value {
  return expandCall(startLowering({ builder }), program.required(name), args) ?? i32(0);
}

export function jumpRole(program: Program, builder: IrBuilder, instruction: Instruction, word: Value): Value {
  const { jump } = instruction.semantics();
  return jump?.conditional
    ? i32(JUMP_ROLE.BRANCH)
    : evaluate(program, builder, "jumpRole", word, i32(Number(jump?.direct)));
}

function jumpKind(builder: IrBuilder, instruction: Instruction, from: Value, to: Value): Value {
  if (!instruction.semantics().jump?.direct) return i32(JUMP_KIND.INDIRECT);
  const pages = builder.binary("shr", builder.binary("xor", from, to), i64(PAGE_SHIFT));
  const kind = builder.compute(
    "movcond",
    "i64",
    [pages, i64(0), i64(JUMP_KIND.IN_PAGE), i64(JUMP_KIND.CROSS_PAGE)],
    undefined,
    "eq",
  );
  return builder.compute("extrl_i64_i32", "i32", [kind]);
}

export function lowerWithProbes(
  program: Program,
  instruction: Instruction,
  target: LoweringTarget,
  site: InstructionSite,
): void {
  const { builder, probe } = target;
  if (!probe) {
    lowerInstruction(instruction, target, site);
    return;
  }
  const { pc, word } = site;
  const fire = (name: string, args: () => Value[]): void => probe(program.required(name), args);
  const widen = (value: Value): Value =>
    value.type === "i64" ? value : builder.compute("extu_i32_i64", "i64", [value]);

  let hasUpdated = false;

  const guestAccess = (info: AccessInfo, perform: () => Value | undefined): Value | undefined => {
    const { access, bytes } = info;
    const address = builder.snapshot(info.address);
    const values = info.values.map((value) => builder.snapshot(value));
    const operand = values.at(-1) ?? i64(0);
    const described = (kind: number, value: Value): Value[] => {
      const narrowed = builder.compute("extract", "i64", [widen(value)], [0, 8 * bytes]);
      return [pc, address, i32(bytes), i32(kind), narrowed];
    };
    const kind = access === "load" ? ACCESS.READ : access === "store" ? ACCESS.WRITE : ACCESS.READ | ACCESS.WRITE;
    // An instruction may need several swaps for one update.
    if (!hasUpdated) fire("beforeAccess", () => described(kind, operand));
    const result = perform();
    const old = result ?? operand;
    if (access === "load" || access === "store") {
      fire("afterAccess", () => described(kind, old));
      return result;
    }
    hasUpdated = true;
    // Swapping a value for itself is a way to read; any other compare-and-swap is a write, if it succeeds.
    const onlyReads = access === "cmpxchg" && info.values[0] === info.values[1];
    if (access !== "cmpxchg" || onlyReads) fire("afterAccess", () => described(ACCESS.READ, old));
    if (onlyReads) return result;
    const failed = builder.newLabel();
    if (access === "cmpxchg") builder.brcond("ne", old, values[0], failed);
    const isSwap = access === "cmpxchg" || access === "xchg";
    fire("afterAccess", () => described(ACCESS.WRITE, isSwap ? operand : builder.binary(access, old, operand)));
    builder.place(failed);
    return result;
  };
  const beforeCommit = (kind: ExitKind | "next", to: Value): void => {
    if (kind !== "jump") return;
    fire("onJump", () => [
      pc,
      to,
      jumpKind(builder, instruction, pc, to),
      jumpRole(program, builder, instruction, word),
    ]);
  };
  const privSlot = hartGlobal("priv", "i32");
  const priv = target.knownGlobal?.(privSlot) ?? builder.snapshot(builder.global(privSlot));
  const mayJump = i32(Number(instruction.semantics().jump !== undefined));
  const retire = (): void => fire("afterInstruction", () => [pc, word, priv, mayJump]);
  const exit = (kind: ExitKind, to: Value): void => {
    retire();
    site.exit(kind, to);
  };

  fire("beforeInstruction", () => [pc, word]);
  lowerInstruction(instruction, { ...target, guestAccess }, { pc, word, beforeCommit, exit });
  if (builder.reachable) retire();
}
