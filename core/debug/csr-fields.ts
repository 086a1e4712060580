// The fields of the CSRs, as the privileged manual names them.

import { hex } from "../describe.ts";
import { causeName } from "./causes.ts";
import { PAGING_MODES } from "./page-tables.ts";

export interface CsrField {
  readonly name: string;
  readonly high: number;
  readonly low: number;
  readonly value: bigint;
  readonly meaning: string;
}

/** A list names each value, and a string says what a set bit means. */
type Meaning = string | readonly string[] | ((value: bigint) => string);
type FieldSpec = readonly [name: string, high: number, low: number, meaning: Meaning];

const flag = (name: string, bit: number, whenSet: string): FieldSpec => [name, bit, bit, whenSet];
const XLENS = ["", "32 bits", "64 bits", "128 bits"];

const SSTATUS: readonly FieldSpec[] = [
  flag("SIE", 1, "interrupts are on in S mode"),
  flag("SPIE", 5, "they were on before the trap to S mode"),
  ["SPP", 8, 8, ["sret goes to U mode", "sret goes to S mode"]],
  ["FS", 14, 13, ["floating point is off", "initial", "clean", "dirty"]],
  flag("SUM", 18, "S mode may read and write user pages"),
  flag("MXR", 19, "executable pages are readable"),
  ["UXL", 33, 32, XLENS],
  flag("SD", 63, "some state is dirty"),
];

const MSTATUS: readonly FieldSpec[] = [
  ...SSTATUS,
  flag("MIE", 3, "interrupts are on in M mode"),
  flag("MPIE", 7, "they were on before the trap to M mode"),
  ["MPP", 12, 11, ["mret goes to U mode", "mret goes to S mode", "reserved", "mret goes to M mode"]],
  flag("MPRV", 17, "loads and stores use the mode in MPP"),
  flag("TVM", 20, "satp and sfence.vma trap in S mode"),
  flag("TW", 21, "wfi traps below M mode"),
  flag("TSR", 22, "sret traps in S mode"),
  ["SXL", 35, 34, XLENS],
];

const LINES = { SSI: 1, MSI: 3, STI: 5, MTI: 7, SEI: 9, MEI: 11 };
const interrupts = (modes: string, suffix: string): FieldSpec[] =>
  Object.entries(LINES)
    .filter(([name]) => modes.includes(name[0]))
    .map(([name, bit]) => flag(name + suffix, bit, causeName((1n << 63n) | BigInt(bit))));

const CAUSE: readonly FieldSpec[] = [["Cause", 63, 0, causeName]];
const VECTOR: readonly FieldSpec[] = [
  ["MODE", 1, 0, ["direct", "vectored"]],
  ["BASE", 63, 2, (base) => `the handler is at ${hex(base << 2n)}`],
];
const counters = (what: string): FieldSpec[] =>
  Object.entries({ CY: "cycle", TM: "time", IR: "instret" }).map(([name, csr], bit) =>
    flag(name, bit, `${csr} ${what}`),
  );
const FLOAT_FLAGS = Object.entries({
  NX: "inexact",
  UF: "underflow",
  OF: "overflow",
  DZ: "division by zero",
  NV: "invalid operation",
}).map(([name, meaning], bit) => flag(name, bit, meaning));
const ROUNDING = ["to nearest, ties to even", "towards zero", "down", "up", "to nearest, ties away from zero"];

const extensionsOf = (bits: bigint): string =>
  [..."ABCDEFGHIJKLMNOPQRSTUVWXYZ"].filter((_, index) => (bits >> BigInt(index)) & 1n).join("");

function pmpEntry(config: bigint): string {
  const match = ["off", "TOR", "NA4", "NAPOT"][Number(config >> 3n) & 3];
  const access = [..."rwx"].map((letter, bit) => ((config >> BigInt(bit)) & 1n ? letter : "-")).join("");
  return config === 0n ? match : `${match} ${access}${config & 0x80n ? " locked" : ""}`;
}
const pmpEntries = (first: number): FieldSpec[] =>
  Array.from({ length: 8 }, (_, index) => [`pmp${first + index}cfg`, index * 8 + 7, index * 8, pmpEntry]);

const FIELDS: ReadonlyMap<string, readonly FieldSpec[]> = new Map(
  Object.entries<readonly FieldSpec[]>({
    mstatus: MSTATUS,
    sstatus: SSTATUS,
    mie: interrupts("MS", "E"),
    mip: interrupts("MS", "P"),
    sie: interrupts("S", "E"),
    sip: interrupts("S", "P"),
    mideleg: interrupts("S", ""),
    medeleg: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 12, 13, 15].map((bit) => flag(`cause ${bit}`, bit, causeName(BigInt(bit)))),
    mcause: CAUSE,
    scause: CAUSE,
    mtvec: VECTOR,
    stvec: VECTOR,
    satp: [
      ["PPN", 43, 0, (page) => `the root table is at ${hex(page << 12n)}`],
      ["ASID", 59, 44, []],
      ["MODE", 63, 60, (mode) => PAGING_MODES[Number(mode)] ?? "reserved"],
    ],
    misa: [
      ["Extensions", 25, 0, extensionsOf],
      ["MXL", 63, 62, XLENS],
    ],
    menvcfg: [
      flag("FIOM", 0, "I/O fences also order memory"),
      flag("ADUE", 61, "the hart sets A and D in page tables"),
      flag("STCE", 63, "stimecmp is on"),
    ],
    mcounteren: counters("is readable below M mode"),
    scounteren: counters("is readable in U mode"),
    mcountinhibit: counters("is stopped").filter(([name]) => name !== "TM"),
    fflags: FLOAT_FLAGS,
    frm: [["frm", 2, 0, ROUNDING]],
    fcsr: [...FLOAT_FLAGS, ["frm", 7, 5, ROUNDING]],
    pmpcfg0: pmpEntries(0),
    pmpcfg2: pmpEntries(8),
  }),
);

function meaningOf(meaning: Meaning, value: bigint): string {
  if (typeof meaning === "function") return meaning(value);
  return typeof meaning === "string" ? (value ? meaning : "") : (meaning[Number(value)] ?? "");
}

/** Lowest first. A CSR that holds one plain number has none. */
export function csrFields(csr: string, whole: bigint): CsrField[] {
  const fields = (FIELDS.get(csr) ?? []).map(([name, high, low, meaning]) => {
    const value = BigInt.asUintN(high - low + 1, whole >> BigInt(low));
    return { name, high, low, value, meaning: meaningOf(meaning, value) };
  });
  return fields.sort((a, b) => a.low - b.low);
}
