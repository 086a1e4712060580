// Everything that a debugger asks about one machine. It is loaded on first use, and reads definitions and
// line tables only when a question needs them.

import type { Elf } from "../board/elf.ts";
import { buildProgram } from "../codegen/program.ts";
import type { Inspector } from "../control/inspector.ts";
import { Assembly } from "../idef/assembly.ts";
import type { Program } from "../idef/program.ts";
import type { RuntimePart } from "../memory/part.ts";
import { instructionBytes } from "../riscv/registers.ts";
import { backtrace, type Frame, tryRead } from "./backtrace.ts";
import { csrFields } from "./csr-fields.ts";
import { LineTable, type SourceLine } from "./lines.ts";
import { type AddressSpace, addressSpace, listMappings, pteFlags, type Walk, walkPages } from "./page-tables.ts";
import { type QasidState, readQasids } from "./qasid.ts";
import { RA, stackEffect, wordAt } from "./stack-effect.ts";
import type { TbContents } from "./tbs.ts";

/** A `Controller` is one. */
export interface DebugTarget {
  readonly inspector: Inspector;
  readonly board: { readonly programs: readonly Pick<Elf, "sections">[] };
  readonly codegen: { readonly parts: readonly RuntimePart[] };
}

export interface GuestInstruction {
  readonly address: bigint;
  readonly word: number;
  readonly bytes: number;
  /** None if the word encodes no instruction. */
  readonly text: string | undefined;
  readonly isCall: boolean;
}

interface Isa {
  readonly program: Program;
  readonly assembly: Assembly;
}

export class Debugger {
  readonly addressSpace = addressSpace;
  readonly csrFields = csrFields;
  readonly pteFlags = pteFlags;

  private readonly target: DebugTarget;
  private definitions: Isa | undefined;
  private tables: readonly LineTable[] | undefined;

  constructor(target: DebugTarget) {
    this.target = target;
  }

  private get isa(): Isa {
    if (!this.definitions) {
      const program = buildProgram(this.target.codegen.parts);
      this.definitions = { program, assembly: new Assembly(program) };
    }
    return this.definitions;
  }

  private get lineTables(): readonly LineTable[] {
    this.tables ??= this.target.board.programs.map(({ sections }) => new LineTable(sections));
    return this.tables;
  }

  /** Why some lines are missing, if a table could not be read. */
  get lineDamage(): string | undefined {
    return this.lineTables.find(({ damage }) => damage)?.damage;
  }

  lineAt(address: bigint): SourceLine | undefined {
    return this.lineTables.map((table) => table.lineAt(address)).find(Boolean);
  }

  addressOfLine(line: SourceLine): bigint | undefined {
    return this.lineTables.map((table) => table.addressOf(line)).find((address) => address !== undefined);
  }

  /** Gives nothing where the hart sees no RAM. */
  instructionAt(hartId: number, address: bigint): GuestInstruction | undefined {
    const hart = this.target.inspector.harts[hartId];
    const first = tryRead(hart, address, 2);
    const code = first && tryRead(hart, address, instructionBytes(first[0]));
    if (!code) return undefined;
    const word = wordAt(code, 0) >>> 0;
    const text = this.isa.assembly.disassemble(word, address);
    const effect = stackEffect(word);
    return { address, word, bytes: code.length, text, isCall: effect.kind === "call" && effect.rd === RA };
  }

  backtrace(hartId: number, maxFrames?: number): Frame[] {
    return backtrace(this.target.inspector, hartId, maxFrames);
  }

  walk(space: AddressSpace, address: bigint): Walk {
    return walkPages(this.target.inspector.memory, space, address);
  }

  mappings(space: AddressSpace): ReturnType<typeof listMappings> {
    return listMappings(this.target.inspector.memory, space);
  }

  qasids(): QasidState {
    return readQasids(this.target.inspector);
  }

  async tb(hartId: number, address: bigint): Promise<TbContents | undefined> {
    const { describeTb } = await import("./tbs.ts");
    const { inspector } = this.target;
    const { program } = this.isa;
    return inspector.gate.holding(() => describeTb(inspector, program, hartId, address));
  }
}
