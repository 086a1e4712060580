// Physical memory protection, as a guest sees it.

import { test } from "uvu";
import { RAM } from "../support/assemble.ts";
import { BODY, CAUSE, DATA, hartTest, STATUS, set, TABLES, write } from "../support/hart-cases.ts";
import { closeMachines } from "../support/machines.ts";

test.after(closeMachines);

const BITS = { r: 1n, w: 2n, x: 4n, l: 0x80n };
const config = (matching, flags) => [...flags].reduce((bits, letter) => bits | BITS[letter], matching << 3n);
const off = (address) => [address >> 2n, 0n];
const upTo = (end, flags) => [end >> 2n, config(1n, flags)];
const word = (address, flags) => [address >> 2n, config(2n, flags)];
const block = (address, bytes, flags) => [(address + bytes / 2n - 1n) >> 2n, config(3n, flags)];
const EVERYTHING = block(0n, 1n << 56n, "rwx");

function entries(...list) {
  const packed = (some) => some.reduce((all, [, bits], index) => all | (bits << BigInt(8 * index)), 0n);
  const addresses = list.map(([address], index) => write(`pmpaddr${index}`, address));
  return addresses.join("") + write("pmpcfg0", packed(list.slice(0, 8))) + write("pmpcfg2", packed(list.slice(8)));
}

const access = (pmp, code, mode = "S") => ({ mode, pmp, body: `li s0, ${DATA}; ${code}` });
const NO_LOAD = { cause: CAUSE.LOAD_ACCESS };
const NO_STORE = { cause: CAUSE.STORE_ACCESS };

for (const [name, region] of Object.entries({
  NA4: (flags) => [word(DATA + 64n, flags)],
  NAPOT: (flags) => [block(DATA + 64n, 8n, flags)],
  TOR: (flags) => [off(DATA + 64n), upTo(DATA + 72n, flags)],
})) {
  const guarded = (flags) => entries(...region(flags), EVERYTHING);
  const end = name === "NA4" ? 68 : 72;
  hartTest(`${name} guards exactly its bytes, after their neighbours were used`, [
    [access(guarded(""), `lb a0, 63(s0); lb a0, ${end}(s0); lb a0, 64(s0)`), { ...NO_LOAD, tval: DATA + 64n }],
    [
      access(guarded("r"), `sb a0, 0(s0); lw a0, 64(s0); sb a0, ${end - 1}(s0)`),
      { ...NO_STORE, tval: DATA + BigInt(end - 1) },
    ],
    [access(guarded("r"), "addi s0, s0, 64; amoor.w a0, zero, (s0)", "U"), NO_STORE],
    [access(guarded("rw"), "sw s0, 64(s0); lwu a0, 64(s0)"), { a0: DATA }],
    [access(guarded("rw"), "ld a0, 60(s0)"), NO_LOAD],
  ]);
}

hartTest("the lowest entry that matches decides, of all sixteen", [
  [access(entries(EVERYTHING, word(DATA, "")), "lw a0, 0(s0)"), {}],
  [access(entries(...Array(14).fill(off(0n)), word(DATA, ""), EVERYTHING), "lw a0, 0(s0)"), NO_LOAD],
  [access(entries(off(DATA + 8n), upTo(DATA, ""), EVERYTHING), "lw a0, 0(s0); lw a0, 4(s0)"), {}],
]);

hartTest("where nothing matches, only M mode may go", [
  [
    { mode: "S", pmp: "", body: "nop" },
    { cause: CAUSE.FETCH_ACCESS, tval: BODY },
  ],
  [access(entries(upTo(DATA, "rwx")), "lw a0, -4(s0); lw a0, 0(s0)"), { ...NO_LOAD, tval: DATA }],
  [access(entries(upTo(DATA, "rwx")), "lw a0, 0(s0)", "M"), {}],
  [access(entries(block(RAM, 1n << 31n, "rwx")), "li s0, 0x2004000; ld a0, 0(s0)"), NO_LOAD],
]);

hartTest("M mode obeys locked entries, and all of them under MPRV", [
  [access(entries(word(DATA, "r")), "sw a0, 0(s0)", "M"), {}],
  [access(entries(word(DATA, "rl")), "lw a0, 0(s0); sw a0, 0(s0)", "M"), NO_STORE],
  [access(entries(word(DATA, "r")), `sw a0, 0(s0); ${set("mstatus", STATUS.MPRV)} sw a0, 0(s0)`, "M"), NO_STORE],
]);

hartTest(
  "a lock freezes its entry, and the address below a range",
  {
    pmp: entries(off(DATA), upTo(DATA + 8n, "rl"), word(DATA, "r")),
    body: `csrw pmpcfg0, zero; csrw pmpaddr0, zero; csrw pmpaddr1, zero; csrw pmpaddr2, zero
           csrr a0, pmpcfg0; csrr a1, pmpaddr0; csrr a2, pmpaddr1; csrr a3, pmpaddr2`,
  },
  { a0: 0x8900n, a1: DATA >> 2n, a2: (DATA + 8n) >> 2n, a3: 0n },
);

hartTest("code runs up to a boundary in the middle of a page", [
  [
    { mode: "S", pmp: entries(upTo(BODY + 12n, "x")), body: "addi a0, a0, 1; ".repeat(5) },
    { cause: CAUSE.FETCH_ACCESS, a0: 3n, epc: BODY + 12n, tval: BODY + 12n },
  ],
  [
    { mode: "U", pmp: entries(upTo(BODY + 4n, "x")), body: "c.li a0, 1; li a0, 2" },
    { cause: CAUSE.FETCH_ACCESS, a0: 1n, epc: BODY + 2n, tval: BODY + 4n },
  ],
]);

// The loop links its call and fills the TLB. Then M mode takes the rights away, and starts it again.
const revoking = (address) => ({
  mode: "S",
  pmp: entries(block(address, 0x1000n, "rwx"), EVERYTHING),
  setup: "la t0, revoke; csrw mtvec, t0",
  body: `li s0, ${DATA}; li a1, 50
         again: jal ra, callee; addi a1, a1, -1; bnez a1, again
         ecall
         revoke: la t0, trapped; csrw mtvec, t0; csrrci zero, pmpcfg0, 7; sfence.vma zero, zero
         li a1, 50; la t0, again; csrw mepc, t0; mret
         .org 0x3000
         callee: ld a2, 0(s0); addi a0, a0, 1; ret`,
});

hartTest("a change applies to code that is linked already, and to data in the TLB", [
  [revoking(RAM + 0x3000n), { cause: CAUSE.FETCH_ACCESS, a0: 50n }],
  [revoking(DATA), { ...NO_LOAD, a0: 50n }],
]);

hartTest(
  "the page walk obeys PMP",
  { mode: "S", pages() {}, pmp: entries(block(TABLES, 0x1000n, ""), EVERYTHING), body: "nop" },
  { cause: CAUSE.FETCH_ACCESS, tval: BODY },
);

test.run();
