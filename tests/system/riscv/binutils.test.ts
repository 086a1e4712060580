// The decoder, disassembler and assembler against GNU binutils.

import { execFileSync } from "node:child_process";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { CSR_NAMES, CSRS, instructionBytes } from "../../../core/index.ts";
import { assembly } from "../../support/assemble.ts";
import { scratch } from "../../support/command.ts";
import { Dice } from "../../support/dice.ts";
import { INSTRUCTIONS, randomWord } from "../../support/random-guest.ts";

const tool = (name, ...args) =>
  execFileSync(`riscv64-unknown-elf-${name}`, args, { encoding: "utf8", maxBuffer: 1 << 28 });

/** What objdump makes of these lines of assembly: the address, word and text of each instruction. */
function roundTrip(lines) {
  const object = scratch("words.o");
  const source = scratch("words.s", `.option norelax\n${lines.join("\n")}\n`);
  tool("as", "-march=rv64gc_zba_zbb_zbc_zbs", "-o", object, source);
  const rows = tool("objdump", "-dz", "-M", "no-aliases", object).matchAll(/^ *(\w+):\t(\w+) *\t([^#<\n]*)/gm);
  const found = Array.from(rows, ([, pc, word, text]) => ({
    pc: BigInt(`0x${pc}`),
    word: Number(`0x${word}`),
    text: text.trim(),
  }));
  assert.is(found.length, lines.length);
  return found;
}

const disassembled = (words) => roundTrip(words.map((word) => `.insn ${instructionBytes(word)}, ${word}`));
const DIRECT_JUMP = /^(b(eq|ne|lt|ge)u?|jal|c\.(j|beqz|bnez))\s/;

/** Our disassembly in objdump's layout. */
function ourText(word, pc) {
  const text = assembly.disassemble(word, pc)?.replace(" ", "\t").replaceAll(" ", "");
  return DIRECT_JUMP.test(text) ? text.replace("0x", "") : text;
}

/** Valid words that binutils 2.40 does not know, or spells in a way of its own. */
function isBeyondBinutils(word) {
  const text = assembly.disassemble(word) ?? "";
  // The manual has a fence ignore its other fields, and lets an exact conversion name a rounding mode.
  if (text.startsWith("fence.i")) return word !== 0x100f;
  if (text.startsWith("fence")) return (word & ~0x0ff0_0000) !== 0x0f || text.includes("0");
  if (text.startsWith("csr")) return !CSR_NAMES.has(word >>> 20);
  return /^czero|^fcvt\.d\.(s|wu?) .*,.*,|^c\.s(ll|rl|ra)i .*0x0$/.test(text);
}

/** Words that are no instruction here, though objdump names them: reserved ones, and old privileged ones. */
const RESERVED = /^\.|,unknown$|^c\.unimp|^c\.addi16sp\tsp,0$|^([udh]ret|sfence\.vm)\b/;

const dice = new Dice(1);
const CHOICES = { csr: [...CSRS.values()], idleRm: [0] };
const sampleOf = (instruction) =>
  randomWord(instruction, dice, ({ name }) => CHOICES[name] && dice.pick(CHOICES[name]));
const samples = [
  ...INSTRUCTIONS.flatMap((instruction) => Array.from({ length: 60 }, () => sampleOf(instruction))),
  ...Array.from({ length: 256 }, (_, sets) => (sets << 20) | 0x0f),
  0x100f,
  ...Array.from(CSRS.values(), (csr) => ((csr << 20) | 0x2573) >>> 0),
].filter((word) => !isBeyondBinutils(word));

function differences(words) {
  return disassembled(words.filter((word) => !isBeyondBinutils(word)))
    .filter(({ pc, word, text }) => ourText(word, pc) !== (RESERVED.test(text) ? undefined : text))
    .map(({ pc, word, text }) => `${word.toString(16)}: ${ourText(word, pc)}, not ${text}`)
    .slice(0, 20);
}

test("the samples cover every instruction but Zicond's", () => {
  const covered = new Set(samples.map((word) => assembly.decoder.decode(word).name));
  const missing = INSTRUCTIONS.map(({ name }) => name).filter((name) => !covered.has(name));
  assert.equal(missing, ["czero.eqz", "czero.nez"]);
});

test("each instruction and CSR disassembles as objdump has it", () => {
  assert.equal(differences(samples), []);
});

test("so does every 16-bit word", () => {
  const words = Array.from({ length: 1 << 16 }, (_, word) => word).filter((word) => instructionBytes(word) === 2);
  assert.equal(differences(words), []);
});

test("so does every word that is one bit away from an instruction", () => {
  const wide = INSTRUCTIONS.filter(({ encoding }) => encoding.bytes === 4).map(sampleOf);
  const neighbours = wide.flatMap((word) => Array.from({ length: 30 }, (_, bit) => (word ^ (4 << bit)) >>> 0));
  // These low bits would begin an instruction of more than 32 bits.
  assert.equal(differences(neighbours.filter((word) => (word & 0x1f) !== 0x1f)), []);
});

test("both assemblers turn our disassembly back into the same word", () => {
  const texts = samples.map((word) => assembly.disassemble(word));
  const relative = (text) => text.replace(/0x\w+$/, (target) => `.+(${BigInt.asIntN(64, BigInt(target))})`);
  const lines = texts.map(
    (text) => `.option ${text.startsWith("c.") ? "rvc" : "norvc"}; ${DIRECT_JUMP.test(text) ? relative(text) : text}`,
  );
  const theirs = roundTrip(lines);
  const isWrong = (text, index) =>
    theirs[index].word !== samples[index] || assembly.assemble(text).word !== samples[index];
  assert.equal(texts.filter(isWrong).slice(0, 20), []);
});

test.run();
