// What the compiler has to be told about a guest and its host, so that it holds no knowledge of either.

import type { Struct } from "../memory/struct.ts";
import type { IntType } from "./types.ts";

/** Registers that lie side by side at `offset` from `env`. A narrow one, such as a predicate, takes 4 bytes. */
export interface RegisterFile {
  /** With an index, the register's name in the IR and a second name in assembly. */
  readonly prefix: string;
  readonly names: readonly string[];
  readonly type: IntType;
  readonly offset: number;
  /** The register that reads as zero and ignores writes. */
  readonly zero?: number;
  /** A trusted function that runs before a user's instruction which names this file. It takes the word, and whether the file is written. */
  readonly guard?: string;
}

export interface RegisterField {
  readonly file: RegisterFile;
  readonly width: number;
  /** The register that the field's value 0 names. */
  readonly first: number;
  /** Names an even 32-bit register and the next, as one signed or unsigned 64-bit value. */
  readonly isPair?: boolean;
}

export interface ImmediateStyle {
  readonly signed: boolean;
  /** Written as part of the mnemonic, not among the operands. */
  readonly suffix?: boolean;
  /** An empty result leaves the operand out. */
  readonly print?: (value: number) => string;
  /** Gives nothing for text that should be read as a plain number. */
  readonly parse?: (text: string) => number | undefined;
}

export interface GuestDescription {
  readonly addressType: IntType;
  /** Operands that name registers. Every other operand is an immediate. */
  readonly registerFields: Readonly<Record<string, RegisterField>>;
  /** Registers that a definition may use without listing them. */
  readonly namedRegisters: Readonly<Record<string, { readonly file: RegisterFile; readonly index: number }>>;
  /** The length of the instruction that begins with these bits, where the bits alone decide it. */
  readonly instructionBytes?: (word: number) => number;
  readonly immediateStyle: (name: string) => ImmediateStyle;
}

/** What trusted definitions can reach beyond the guest. */
export interface HostDescription {
  readonly structs: readonly Struct[];
  /** The name and type of the record that `env` points to. Its plain fields are the IR's globals. */
  readonly env?: { readonly name: string; readonly struct: string };
  /** Records at fixed addresses. */
  readonly roots?: Readonly<Record<string, { readonly struct: string; readonly address: number }>>;
  readonly constants?: Readonly<Record<string, number | bigint>>;
}
