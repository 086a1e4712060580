// The assembler and disassembler, both read from the instructions' own entries.

import { Decoder } from "./decoder.ts";
import { matches, type Operand, placeOperand, readOperand } from "./encoding.ts";
import type { Instruction, Program } from "./program.ts";

export class AssemblyError extends Error {
  override readonly name = "AssemblyError";
}

interface Encoded {
  readonly word: number;
  readonly bytes: number;
}

/** The template's pieces: operands, and the text between them. */
function templateParts({ template, encoding }: Instruction): (Operand | string)[] {
  const pieces = template.match(/\w+|[^\w\s]/g) ?? [];
  return pieces.map((piece) => encoding.operands.find((operand) => operand.name === piece) ?? piece);
}

/** In a direct jump, the signed immediate is written as the address that it leads to. */
const isTarget = (instruction: Instruction, operand: Operand): boolean =>
  !operand.register && operand.style.signed && instruction.semantics().jump?.direct === true;

function printOperand(instruction: Instruction, operand: Operand, word: number, pc: bigint): string {
  const value = readOperand(operand, word);
  if (operand.register) return operand.register.file.names[value];
  if (isTarget(instruction, operand)) return `0x${BigInt.asUintN(64, pc + BigInt(value)).toString(16)}`;
  return operand.style.print?.(value) ?? String(value);
}

function parseInteger(text: string): bigint {
  if (!/^[-+]?(0x[\da-f]+|0b[01]+|\d+)$/i.test(text)) {
    throw new AssemblyError(text ? `'${text}' is not a number` : "an operand is missing");
  }
  return text.startsWith("-") ? -BigInt(text.slice(1)) : BigInt(text.replace("+", ""));
}

function parseOperand(instruction: Instruction, operand: Operand, text: string, pc: bigint): number {
  if (operand.register) {
    const { names, prefix } = operand.register.file;
    const index = names.findIndex((name, number) => text === name || text === `${prefix}${number}`);
    if (index < 0) throw new AssemblyError(`'${text}' is not a register that ${operand.name} can name`);
    return index;
  }
  if (isTarget(instruction, operand)) return Number(BigInt.asIntN(64, parseInteger(text) - pc));
  return operand.style.parse?.(text) ?? Number(parseInteger(text));
}

export class Assembly {
  readonly decoder: Decoder;
  private readonly byName: ReadonlyMap<string, Instruction>;

  constructor(program: Program) {
    this.decoder = new Decoder(program.instructions);
    this.byName = new Map(program.instructions.map((instruction) => [instruction.name, instruction]));
  }

  /** Gives nothing for a word that encodes no instruction. */
  disassemble(word: number, pc = 0n): string | undefined {
    const instruction = this.decoder.decode(word);
    if (!instruction) return undefined;
    const print = (part: Operand | string): string =>
      typeof part === "string" ? part : printOperand(instruction, part, word, pc);
    const suffix = instruction.encoding.operands.filter(({ style }) => style.suffix).map(print);
    const operands = templateParts(instruction).map(print).join("").replace(/,$/, "").replaceAll(",", ", ");
    return `${instruction.name}${suffix.join("")} ${operands}`.trimEnd();
  }

  /** Splits a mnemonic into the longest instruction name and what follows it. */
  private find(mnemonic: string): { instruction: Instruction; suffix: string } {
    for (let end = mnemonic.length; end > 0; end = mnemonic.lastIndexOf(".", end - 1)) {
      const instruction = this.byName.get(mnemonic.slice(0, end));
      const suffix = mnemonic.slice(end);
      const takesSuffix = instruction?.encoding.operands.some(
        ({ style }) => style.suffix && style.parse?.(suffix) !== undefined,
      );
      if (instruction && (suffix === "" || takesSuffix)) return { instruction, suffix };
    }
    throw new AssemblyError(`there is no instruction '${mnemonic}'`);
  }

  assemble(line: string, pc = 0n): Encoded {
    const [mnemonic = "", ...pieces] = line.match(/[-+\w.]+|\S/g) ?? [];
    const { instruction, suffix } = this.find(mnemonic);
    const { encoding, name, template } = instruction;
    let word = encoding.match;
    const place = (operand: Operand, text: string): void => {
      const value = parseOperand(instruction, operand, text, pc);
      const bits = placeOperand(operand, value);
      if (readOperand(operand, bits) !== value)
        throw new AssemblyError(`'${text}' does not fit ${operand.name} of ${name}`);
      word |= bits;
    };
    const misshapen = (): AssemblyError => new AssemblyError(`expected '${`${name} ${template}`.trim()}'`);

    for (const operand of encoding.operands) if (operand.style.suffix) place(operand, suffix);
    for (const part of templateParts(instruction)) {
      const piece = pieces.shift();
      if (typeof part !== "string") {
        if (piece === undefined && part.style.parse?.("") === undefined) throw misshapen();
        place(part, piece ?? "");
      } else if (piece !== part && !(part === "," && piece === undefined)) throw misshapen();
    }
    if (pieces.length > 0) throw misshapen();
    if (!matches(encoding, word)) throw new AssemblyError(`'${line.trim()}' is a reserved encoding`);
    return { word: word >>> 0, bytes: encoding.bytes };
  }
}
