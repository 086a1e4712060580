// What a hart claims to implement, in `misa` and in the device tree.

/** In the canonical order. */
export const ISA_EXTENSIONS: readonly string[] = [
  ...["i", "m", "a", "f", "d", "c"],
  ...["zicntr", "zicond", "zicsr", "zifencei"],
  ...["zba", "zbb", "zbc", "zbs"],
  ...["sstc", "svadu"],
];

const letters = ISA_EXTENSIONS.filter((name) => name.length === 1);

export const ISA_STRING = [`rv64${letters.join("")}`, ...ISA_EXTENSIONS.slice(letters.length)].join("_");

/** The widest paging mode, as the device tree names it. */
export const MMU_TYPE = "riscv,sv57";

const MISA_64_BITS = 2n << 62n;
const misaBit = (letter: string): bigint => 1n << BigInt(letter.charCodeAt(0) - "a".charCodeAt(0));

/** It also has a letter for each lower privilege. */
export const MISA = [...letters, "s", "u"].reduce((misa, letter) => misa | misaBit(letter), MISA_64_BITS);
