// CSRs, traps and interrupts.

import { readFileSync } from "node:fs";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { ISA_STRING } from "../../core/index.ts";
import { BODY, CAUSE, clear, hartTest, interrupt, STATUS, set, write } from "../support/hart-cases.ts";
import { closeMachines } from "../support/machines.ts";

test.after(closeMachines);

const [SSI, MSI, STI, MTI, SEI] = [1, 3, 5, 7, 9];
const bits = (...numbers) => numbers.reduce((all, number) => all | (1n << BigInt(number)), 0n);
const STCE = 1n << 63n;
const MANUAL = readFileSync(new URL("../../docs/riscv.md", import.meta.url), "utf8");
const example = (language) => MANUAL.split(`\`\`\`${language}\n`)[1].split("\n```")[0];
const ILLEGAL = { cause: CAUSE.ILLEGAL, epc: BODY };
const statusIs = (mask, value) => ({ statusBits: ({ status }) => (status & mask) === value });

test("the ISA string names every extension, in order", () => {
  assert.is(ISA_STRING, "rv64imafdc_zicntr_zicond_zicsr_zifencei_zba_zbb_zbc_zbs_sstc_svadu");
  assert.is(example("text"), ISA_STRING);
});

hartTest("the manual's PMP example lets S mode run", { mode: "S", pmp: example("asm"), body: "li a0, 1" }, { a0: 1n });

hartTest("a CSR needs its privilege, and must exist", [
  [{ mode: "U", body: "csrr a0, satp" }, ILLEGAL],
  [{ mode: "U", body: "csrr a0, sscratch" }, ILLEGAL],
  [{ mode: "S", body: "csrr a0, mstatus" }, ILLEGAL],
  [{ mode: "S", body: "csrr a0, pmpaddr0" }, ILLEGAL],
  [{ mode: "S", body: "csrr a0, satp" }, {}],
  [{ body: "csrr a0, 0x3a1" }, ILLEGAL],
  [{ body: "csrr a0, 0x600" }, ILLEGAL],
]);

hartTest("a read-only CSR refuses any write, even of no bits", [
  [{ body: "csrw mhartid, zero" }, ILLEGAL],
  [{ body: "csrrs a0, cycle, a1" }, ILLEGAL],
  [{ body: "csrrs a0, mhartid, zero; csrrci a0, cycle, 0" }, {}],
]);

const KEPT_OF_ALL_ONES = {
  mepc: -2n,
  sepc: -2n,
  mtvec: -3n,
  misa: 0x800000000014112dn,
  medeleg: 0xb3ffn,
  mideleg: 0x222n,
  mie: 0xaaan,
  mip: 0x222n,
  mcounteren: 7n,
  mcountinhibit: 5n,
  menvcfg: 0xa000000000000001n,
  mstatus: 0x8000000a007e79aan,
  sstatus: 0x80000002000c6122n,
  satp: 0n,
  pmpaddr15: (1n << 54n) - 1n,
  pmpaddr16: 0n,
  mhpmcounter3: 0n,
  tdata1: 0n,
};

hartTest(
  "a CSR keeps only legal values",
  Object.entries(KEPT_OF_ALL_ONES).map(([csr, a0]) => [
    { body: `li t1, -1; csrrw t1, ${csr}, t1; csrrw a0, ${csr}, t1` },
    { a0 },
  ]),
);

hartTest(
  "MPP cannot hold the reserved privilege",
  { body: `${write("mstatus", STATUS.MPP_S)} ${write("mstatus", 2 << 11)} csrr a0, mstatus` },
  { keepsOld: ({ a0 }) => (a0 & STATUS.MPP) === STATUS.MPP_S },
);

hartTest(
  "sie and sip show only what is delegated",
  {
    setup: write("mideleg", bits(SSI, STI)),
    body: `${write("sie", -1)} csrr a0, mie; csrw mie, zero; ${write("sip", -1)} csrr a1, mip
           ${write("mip", -1)} csrr a2, sip`,
  },
  { a0: bits(SSI, STI), a1: bits(SSI), a2: bits(SSI, STI) },
);

const RETURNS = "la t0, done; csrw sepc, t0\n";
for (const [bit, body] of [
  ["TVM", "csrr a0, satp"],
  ["TVM", "sfence.vma zero, zero"],
  ["TW", "wfi"],
  ["TSR", "sret"],
]) {
  // An interrupt that is pending but delegated and masked ends a WFI.
  const setup =
    RETURNS + ["mideleg", "mie", "mip"].map((csr) => set(csr, bits(SSI))).join("") + set("mstatus", STATUS.SPP);
  hartTest(`${bit} traps ${body} in S mode only`, [
    [{ mode: "S", setup: setup + set("mstatus", STATUS[bit]), body }, ILLEGAL],
    [{ mode: "M", setup: setup + set("mstatus", STATUS[bit]), body }, {}],
    [{ mode: "S", setup, body }, {}],
    [{ mode: "U", body }, ILLEGAL],
  ]);
}

hartTest("mret needs M mode", { mode: "S", body: "mret" }, ILLEGAL);

hartTest("ecall and ebreak report where they came from", [
  ...Object.entries({ U: 8n, S: 9n, M: 11n }).map(([mode, cause]) => [
    { mode, body: "ecall" },
    { cause, epc: BODY, tval: 0n, ...statusIs(STATUS.MPP, (cause - 8n) << 11n) },
  ]),
  [{ body: "nop; c.ebreak" }, { cause: CAUSE.BREAKPOINT, epc: BODY + 4n, tval: BODY + 4n }],
]);

const DELEGATES = `${write("medeleg", bits(2))} la t0, handler; csrw stvec, t0\n`;
const FAULTS = ".word 0xffffffff; handler: csrr a0, scause; csrr a1, sepc; csrr a2, stval; csrr a3, sstatus";
const STACKED = STATUS.SIE | STATUS.SPIE | STATUS.SPP;

hartTest("a delegated exception goes to S mode, unless it comes from M mode", [
  [
    { mode: "U", setup: DELEGATES, body: FAULTS },
    { a0: CAUSE.ILLEGAL, a1: BODY, a2: 0xffffffffn, stacked: ({ a3 }) => (a3 & STACKED) === 0n },
  ],
  [
    { mode: "S", setup: DELEGATES + set("mstatus", STATUS.SIE), body: FAULTS },
    { a0: CAUSE.ILLEGAL, stacked: ({ a3 }) => (a3 & STACKED) === (STATUS.SPIE | STATUS.SPP) },
  ],
  [{ mode: "M", setup: DELEGATES, body: FAULTS }, ILLEGAL],
]);

hartTest("a return restores the enable bit and the privilege, and leaving M mode clears MPRV", [
  [
    { body: `${RETURNS} ${set("mstatus", STATUS.SPIE | STATUS.SPP | STATUS.MPRV)} sret` },
    statusIs(STACKED | STATUS.MPP | STATUS.MPRV, STATUS.SIE | STATUS.SPIE | STATUS.MPP_S),
  ],
  [{ mode: "U", setup: set("mstatus", STATUS.MPRV), body: "nop" }, statusIs(STATUS.MPRV, 0n)],
  [
    { setup: set("mstatus", STATUS.MPIE), body: "csrr a0, mstatus" },
    { restored: ({ a0 }) => (a0 & (STATUS.MIE | STATUS.MPIE | STATUS.MPP)) === (STATUS.MIE | STATUS.MPIE) },
  ],
]);

const pending = (...numbers) => set("mie", bits(...numbers)) + set("mip", bits(...numbers));
const TIMER_NOW = "li t0, 0x2004000; sd zero, 0(t0)\n";
const SOFTWARE_NOW = "li t0, 0x2000000; li t1, 1; sw t1, 0(t0)\n";
const ENABLE = "csrrsi zero, mstatus, 8; li a0, 1";

hartTest("an interrupt is taken before the next instruction once it is enabled", [
  [
    { setup: pending(SSI), body: ENABLE },
    { cause: interrupt(SSI), epc: BODY + 4n, a0: 0n },
  ],
  [{ setup: pending(SSI), body: "nop" }, {}],
  [
    { mode: "S", setup: pending(SSI), body: "nop" },
    { cause: interrupt(SSI), epc: BODY },
  ],
  [{ setup: pending(SSI) + set("mideleg", bits(SSI)), body: ENABLE }, { a0: 1n }],
]);

hartTest("interrupts are taken in the manual's order", [
  [{ setup: pending(MSI, MTI, SEI) + TIMER_NOW + SOFTWARE_NOW, body: ENABLE }, { cause: interrupt(MSI) }],
  [{ setup: pending(MTI, SEI) + TIMER_NOW, body: ENABLE }, { cause: interrupt(MTI) }],
  [{ setup: pending(SEI, SSI, STI), body: ENABLE }, { cause: interrupt(SEI) }],
  [{ setup: pending(SSI, STI), body: ENABLE }, { cause: interrupt(SSI) }],
  [{ mode: "U", setup: pending(SEI, STI) + set("mideleg", bits(SEI)), body: "nop" }, { cause: interrupt(STI) }],
]);

// a0 counts the entries from the one that was taken to the end of the table.
const VECTORS = `.align 6; vectors: ${"addi a0, a0, 1; ".repeat(12)}`;
const vectored = (csr) => `la t0, vectors; addi t0, t0, 1; csrw ${csr}, t0\n`;
const RESTORES = "la t0, trapped; csrw mtvec, t0";

hartTest("a vectored trap adds the cause for an interrupt, but not for an exception", [
  [{ setup: pending(STI), body: `${vectored("mtvec")} ${ENABLE}; ${VECTORS} ${RESTORES}` }, { a0: 7n }],
  [{ body: `${vectored("mtvec")} ebreak; ${VECTORS} ${RESTORES}` }, { a0: 12n }],
  [{ mode: "U", setup: pending(SEI) + set("mideleg", bits(SEI)) + vectored("stvec"), body: VECTORS }, { a0: 3n }],
]);

hartTest(
  "WFI wakes for a timer that mstatus masks, and takes no trap",
  {
    setup: `${set("mie", bits(MTI))} csrr t1, time; addi t1, t1, 2000; li t0, 0x2004000; sd t1, 0(t0)`,
    body: "wfi; csrr a0, mip",
  },
  { a0: bits(MTI) },
);

const SSTC = set("menvcfg", STCE) + write("mcounteren", 2);
hartTest("with Sstc, stimecmp alone drives the supervisor timer", [
  [
    {
      setup: SSTC,
      body: `${set("mip", bits(STI))} csrr a0, mip; csrw stimecmp, zero; ${clear("mip", -1)} csrr a1, mip`,
    },
    { a0: 0n, a1: bits(STI) },
  ],
  [{ body: "csrw stimecmp, zero; csrr a0, mip" }, { a0: 0n }],
  [
    { mode: "S", setup: SSTC + set("mie", bits(STI)), body: "csrw stimecmp, zero; li a0, 1" },
    { cause: interrupt(STI), a0: 0n },
  ],
  [{ mode: "S", setup: write("mcounteren", 2), body: "csrr a0, stimecmp" }, ILLEGAL],
  [{ mode: "S", setup: set("menvcfg", STCE), body: "csrr a0, stimecmp" }, ILLEGAL],
]);

hartTest(
  "each counter needs its own enable bit from every privilege above",
  ["cycle", "time", "instret"].flatMap((counter, index) => {
    const reads = (mode, m, s) => ({
      mode,
      setup: write("mcounteren", m) + write("scounteren", s),
      body: `csrr a0, ${counter}`,
    });
    const bit = 1 << index;
    return [
      [reads("U", bit, bit), {}],
      [reads("U", 7, 7 ^ bit), ILLEGAL],
      [reads("U", 7 ^ bit, 7), ILLEGAL],
      [reads("S", bit, 0), {}],
    ];
  }),
);

hartTest("instret counts what retires, and can be written and stopped", [
  [{ body: "csrw minstret, zero; csrr a0, instret; nop; csrr a1, instret" }, { a0: 0n, a1: 2n }],
  [{ body: "csrw mcycle, zero; nop; csrr a0, cycle" }, { a0: 1n }],
  [{ body: "csrrwi zero, mcountinhibit, 4; csrrwi zero, minstret, 9; nop; csrr a0, minstret" }, { a0: 9n }],
  [
    { body: `la t0, next; csrw mtvec, t0; csrw minstret, zero; ebreak; next: csrr a0, minstret; ${RESTORES}` },
    { a0: 0n },
  ],
]);

test.run();
