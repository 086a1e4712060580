// The one catalogue of events: for each, the probe that it comes from and the definition text of its fields.
// Records, filters, histograms and decoders are all made from it.

import { CSR_NAMES } from "../riscv/csrs.ts";
import { FLOAT_REGISTERS, INTEGER_REGISTERS } from "../riscv/registers.ts";

export interface Field {
  /** An `address` and a `wide` are bigints; a `choice` is one of some names. */
  readonly type: "address" | "wide" | "number" | "flag" | "choice";
  /** Its value, in terms of the probe's parameters. */
  readonly text: string;
  readonly choices?: Readonly<Record<number, string>>;
}

export interface Site {
  readonly probe: string;
  readonly when?: string;
  /** `pc` and `priv` among them. */
  readonly fields: Readonly<Record<string, Field>>;
  /** By probe: statements that keep `MEMO`, a word that this hook has for each hart. They run after its own. */
  readonly tracks?: Readonly<Record<string, string>>;
}

export interface EventType {
  readonly observed: Site;
  /**
   * Where an intercept stops the hart before the event. An event that cannot be foreseen stops it
   * before its next instruction: by ending the slice, or, if it may come in mid-TB, by a check there.
   */
  readonly stops: Site | "by yielding" | "by checking";
  /** How often one instruction can usually cause it. */
  readonly perInstruction?: number;
}

export interface DeviceRange {
  readonly name: string;
  readonly start: number;
  readonly end: number;
}

const address = (text: string): Field => ({ type: "address", text });
const wide = (text: string): Field => ({ type: "wide", text });
const number = (text: string): Field => ({ type: "number", text });
const flag = (text: string): Field => ({ type: "flag", text: `((${text}) != 0)` });
const choice = (text: string, choices: Readonly<Record<number, string>>): Field => {
  return { type: "choice", text, choices: { ...choices } };
};
const privilege = (text: string): Field => choice(text, { 0: "U", 1: "S", 3: "M" });

export const EXCEPTIONS: Readonly<Record<number, string>> = {
  ...["fetch-misaligned", "fetch-access", "illegal-instruction", "breakpoint", "load-misaligned", "load-access"],
  ...{ 6: "store-misaligned", 7: "store-access", 8: "user-ecall", 9: "supervisor-ecall", 11: "machine-ecall" },
  ...{ 12: "fetch-page-fault", 13: "load-page-fault", 15: "store-page-fault" },
};
export const INTERRUPTS: Readonly<Record<number, string>> = {
  ...{ 1: "supervisor-software", 3: "machine-software", 5: "supervisor-timer", 7: "machine-timer" },
  ...{ 9: "supervisor-external", 11: "machine-external" },
};
const TRAP_NAMES = {
  ...EXCEPTIONS,
  ...Object.fromEntries(Object.entries(INTERRUPTS).map(([cause, name]) => [Number(cause) + 32, name])),
};
export const CACHE_LEVELS = ["l1i", "l1d", "l2"] as const;

/** Every event can be filtered and counted by its address space, but few records are worth the room for it. */
export const SPACE = wide("addressSpace()");
/** Any record carries these on request. */
export const EXTRAS: Readonly<Record<string, Field>> = {
  space: SPACE,
  instret: wide("retiredInstructions()"),
  sp: wide("registerValue(2)"),
};
const ACCESS = choice("access", { 1: "read", 2: "write", 4: "fetch" });
const A0 = wide("registerValue(10)");

export function site(probe: string, fields: Site["fields"], rest: Pick<Site, "when" | "tracks"> = {}): Site {
  const priv = privilege(probe === "afterInstruction" ? "ranIn" : "hart.priv");
  return { probe, fields: { pc: address("pc"), priv, ...fields }, ...rest };
}

const inRuntime = (probe: string, fields: Site["fields"]): Site => site(probe, { pc: address("hart.pc"), ...fields });

/** Seen once it has retired, and stopped before it starts. */
const ofInstruction = (fields: Site["fields"], rest: Pick<Site, "when" | "tracks"> = {}): EventType => ({
  observed: site("afterInstruction", fields, rest),
  stops: site("beforeInstruction", fields, rest),
});

const beforeEffect = (both: Site): EventType => ({ observed: both, stops: both });

function ofAccess(kind: "READ" | "WRITE"): EventType {
  const fields = { address: address("address"), size: number("bytes") };
  const rest = { when: `access & ACCESS_${kind}` };
  return {
    observed: site("afterAccess", { ...fields, value: wide("value") }, rest),
    stops: site("beforeAccess", kind === "WRITE" ? { ...fields, value: wide("stored") } : fields, rest),
    perInstruction: 2,
  };
}

const ofEngine = (observed: Site): EventType => ({ observed, stops: "by checking", perInstruction: 3 });

export function catalogue(devices: readonly DeviceRange[]): Readonly<Record<string, EventType>> {
  const deviceNumber = devices.map(
    ({ start, end }, index) => `address - ${start}ul < ${end - start}ul ? ${index + 1} : `,
  );
  const jumpEnds = { from: address("pc"), to: address("to") };
  return {
    insn: ofInstruction({ word: number("word") }),
    block: ofInstruction(
      {},
      { when: "!MEMO", tracks: { afterInstruction: "MEMO = !(mayJump || isTrapReturn(word));", onTrap: "MEMO = 0;" } },
    ),
    jump: beforeEffect(
      site("onJump", {
        ...jumpEnds,
        kind: choice("kind", ["in-page", "cross-page", "indirect"]),
        role: choice("role", ["branch", "jump", "call", "return"]),
      }),
    ),
    return: beforeEffect(site("onJump", { ...jumpEnds, value: A0 }, { when: "role == JUMP_ROLE_RETURN" })),
    load: ofAccess("READ"),
    store: ofAccess("WRITE"),
    "reg-write": {
      observed: site(
        "afterInstruction",
        {
          reg: choice("destinationOf(word)", [...INTEGER_REGISTERS, ...FLOAT_REGISTERS]),
          number: number("(destinationOf(word) & 31)"),
          value: wide("registerValue(destinationOf(word))"),
        },
        { when: "destinationOf(word)" },
      ),
      stops: "by checking",
    },
    trap: {
      observed: inRuntime("onTrap", {
        cause: number("(cause & 0xffff)"),
        interrupt: flag("cause >> 63"),
        name: choice("((cause & 31) | (cause >> 63) << 5)", TRAP_NAMES),
        tval: wide("tval"),
        toPriv: privilege("toPriv"),
        space: SPACE,
      }),
      stops: "by yielding",
      perInstruction: 2,
    },
    "trap-return": {
      observed: site(
        "afterInstruction",
        {
          to: address("(word == 0x10200073 ? hart.sepc : hart.mepc)"),
          toPriv: privilege("(hart.mode >> MODE_PRIV_SHIFT)"),
          value: A0,
          space: SPACE,
        },
        { when: "isTrapReturn(word)" },
      ),
      stops: "by yielding",
    },
    syscall: beforeEffect(
      site(
        "beforeInstruction",
        {
          number: number("registerValue(17)"),
          ...Object.fromEntries([0, 1, 2, 3, 4, 5].map((n) => [`a${n}`, wide(`registerValue(${10 + n})`)])),
          space: SPACE,
        },
        { when: "word == 0x73" },
      ),
    ),
    csr: ofInstruction(
      {
        csr: choice("(word >> 20)", Object.fromEntries(CSR_NAMES)),
        number: number("(word >> 20)"),
        writes: flag("(word & 0x3000) == 0x1000 || word & 0xf8000"),
        value: wide("inspectCsr(word >> 20)"),
      },
      { when: "isCsrAccess(word)" },
    ),
    mmio: {
      observed: inRuntime("onMmio", {
        address: wide("address"),
        size: number("bytes"),
        access: ACCESS,
        value: wide("value"),
        device: choice(`(${deviceNumber.join("")}0)`, ["none", ...devices.map(({ name }) => name)]),
      }),
      stops: "by yielding",
      perInstruction: 2,
    },
    "cache-miss": {
      observed: site("onCacheMiss", {
        address: address("address"),
        access: ACCESS,
        level: choice("level", CACHE_LEVELS),
        cache: number("owner"),
      }),
      stops: "by checking",
      perInstruction: 6,
    },

    translate: ofEngine(site("onTranslate", {})),
    lookup: ofEngine(site("onLookup", { level: choice("level", ["h0", "h1", "h2", "none"]) })),
    "tlb-miss": ofEngine(
      site(
        "onTlbMiss",
        // A TB does not keep hart.pc up to date.
        { pc: address("(access == ACCESS_EXECUTE ? address : MEMO)"), address: address("address"), access: ACCESS },
        { tracks: { beforeAccess: "MEMO = pc;" } },
      ),
    ),
    link: ofEngine(site("onLink", { pc: address("from"), from: address("from"), to: address("to") })),
    unlink: ofEngine(inRuntime("onUnlink", { from: address("from"), to: address("to") })),
    qasid: ofEngine(inRuntime("onQasid", { root: wide("root"), version: number("version") })),
    invalidate: ofEngine(inRuntime("onInvalidate", { address: address("pc") })),
  };
}
