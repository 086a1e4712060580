// Runs a few instructions in a chosen privilege and address space until they trap, in each tier.
//
// A case has `body`, and optionally `mode` ("M", "S" or "U"), `setup` (run first, in M mode), `pmp`
// (replaces the entry that allows everything), `pages` (a function that fills page tables) and `levels`.
// A body that gets to its end traps there with an ecall, and its cause is reported as "none".

import { test } from "uvu";
import * as assert from "uvu/assert";
import { RAM } from "./assemble.ts";
import { load, PATIENCE, registers, sharedMachine, TIERS } from "./machines.ts";

export const CAUSE = {
  FETCH_ACCESS: 1n,
  ILLEGAL: 2n,
  BREAKPOINT: 3n,
  LOAD_MISALIGNED: 4n,
  LOAD_ACCESS: 5n,
  STORE_MISALIGNED: 6n,
  STORE_ACCESS: 7n,
  FETCH_PAGE: 12n,
  LOAD_PAGE: 13n,
  STORE_PAGE: 15n,
};
export const interrupt = (number) => (1n << 63n) | BigInt(number);
export const STATUS = {
  SIE: 1n << 1n,
  MIE: 1n << 3n,
  SPIE: 1n << 5n,
  MPIE: 1n << 7n,
  SPP: 1n << 8n,
  MPP_S: 1n << 11n,
  MPP: 3n << 11n,
  FS_INITIAL: 1n << 13n,
  FS_CLEAN: 2n << 13n,
  FS: 3n << 13n,
  MPRV: 1n << 17n,
  SUM: 1n << 18n,
  MXR: 1n << 19n,
  TVM: 1n << 20n,
  TW: 1n << 21n,
  TSR: 1n << 22n,
  SD: 1n << 63n,
};
export const set = (csr, bits) => `li t0, ${bits}; csrs ${csr}, t0\n`;
export const clear = (csr, bits) => `li t0, ${bits}; csrc ${csr}, t0\n`;
export const write = (csr, value) => `li t0, ${value}; csrw ${csr}, t0\n`;

/** Where the body lies, and free RAM that starts as zeros. */
export const BODY = RAM + 0x1000n;
export const DATA = RAM + 0x10_0000n;
export const TABLES = RAM + 0x18_0000n;

export const readWord = (machine, address) =>
  new DataView(Uint8Array.from(machine.memory.read(address, 8)).buffer).getBigUint64(0, true);
export const writeWord = (machine, address, value) =>
  machine.memory.write(address, new Uint8Array(BigUint64Array.of(value).buffer));

/** `flags` holds letters from "vrwxugad". */
export const pte = (address, flags) =>
  [...flags].reduce((entry, letter) => entry | (1n << BigInt("vrwxugad".indexOf(letter))), (address >> 12n) << 10n);

class PageTables {
  constructor(machine, levels) {
    Object.assign(this, { machine, levels, free: TABLES + 0x1000n });
  }

  /** The address of the entry for `va` at a level, where 0 is the lowest. Tables are added on the way. */
  slot(va, level = 0) {
    const index = (at) => ((va >> BigInt(12 + 9 * at)) & 511n) * 8n;
    let table = TABLES;
    for (let at = this.levels - 1; at > level; at--) {
      if (readWord(this.machine, table + index(at)) === 0n) {
        writeWord(this.machine, table + index(at), pte(this.free, "v"));
        this.free += 0x1000n;
      }
      table = (readWord(this.machine, table + index(at)) >> 10n) << 12n;
    }
    return table + index(level);
  }

  put(va, entry, level = 0) {
    writeWord(this.machine, this.slot(va, level), entry);
  }

  map(va, address, flags, level = 0) {
    this.put(va, pte(address, `v${flags}`), level);
  }

  entry(va) {
    return readWord(this.machine, this.slot(va));
  }
}

/** `prepare` may fill RAM. Gives the registers by name, and `cause`, `tval`, `epc` and `status` at the trap. */
export async function runCase({ body, mode = "M", setup = "", pmp = "openpmp", pages, levels = 3, prepare }, tier) {
  const machine = await sharedMachine({ tier });
  const labels = load(
    machine,
    `la t0, trapped; csrw mtvec, t0
     ${pmp}
     ${pages ? write("satp", (BigInt(levels + 5) << 60n) | (TABLES >> 12n)) : ""}
     ${setup}
     ${set("mstatus", { U: 0n, S: STATUS.MPP_S, M: STATUS.MPP }[mode])}
     la t0, body; csrw mepc, t0; li a0, 0; li a1, 0; li a2, 0; mret
     trapped: csrr s8, mstatus; csrr s9, mcause; csrr s10, mtval; csrr s11, mepc; poweroff
     .org ${BODY - RAM}
     body: ${body}
     done: ecall`,
  );
  const tables = new PageTables(machine, levels);
  if (pages) {
    tables.map(RAM, RAM, mode === "U" ? "rwxadu" : "rwxad", 1);
    pages(tables);
  }
  prepare?.(machine);
  await machine.exited(PATIENCE);
  const regs = registers(machine.harts[0]);
  const cause = regs.s11 === labels.done && regs.s9 >= 8n && regs.s9 <= 11n ? "none" : regs.s9;
  return { ...regs, cause, tval: regs.s10, epc: regs.s11, status: regs.s8, machine, labels, tables };
}

/** An expected value may be negative, or a function that says whether the whole outcome is right. */
export function check(outcome, expected, note = "") {
  for (const [name, value] of Object.entries({ cause: "none", ...expected })) {
    if (typeof value === "function") assert.ok(value(outcome), `${name} ${note}`);
    else assert.is(outcome[name], typeof value === "bigint" ? BigInt.asUintN(64, value) : value, `${name} ${note}`);
  }
}

/** One test in each tier, of one case or of a list of `[case, expected]` pairs. */
export function hartTest(name, cases, expected = undefined) {
  for (const tier of TIERS) {
    test(`${tier}: ${name}`, async () => {
      for (const [spec, wanted] of expected ? [[cases, expected]] : cases) {
        check(await runCase(spec, tier), wanted, `after '${spec.body}' in ${spec.mode ?? "M"} mode`);
      }
    });
  }
}
