// Corners of the unprivileged instructions, where emulators tend to go wrong.

import { test } from "uvu";
import * as assert from "uvu/assert";
import { assemble } from "../support/assemble.ts";
import { BODY, CAUSE, clear, DATA, hartTest, STATUS, set, write, writeWord } from "../support/hart-cases.ts";
import { closeMachines, load, PATIENCE, registers, sharedMachine, TIERS } from "../support/machines.ts";

test.after(closeMachines);

const MIN = -(1n << 63n);
const MIN32 = -(1n << 31n);

/** Once with operands that the translator can fold, and once with operands from memory. */
const operation = (name, a, b, result) => [
  {
    body: `li t1, ${a}; li t2, ${b}; ${name} a0, t1, t2
           li s0, ${DATA}; sd t1, 0(s0); sd t2, 8(s0); ld t3, 0(s0); ld t4, 8(s0); ${name} a1, t3, t4`,
  },
  { a0: result, a1: result },
];

hartTest("division overflows and divides by zero without a trap", [
  operation("div", MIN, -1n, MIN),
  operation("rem", MIN, -1n, 0n),
  operation("divw", MIN32, -1n, MIN32),
  operation("remw", MIN32, -1n, 0n),
  ...["div", "divu", "divw", "divuw"].map((name) => operation(name, -7n, 0n, -1n)),
  ...["rem", "remu", "remw", "remuw"].map((name) => operation(name, -7n, 0n, -7n)),
  operation("divw", 7n, 1n << 32n, -1n),
]);

hartTest("bit manipulation and conditional zeroing give the manual's results", [
  operation("czero.eqz", 5n, 0n, 0n),
  operation("czero.eqz", 5n, 1n << 40n, 5n),
  operation("czero.nez", 5n, 0n, 5n),
  operation("czero.nez", 5n, 1n << 40n, 0n),
  operation("clmul", 3n, 3n, 5n),
  operation("clmulh", MIN, MIN + 2n, (1n << 62n) + 1n),
  operation("clmulr", MIN, MIN + 1n, MIN + 1n),
  operation("rorw", 1n, 33n, MIN32),
  operation("bset", 0n, 127n, MIN),
  operation("sh3add.uw", -1n, 8n, 1n << 35n),
  [{ body: "li a0, 0x0100800000007f00; orc.b a1, a0" }, { a1: 0xff00ff000000ff00n }],
  [{ body: "li a0, 0x0102030405060708; rev8 a1, a0" }, { a1: 0x0807060504030201n }],
  [{ body: "li a0, 0x100000000; clzw a1, a0; ctzw a2, a0; cpopw a3, a0" }, { a1: 32n, a2: 32n, a3: 0n }],
]);

hartTest("operands may be zero, each other or the destination", [
  [{ body: "li a0, 9; add zero, a0, a0; sub a1, zero, a0; mv a2, zero" }, { a1: -9n, a2: 0n }],
  [{ body: "div a1, a0, a0; remu a2, a0, a0; divu a3, zero, a0" }, { a1: -1n, a2: 0n, a3: -1n }],
  [{ body: "li a0, -2; mulhsu a0, a0, a0" }, { a0: -2n }],
  [{ body: `li a0, ${DATA}; amoswap.d a0, a0, (a0); li a1, ${DATA}; ld a1, 0(a1)` }, { a0: 0n, a1: DATA }],
  [{ body: `li a0, ${DATA}; lr.d a1, (a0); sc.d a0, a0, (a0); li a1, ${DATA}; ld a1, 0(a1)` }, { a0: 0n, a1: DATA }],
  [{ body: "la a0, there; jalr a0, 0(a0); li a1, 1; there: nop" }, { a0: BODY + 12n, a1: 0n }],
  [{ body: "la ra, there; c.jalr ra; li a1, 1; there: nop" }, { ra: BODY + 10n, a1: 0n }],
  [
    { setup: write("mscratch", 7), body: "li a0, 8; csrrw a0, mscratch, a0; csrr a1, mscratch" },
    { a0: 7n, a1: 8n },
  ],
  [{ body: "ld zero, 0(zero)" }, { cause: CAUSE.LOAD_ACCESS }],
]);

const FPU_ON = set("mstatus", STATUS.FS_INITIAL);
const RESERVED = {
  "all zeros": 0x0000,
  "c.addi4spn of 0": 0x0004,
  "c.addi16sp of 0": 0x6101,
  "c.lui of 0": 0x6001,
  "c.addiw x0": 0x2001,
  "c.lwsp x0": 0x4002,
  "c.ldsp x0": 0x6002,
  "c.jr x0": 0x8002,
  "a gap in quadrant 0": 0x8000,
  "a gap after c.addw": 0x9c41,
  "slliw by 32": 0x0205151b,
  "a load of 16 bytes": 0x00057503,
  "lr.w with a second source": 0x1015252f,
  "fadd.s with rounding mode 5": 0x00005053,
  "fadd.s with rounding mode 6": 0x00006053,
  "fadd.h": 0x04000053,
  "fsqrt.d with a second source": 0x5a100053,
  "all ones": 0xffffffff,
};

for (const [name, word] of Object.entries(RESERVED)) {
  hartTest(
    `${name} is illegal`,
    { setup: FPU_ON, body: `${(word & 3) === 3 ? ".word" : ".half"} ${word}` },
    { cause: CAUSE.ILLEGAL, tval: BigInt(word), epc: BODY },
  );
}

const BOX = 0xffffffff00000000n;
const singles = (a, b, body) => ({
  setup: FPU_ON,
  body: `li t1, ${a}; fmv.w.x f1, t1; li t1, ${b}; fmv.w.x f2, t1; ${body}; csrr a2, fflags`,
});

hartTest(
  "a single that is not boxed reads as NaN, but moves and stores take its bits",
  {
    setup: FPU_ON,
    body: `li t1, 0x3f800000; fmv.d.x f1, t1; fadd.s f0, f1, f1; fmv.x.d a0, f0; fmv.x.w a1, f1
           li s0, ${DATA}; fsw f1, 0(s0); flw f2, 0(s0); fmv.x.d a2, f2`,
  },
  { a0: BOX | 0x7fc00000n, a1: 0x3f800000n, a2: BOX | 0x3f800000n },
);

hartTest("a static rounding mode overrides frm", singles(0x3fc00000, 0, "fcvt.w.s a0, f1, rtz; fcvt.w.s a1, f1"), {
  a0: 1n,
  a1: 2n,
});

hartTest("RMM rounds away only at a tie", [
  [singles(0x3f800000, 0x33000000, "fadd.s f0, f1, f2, rmm; fmv.x.w a0, f0"), { a0: 0x3f800000n }],
  [singles(0x3f800000, 0x33800000, "fadd.s f0, f1, f2, rmm; fmv.x.w a0, f0"), { a0: 0x3f800001n }],
]);

hartTest("the most negative integer converts with no flag", singles(0xcf000000, 0, "fcvt.w.s a0, f1"), {
  a0: MIN32,
  a2: 0n,
});

hartTest("flags are raised when the result goes to x0", singles(0x7fc00000, 0, "flt.s zero, f1, f2"), { a2: 16n });

/** Leaves the inexact flag set, after which a TB uses the host's floating point. */
const INEXACT = "li t1, 3; fcvt.d.l f3, t1; fsqrt.d f4, f3; fdiv.d f5, f4, f3\n";

hartTest("host floating point stops as soon as its conditions do", [
  [{ setup: FPU_ON, body: `${INEXACT} csrw fflags, zero; fmul.d f0, f4, f4; csrr a0, fflags` }, { a0: 1n }],
  [
    { setup: FPU_ON, body: `${INEXACT} csrrwi zero, frm, 3; fsqrt.d f0, f3; fmv.x.d a0, f0; fmv.x.d a1, f4` },
    { a0: 0x3ffbb67ae8584cabn, a1: 0x3ffbb67ae8584caan },
  ],
  [{ setup: FPU_ON, body: `${INEXACT} csrrwi zero, frm, 5; fadd.d f0, f4, f4` }, { cause: CAUSE.ILLEGAL }],
  [{ setup: FPU_ON, body: `${INEXACT} ${clear("mstatus", STATUS.FS)} fadd.d f0, f4, f4` }, { cause: CAUSE.ILLEGAL }],
  [
    { setup: FPU_ON, body: `${INEXACT} ${clear("sstatus", STATUS.FS_INITIAL)} fadd.d f0, f4, f4` },
    { isDirty: ({ status }) => (status & STATUS.FS) === STATUS.FS },
  ],
]);

const WRITERS = ["fld f0, 0(s0)", "c.fldsp f0, 0(sp)", "fmv.w.x f0, a0", "fmin.d f0, f1, f2", "fcvt.d.w f0, a0"];
const READERS = ["fsd f0, 0(s0)", "c.fsd f8, 0(s0)", "fmv.x.d a0, f0", "fclass.s a0, f0", "csrr a0, fcsr"];
const POINTERS = `li s0, ${DATA}; mv sp, s0\n`;
const floatStatus = (wanted) => ({ floatStatus: ({ status }) => (status & (STATUS.FS | STATUS.SD)) === wanted });

hartTest(
  "with FS off, floating point is illegal",
  [...WRITERS, ...READERS, "csrw frm, zero", "feq.d a0, f0, f0", "fcvt.w.d a0, f0, rtz"].map((body) => [
    { setup: POINTERS, body },
    { cause: CAUSE.ILLEGAL, epc: BODY, ...floatStatus(0n) },
  ]),
);

const CLEAN = POINTERS + set("mstatus", STATUS.FS_CLEAN);
hartTest("FS becomes dirty with a write, and not with a read", [
  ...[...WRITERS, "csrrsi zero, fflags, 1"].map((body) => [{ setup: CLEAN, body }, floatStatus(STATUS.FS | STATUS.SD)]),
  ...READERS.map((body) => [{ setup: CLEAN, body }, floatStatus(STATUS.FS_CLEAN)]),
]);

hartTest(
  "fcsr joins frm and fflags",
  { setup: FPU_ON, body: `${write("fcsr", -1)} csrr a0, fcsr; csrrwi a1, frm, 2; csrrci a2, fflags, 3; csrr a3, fcsr` },
  { a0: 0xffn, a1: 7n, a2: 0x1fn, a3: 0x5cn },
);

hartTest("a misaligned atomic traps, with or without a reservation", [
  ...["sc.w a0, a1, (s0)", "amoadd.w a0, a1, (s0)", "amomaxu.d a0, a1, (s0)"].map((body) => [
    { setup: `li s0, ${DATA + 2n}`, body },
    { cause: CAUSE.STORE_MISALIGNED, tval: DATA + 2n },
  ]),
  [{ body: `li s0, ${DATA + 4n}; lr.d a0, (s0)` }, { cause: CAUSE.LOAD_MISALIGNED, tval: DATA + 4n }],
]);

hartTest("SC needs a reservation of its own address, and uses it up", [
  [
    { setup: POINTERS, body: "sc.d a0, s0, (s0); ld a1, 0(s0)" },
    { a0: 1n, a1: 0n },
  ],
  [
    { setup: POINTERS, body: "lr.d a0, (s0); addi s1, s0, 256; sc.d a0, s0, (s1); sc.d a1, s0, (s0)" },
    { a0: 1n, a1: 1n },
  ],
  [
    { setup: POINTERS, body: "lr.w a0, (s0); sc.w a0, zero, (s0); sc.w a1, zero, (s0)" },
    { a0: 0n, a1: 1n },
  ],
]);

hartTest(
  "misaligned loads and stores work, also across pages",
  {
    prepare: (machine) => writeWord(machine, DATA + 0xffcn, 0x8877665544332211n),
    body: `li s0, ${DATA + 0x1000n}; lw a0, -3(s0); lh a1, -1(s0); sd a0, -7(s0); ld a2, -4(s0); lw a3, -7(s0)`,
  },
  { a0: 0x55443322n, a1: 0x5544n, a2: 0x8877660000000055n, a3: 0x55443322n },
);

hartTest(
  "code that a store has patched runs as patched",
  {
    body: `call target; mv a1, a0; la s0, target; la s1, other; lw s1, 0(s1); sw s1, 0(s0); fence.i; call target; j done
           other: li a0, 2
           .org 0x3000
           target: li a0, 1; ret`,
  },
  { a1: 1n, a0: 2n },
);

for (const tier of TIERS) {
  test(`${tier}: a user's instruction on f registers obeys FS`, async () => {
    const text = "fcopy(Fd, in Fs1) [000000000000 Fs1 000 Fd 0001011] { Fd = Fs1; }";
    const machine = await sharedMachine({ tier, isa: [{ name: "fcopy.idef", text }] });
    const [hart] = machine.harts;
    const start = async (setup) => {
      load(machine, `la t0, end; csrw mtvec, t0; ${setup}; .word 0x0b; end: poweroff`);
      await machine.exited(PATIENCE);
      return [hart.csr("mcause"), hart.csr("mstatus") & STATUS.FS];
    };
    assert.equal(await start(""), [CAUSE.ILLEGAL, 0n]);
    assert.equal(await start(FPU_ON), [0n, STATUS.FS]);
  });

  test(`${tier}: code that the host has patched runs as patched`, async () => {
    const machine = await sharedMachine({ tier });
    const { spin } = load(machine, "spin: li a0, 1; j spin");
    await machine.step(1000);
    machine.memory.write(spin, assemble("li a0, 2").bytes);
    await machine.step(1000);
    assert.is(registers(machine.harts[0]).a0, 2n);
  });
}

test.run();
