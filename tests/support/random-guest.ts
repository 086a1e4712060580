// Seeded random guest programs, drawn from the instructions' own encodings. Each is a loop that takes
// fresh edge values on every turn and folds results, flags and traps into a checksum.

import { placeOperand, readOperand } from "../../core/idef/encoding.ts";
import { buildProgram } from "../../core/index.ts";
import { assemble, assembly, RAM } from "./assemble.ts";
import { Dice } from "./dice.ts";
import { DOUBLE, SINGLE } from "./float-reference.ts";
import { load, PATIENCE } from "./machines.ts";

export const INSTRUCTIONS = buildProgram().instructions;

/** A word that encodes `instruction`. `choose` may give an operand's value; the other bits are random. */
export function randomWord(instruction, dice, choose = () => undefined) {
  const { match, mask, bytes, operands } = instruction.encoding;
  for (;;) {
    let word = match | (dice.word() & ~mask & (2 ** (8 * bytes) - 1));
    for (const operand of operands) {
      const value = choose(operand);
      if (value !== undefined)
        word = (word & ~placeOperand(operand, (operand.register?.first ?? 0) - 1)) | placeOperand(operand, value);
    }
    if (assembly.decoder.decode(word)?.name === instruction.name) return word >>> 0;
  }
}

// gp points into the scratch memory, tp at this turn's values, t3 and t4 are temporaries, t5 is the
// checksum and t6 counts turns. Few others are in play, so that operands often coincide.
const REGISTERS = { x: [0, 1, 8, 9, 10, 11, 12, 13], f: [0, 1, 8, 9, 10, 11] };
const SCRATCH = RAM + 0x10_0000n;
const SCRATCH_BYTES = 0x2000;
const VALUES_A_TURN = 12;
/** After a run, this holds the scratch memory, and then x0 to x31, f0 to f31 and fcsr. */
export const RESULT = { address: SCRATCH, bytes: SCRATCH_BYTES + 65 * 8 };

const SYSTEM = /^(csr|[sm]ret|wfi|sfence|ecall|ebreak|c\.ebreak)/;
const JUMP = /^(b(eq|ne|lt|ge)u?|jalr?|c\.(j|jr|jalr|beqz|bnez))$/;
const ATOMIC = /^(amo|lr|sc)/;
const fold = (register) => `xor t5, t5, ${register}; rori t5, t5, 7; addi t5, t5, 1`;

class Generator {
  constructor(seed, { leaveOut = /^$/, faults = false }) {
    this.dice = new Dice(seed);
    this.faults = faults;
    this.labelCount = 0;
    this.plain = INSTRUCTIONS.filter(({ name }) => ![SYSTEM, JUMP, leaveOut].some((pattern) => pattern.test(name)));
  }

  register(file = "x") {
    return `${file}${this.dice.pick(REGISTERS[file])}`;
  }

  operandValue({ name, register }) {
    const { dice } = this;
    if (register) return dice.pick(REGISTERS[register.file.prefix].filter((number) => number >= register.first));
    if (name === "rm") return dice.oneIn(2) ? 7 : dice.below(5);
    return name === "simm" && dice.oneIn(3) ? dice.between(-1, 1) : undefined;
  }

  /** Points `base` at scratch memory, near a page boundary. */
  pointer(base, name) {
    const { dice } = this;
    if (this.faults && dice.oneIn(20)) return `li ${base}, ${dice.pick([0x800_0000n, 1n << 40n, SCRATCH + 1n])}`;
    return `addi ${base}, gp, ${dice.between(-3, 2) * (ATOMIC.test(name) || dice.oneIn(2) ? 8 : 1)}`;
  }

  instruction() {
    const { dice } = this;
    const instruction = dice.pick(this.plain);
    const { name, template, encoding } = instruction;
    const base = /\((\w+)\)/.exec(template)?.[1];
    const word = randomWord(instruction, dice, (operand) => {
      if (operand.name === base) return dice.between(8, 10);
      return base && !operand.register && dice.oneIn(2) ? 0 : this.operandValue(operand);
    });
    const named = (operand) => `${operand.register.file.prefix}${readOperand(operand, word)}`;
    const baseOperand = encoding.operands.find((operand) => operand.name === base);
    const lines = base ? [this.pointer(baseOperand ? named(baseOperand) : base, name)] : [];
    if (name.startsWith("sc.") && !dice.oneIn(4)) lines.push(`lr.${name.at(-1)} x11, (${named(baseOperand)})`);
    lines.push(`${encoding.bytes === 2 ? ".half" : ".word"} ${word} # ${assembly.disassemble(word)}`);
    const [first] = encoding.operands;
    if (first?.register && !dice.oneIn(4)) {
      lines.push(
        first.register.file.prefix === "f" ? `fmv.x.d t4, ${named(first)}; ${fold("t4")}` : fold(named(first)),
      );
    }
    return lines.join("\n");
  }

  /** Skips a few steps, by any kind of jump. */
  jump() {
    const { dice } = this;
    const label = `over${this.labelCount++}`;
    const [a, b] = [this.register(), this.register()];
    const jump = dice.pick([
      ...["beq", "bne", "blt", "bge", "bltu", "bgeu"].map((name) => `${name} ${a}, ${b}, ${label}`),
      `c.beqz x8, ${label}`,
      `c.bnez x9, ${label}`,
      `c.j ${label}`,
      `jal ${a}, ${label}`,
      `la x10, ${label}; jalr ${a}, 1(x10)`,
      `la x1, ${label}; ${dice.pick(["c.jr", "c.jalr"])} x1`,
    ]);
    return [jump, ...Array.from({ length: dice.between(1, 3) }, () => this.instruction()), `${label}:`].join("\n");
  }

  step() {
    const { dice } = this;
    const offset = (kind) => 8 * (3 * dice.below(VALUES_A_TURN / 3) + kind);
    if (dice.oneIn(8)) return this.jump();
    if (dice.oneIn(5)) return `ld ${this.register()}, ${offset(0)}(tp)`;
    if (dice.oneIn(4)) return `fld ${this.register("f")}, ${offset(dice.between(1, 2))}(tp)`;
    if (dice.oneIn(15)) return `li ${this.register()}, ${dice.integer()}`;
    if (dice.oneIn(8)) return `csrrwi t4, fflags, ${dice.below(2)}; ${fold("t4")}`;
    if (dice.oneIn(30)) return `csrrwi zero, frm, ${dice.oneIn(2) ? 0 : dice.below(this.faults ? 6 : 5)}`;
    if (dice.oneIn(60)) return dice.pick(["ecall", "ebreak", "c.ebreak", ".half 0"]);
    if (this.faults && dice.oneIn(40)) return `csrr t4, instret; ${fold("t4")}`;
    return this.instruction();
  }
}

// Folds the trap, and goes on after the instruction.
const handler = (faults) => `
  .align 2
  handler: csrr t4, mcause; ${fold("t4")}
  ${faults ? `csrr t4, mtval; ${fold("t4")}` : ""}
  csrr t4, mepc; ${fold("t4")}
  lbu t3, 0(t4); andi t3, t3, 3; addi t3, t3, -3; addi t4, t4, 2; bnez t3, short; addi t4, t4, 2
  short: csrw mepc, t4; mret`;

// Gigapages map the devices and RAM to themselves.
const ENTER_SUPERVISOR = `
  li t3, ${RAM + 0x18_0000n}; li t4, 0x07; sd t4, 0(t3); li t4, ${(RAM >> 2n) | 0x0fn}; sd t4, 16(t3)
  srli t3, t3, 12; bseti t3, t3, 63; csrw satp, t3; sfence.vma zero, zero
  li t3, 0x800; csrs mstatus, t3; la t3, start; csrw mepc, t3; mret`;

const everyRegister = (line) => Array.from({ length: 32 }, (_, number) => line(number)).join("\n");

/**
 * Gives the program's `text` and its `bytes`. It runs `finish` and powers off. Settings: `isPaged` runs it in S mode,
 * `leaveOut` matches mnemonics, and `faults` adds what may differ between correct harts, such as misaligned atomics.
 */
export function randomGuest(seed, { steps = 150, turns = 400, isPaged = false, finish = "", ...settings } = {}) {
  const generator = new Generator(seed, settings);
  const { dice } = generator;
  const text = `
    la t3, handler; csrw mtvec, t3; openpmp; li t3, 0x2000; csrs mstatus, t3; csrrwi zero, mcounteren, 7
    ${isPaged ? ENTER_SUPERVISOR : ""}
    start: ${everyRegister((number) => `li x${number}, 0; fmv.d.x f${number}, zero`)}
    li gp, ${SCRATCH + BigInt(SCRATCH_BYTES / 2)}; la tp, values; li t6, ${turns}
    turn: ${Array.from({ length: steps }, () => generator.step()).join("\n")}
    addi tp, tp, ${8 * VALUES_A_TURN}; addi t6, t6, -1; beqz t6, end; j turn
    end: li gp, ${SCRATCH + BigInt(SCRATCH_BYTES)}
    ${everyRegister((number) => `sd x${number}, ${8 * number}(gp); fsd f${number}, ${256 + 8 * number}(gp)`)}
    csrr t3, fcsr; sd t3, 512(gp)
    ${finish}
    poweroff
    halt: j halt
    ${handler(settings.faults)}
    .align 12
    values:`;
  const makers = [() => dice.integer(), () => dice.float(SINGLE), () => dice.float(DOUBLE)];
  const values = BigUint64Array.from({ length: turns * VALUES_A_TURN }, (_, index) => makers[index % 3]());
  return { text, bytes: Buffer.concat([assemble(text).bytes, new Uint8Array(values.buffer)]) };
}

/** The words of a result, by name. Zeros in the scratch memory are left out. */
export function describeResult(bytes) {
  const words = new BigUint64Array(Uint8Array.from(bytes).buffer);
  const nameOf = (index) =>
    index < 0 ? `scratch ${8 * index + SCRATCH_BYTES}` : index === 64 ? "fcsr" : `${"xf"[index >> 5]}${index & 31}`;
  const named = Array.from(words, (word, index) => [nameOf(index - SCRATCH_BYTES / 8), word.toString(16)]);
  return Object.fromEntries(named.filter(([, word]) => word !== "0"));
}

/** Runs a program on a machine of ours, and gives its result by name. */
export async function runRandomGuest(machine, { bytes }) {
  load(machine, "");
  machine.memory.write(RAM, bytes);
  await machine.exited(PATIENCE);
  return describeResult(machine.memory.read(RESULT.address, RESULT.bytes));
}
