// Checks an instruction's body, and works out what it reads and writes and how it jumps.

import { checkStatement } from "./check-statement.ts";
import { EFFECTIVE_ADDRESS, type Encoding, type Operand } from "./encoding.ts";
import type { GuestDescription, RegisterFile } from "./guest.ts";
import { type Globals, Scope } from "./scope.ts";
import { failQuietly } from "./source.ts";
import type { InstructionSyntax } from "./syntax.ts";
import type { CheckedFunction, Local, Node, Step } from "./tree.ts";
import { BOOL, intType, UINT32, VOID } from "./types.ts";

export interface RegisterUse {
  readonly local: Local;
  readonly file: RegisterFile;
  /** The operand that selects the register, or its fixed number. */
  readonly selector: Operand | number;
  /** Whether the body can see the value from before the instruction, if only by not assigning it. */
  readonly needsOldValue: boolean;
}

interface JumpInfo {
  /** The target follows from the instruction and its address alone. */
  readonly direct: boolean;
  readonly conditional: boolean;
}

export interface Semantics {
  readonly body: Step;
  readonly registers: readonly RegisterUse[];
  readonly immediates: readonly { readonly local: Local; readonly operand: Operand }[];
  /** `PC`, `NEXT_PC` and `INSN`. */
  readonly inputs: { readonly pc: Local; readonly nextPc: Local; readonly word: Local };
  readonly jump: JumpInfo | undefined;
  /** `EA`, if the body uses it without declaring it. */
  readonly effectiveAddress: Local | undefined;
  /** For a user's instruction whose loops run too long. It takes the word. */
  readonly raiseIllegal: CheckedFunction | undefined;
}

/** Whether a node uses only values that are fixed once the instruction is decoded. */
function isFixed(node: Node): boolean {
  if (node.kind === "local") return node.local.readOnly !== undefined;
  if (node.kind === "op" || node.kind === "retype") return node.args.every(isFixed);
  return node.kind === "const";
}

/** A call to the guard of each register file that a user's instruction names. */
function guardCalls(registers: readonly Pick<RegisterUse, "file" | "local">[], word: Local, globals: Globals): Step[] {
  return [...new Set(registers.map(({ file }) => file))].flatMap((file): Step[] => {
    const callee = file.guard && globals.function(file.guard);
    if (!callee) return [];
    const writes = registers.some((use) => use.file === file && use.local.reassigned);
    const args: Node[] = [
      { kind: "local", type: UINT32, local: word },
      { kind: "const", type: BOOL, value: BigInt(writes) },
    ];
    return [{ kind: "evaluate", value: { kind: "call", type: VOID, callee, args } }];
  });
}

export function checkInstruction(
  syntax: InstructionSyntax,
  encoding: Encoding,
  guest: GuestDescription,
  globals: Globals,
): Semantics {
  const scope = new Scope(globals, VOID, syntax.at);
  const { addressType } = guest;
  const fixed = { readOnly: "it is fixed by the instruction" };
  const inputs = {
    pc: scope.declare("PC", addressType, syntax.at, fixed),
    nextPc: scope.declare("NEXT_PC", addressType, syntax.at, fixed),
    word: scope.declare("INSN", UINT32, syntax.at, fixed),
  };

  const registers: (Omit<RegisterUse, "needsOldValue"> & { isRead: boolean })[] = [];
  const immediates: Semantics["immediates"][number][] = [];
  for (const operand of encoding.operands) {
    const { name, at, register, isRead, style } = operand;
    if (register) {
      const type = register.isPair ? intType(64, register.file.type.signed) : register.file.type;
      const local = scope.declare(name, type, at, { unreadable: !isRead });
      registers.push({ local, file: register.file, selector: operand, isRead });
    } else {
      immediates.push({ local: scope.declare(name, intType(addressType.bits, style.signed), at, fixed), operand });
    }
  }

  let jump: JumpInfo | undefined;
  let effectiveAddress: Local | undefined;
  scope.instruction = {
    implicit(name) {
      if (name === EFFECTIVE_ADDRESS) {
        effectiveAddress ??= scope.allocate(name, addressType);
        return effectiveAddress;
      }
      if (!Object.hasOwn(guest.namedRegisters, name)) return undefined;
      const known = registers.find(({ local }) => local.name === name);
      if (known) return known.local;
      const { file, index } = guest.namedRegisters[name];
      const isRead = syntax.operands.find((operand) => operand.name === name)?.isRead ?? true;
      const local = scope.allocate(name, file.type, { unreadable: !isRead });
      registers.push({ local, file, selector: index, isRead });
      return local;
    },
    noteJump(target, conditional) {
      jump = {
        direct: (jump?.direct ?? true) && isFixed(target),
        conditional: (jump?.conditional ?? true) && conditional,
      };
    },
  };
  const body = checkStatement(syntax.body, scope);
  if (scope.isDamaged) failQuietly(syntax.at);
  for (const { local, isRead, selector } of registers) {
    if (isRead || local.reassigned || typeof selector === "number") continue;
    scope.warn(selector.at, `the output '${local.name}' is never assigned`);
  }
  const raiseIllegal = syntax.at.source.trusted ? undefined : globals.function("raiseIllegal");
  const guards = syntax.at.source.trusted ? [] : guardCalls(registers, inputs.word, globals);
  const uses = registers.map(({ isRead, ...use }) => ({
    ...use,
    needsOldValue: isRead || !scope.alwaysAssigned.has(use.local),
  }));
  const guarded: Step = guards.length > 0 ? { kind: "block", body: [...guards, body] } : body;
  return { body: guarded, registers: uses, immediates, inputs, jump, effectiveAddress, raiseIllegal };
}
