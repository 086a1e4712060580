// The names and numbers of the CSRs that a hart has.

const numbered = (prefix: string, first: number, last: number, base: number, step = 1): [string, number][] =>
  Array.from({ length: (last - first) / step + 1 }, (_, i) => [
    `${prefix}${first + i * step}`,
    base + first + i * step,
  ]);

export const CSRS: ReadonlyMap<string, number> = new Map([
  ...Object.entries({
    fflags: 0x001,
    frm: 0x002,
    fcsr: 0x003,
    cycle: 0xc00,
    time: 0xc01,
    instret: 0xc02,
    sstatus: 0x100,
    sie: 0x104,
    stvec: 0x105,
    scounteren: 0x106,
    senvcfg: 0x10a,
    sscratch: 0x140,
    sepc: 0x141,
    scause: 0x142,
    stval: 0x143,
    sip: 0x144,
    stimecmp: 0x14d,
    satp: 0x180,
    mstatus: 0x300,
    misa: 0x301,
    medeleg: 0x302,
    mideleg: 0x303,
    mie: 0x304,
    mtvec: 0x305,
    mcounteren: 0x306,
    menvcfg: 0x30a,
    mcountinhibit: 0x320,
    mscratch: 0x340,
    mepc: 0x341,
    mcause: 0x342,
    mtval: 0x343,
    mip: 0x344,
    tselect: 0x7a0,
    mcycle: 0xb00,
    minstret: 0xb02,
    mvendorid: 0xf11,
    marchid: 0xf12,
    mimpid: 0xf13,
    mhartid: 0xf14,
    mconfigptr: 0xf15,
  }),
  ...numbered("pmpcfg", 0, 14, 0x3a0, 2),
  ...numbered("pmpaddr", 0, 63, 0x3b0),
  ...numbered("tdata", 1, 3, 0x7a0),
  ...numbered("mhpmcounter", 3, 31, 0xb00),
  ...numbered("mhpmevent", 3, 31, 0x320),
]);

export const CSR_NAMES: ReadonlyMap<number, string> = new Map([...CSRS].map(([name, number]) => [number, name]));
