// Assembles small test programs with the emulator's own assembler, so tests need no cross compiler.
// It adds labels, `#` comments, `;` between statements, and a few pseudo-instructions and directives.

import { Assembly, buildProgram } from "../../core/index.ts";

export const RAM = 0x8000_0000n;
export const assembly = new Assembly(buildProgram());

const low12 = (value) => BigInt.asIntN(12, value);
const high20 = (value) => BigInt.asUintN(20, (value - low12(value)) >> 12n);

function loadImmediate(rd, wide) {
  const value = BigInt.asIntN(64, wide);
  if (value === low12(value)) return [`addi ${rd}, zero, ${value}`];
  if (value === BigInt.asIntN(32, value)) return [`lui ${rd}, ${high20(value)}`, `addiw ${rd}, ${rd}, ${low12(value)}`];
  const rest = (value - low12(value)) >> 12n;
  return [...loadImmediate(rd, rest), `slli ${rd}, ${rd}, 12`, `addi ${rd}, ${rd}, ${low12(value)}`];
}

const number = (text) => (text.startsWith("-") ? -BigInt(text.slice(1)) : BigInt(text));

const PSEUDO = {
  nop: () => ["addi zero, zero, 0"],
  li: ([rd, value]) => loadImmediate(rd, number(value)),
  la: ([rd, to], pc) => [`auipc ${rd}, ${high20(number(to) - pc)}`, `addi ${rd}, ${rd}, ${low12(number(to) - pc)}`],
  mv: ([rd, rs]) => [`addi ${rd}, ${rs}, 0`],
  j: ([to]) => [`jal zero, ${to}`],
  jr: ([rs]) => [`jalr zero, 0(${rs})`],
  call: ([to], pc) => [`auipc ra, ${high20(number(to) - pc)}`, `jalr ra, ${low12(number(to) - pc)}(ra)`],
  ret: () => ["jalr zero, 0(ra)"],
  beqz: ([rs, to]) => [`beq ${rs}, zero, ${to}`],
  bnez: ([rs, to]) => [`bne ${rs}, zero, ${to}`],
  csrr: ([rd, csr]) => [`csrrs ${rd}, ${csr}, zero`],
  csrw: ([csr, rs]) => [`csrrw zero, ${csr}, ${rs}`],
  csrs: ([csr, rs]) => [`csrrs zero, ${csr}, ${rs}`],
  csrc: ([csr, rs]) => [`csrrc zero, ${csr}, ${rs}`],
  // Both overwrite t5 and t6.
  poweroff: () => ["lui t6, 0x100", ...loadImmediate("t5", 0x5555n), "sw t5, 0(t6)"],
  openpmp: () => ["addi t6, zero, -1", "csrrw zero, pmpaddr0, t6", "addi t6, zero, 0x1f", "csrrw zero, pmpcfg0, t6"],
};
const DATA_BYTES = { ".byte": 1, ".half": 2, ".word": 4, ".dword": 8 };

/** Gives the bytes and the address of each label. `.org N` moves to N bytes past `base`. */
export function assemble(text, base = RAM, assembler = assembly) {
  const statements = text
    .replace(/#.*/g, "")
    .replace(/(\w+):/g, "$1:\n")
    .split(/[\n;]/);
  const labels = Object.fromEntries(
    [...text.replace(/#.*/g, "").matchAll(/(\w+):/g)].map(([, name]) => [name, undefined]),
  );
  let bytes = [];
  // The first pass finds the labels, and the second uses them.
  for (const isFinal of [false, true]) {
    bytes = [];
    const pc = () => base + BigInt(bytes.length);
    const emit = (value, count) => {
      for (let index = 0; index < count; index++) bytes.push(Number(BigInt.asUintN(8, value >> BigInt(8 * index))));
    };
    for (const statement of statements.map((line) => line.trim()).filter(Boolean)) {
      if (statement.endsWith(":")) {
        labels[statement.slice(0, -1)] = pc();
        continue;
      }
      const [name] = statement.split(/\s/, 1);
      const resolve = (word) => (Object.hasOwn(labels, word) ? String(isFinal ? labels[word] : pc()) : word);
      const rest = statement.slice(name.length).replace(/\b[A-Za-z_]\w*/g, resolve);
      const args = rest.split(",").map((arg) => arg.trim());
      if (name === ".org") emit(0n, Number(args[0]) - bytes.length);
      else if (name === ".align") emit(0n, -bytes.length & (2 ** Number(args[0]) - 1));
      else if (name in DATA_BYTES) for (const arg of args) emit(number(arg), DATA_BYTES[name]);
      else {
        for (const line of PSEUDO[name]?.(args, pc()) ?? [name + rest]) {
          const { word, bytes: count } = assembler.assemble(line, pc());
          emit(BigInt(word), count);
        }
      }
    }
  }
  return { bytes: Uint8Array.from(bytes), labels };
}
