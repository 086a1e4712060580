// Checks an instruction's body, and works out what it reads and writes and how it jumps.

import { checkStatement } from "./check-statement.ts";
import type { Encoding, Operand } from "./encoding.ts";
import type { GuestDescription, RegisterFile } from "./guest.ts";
import { type Globals, Scope } from "./scope.ts";
import type { InstructionSyntax } from "./syntax.ts";
import type { Local, Node, Step } from "./tree.ts";
import { intType, UINT32, VOID } from "./types.ts";

export interface RegisterUse {
  readonly local: Local;
  readonly file: RegisterFile;
  /** The operand that selects the register, or its fixed number. */
  readonly selector: Operand | number;
  /** Whether the body can see the value from before the instruction, if only by not assigning it. */
  readonly needsOldValue: boolean;
}

export interface JumpInfo {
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
}

/** Whether a node uses only values that are fixed once the instruction is decoded. */
function isFixed(node: Node): boolean {
  if (node.kind === "local") return node.local.readOnly !== undefined;
  if (node.kind === "op" || node.kind === "retype") return node.args.every(isFixed);
  return node.kind === "const";
}

export function checkInstruction(
  syntax: InstructionSyntax,
  encoding: Encoding,
  guest: GuestDescription,
  globals: Globals,
): Semantics {
  const scope = new Scope(globals, VOID);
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
      const local = scope.declare(name, register.file.type, at, { unreadable: !isRead });
      registers.push({ local, file: register.file, selector: operand, isRead });
    } else {
      immediates.push({ local: scope.declare(name, intType(addressType.bits, style.signed), at, fixed), operand });
    }
  }

  let jump: JumpInfo | undefined;
  scope.instruction = {
    implicit(name) {
      if (!Object.hasOwn(guest.namedRegisters, name)) return undefined;
      const known = registers.find(({ local }) => local.name === name);
      if (known) return known.local;
      const { file, index } = guest.namedRegisters[name];
      const local = scope.allocate(name, file.type);
      registers.push({ local, file, selector: index, isRead: true });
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
  const uses = registers.map(({ isRead, ...use }) => ({
    ...use,
    needsOldValue: isRead || !scope.alwaysAssigned.has(use.local),
  }));
  return { body, registers: uses, immediates, inputs, jump };
}
