// Address translation, as a guest sees it.

import { test } from "uvu";
import { assemble, RAM } from "../support/assemble.ts";
import { CAUSE, clear, DATA, hartTest, pte, readWord, STATUS, set, TABLES, writeWord } from "../support/hart-cases.ts";
import { closeMachines } from "../support/machines.ts";

test.after(closeMachines);

const PAGE = 0x1000n;
const VA = 0x4000_0000n;
const OTHER = DATA + 5n * PAGE;
const ADUE = 1n << 61n;
/** Both a value to load and code to run. */
const CONTENT = new BigUint64Array(assemble("li a0, 77; ret").bytes.buffer)[0];
const prepare = (machine) => writeWord(machine, DATA, CONTENT);

const ACCESSES = {
  r: { code: "ld a0, 0(s0)", fault: CAUSE.LOAD_PAGE, done: { a0: CONTENT } },
  w: {
    code: "sd s0, 0(s0)",
    fault: CAUSE.STORE_PAGE,
    done: { stored: ({ machine, s0 }) => readWord(machine, DATA) === s0 },
  },
  x: { code: "jalr ra, 0(s0)", fault: CAUSE.FETCH_PAGE, done: { a0: 77n } },
};

/** A load, a store and a fetch at `va`, of which those in `allowed` must reach DATA. */
const allows = (allowed, pages, { va = VA, ...spec } = {}) =>
  Object.entries(ACCESSES).map(([letter, { code, fault, done }]) => [
    { mode: "S", pages, prepare, body: `li s0, ${va}; ${code}`, ...spec },
    allowed.includes(letter) ? done : { cause: fault, tval: va },
  ]);
const page = (flags) => (tables) => tables.map(VA, DATA, flags);

hartTest(
  "a page allows what its R, W and X bits say",
  ["r", "rw", "x", "rx", "rwx"].flatMap((flags) => allows(flags, page(flags))),
);

hartTest("W without R is invalid", [...allows("", page("w")), ...allows("", page("wx"))]);

hartTest("a malformed entry faults", [
  ...allows("", (tables) => tables.put(VA, pte(DATA, "rwxad"))),
  ...allows("", page("")),
  ...[54n, 61n, 63n].flatMap((bit) => allows("", (tables) => tables.put(VA, pte(DATA, "vrwxad") | (1n << bit)))),
]);

hartTest("U pages are for U mode, and SUM lends S mode their data but never their code", [
  ...allows("rwx", page("rwxu"), { mode: "U" }),
  ...allows("", page("rwx"), { mode: "U" }),
  ...allows("", page("rwxu")),
  ...allows("rw", page("rwxu"), { setup: set("mstatus", STATUS.SUM) }),
]);

hartTest("MXR makes code readable", allows("rx", page("x"), { setup: set("mstatus", STATUS.MXR) }));

hartTest(
  "clearing SUM or MXR takes effect at once",
  Object.entries({ SUM: "ru", MXR: "x" }).map(([bit, flags]) => [
    {
      mode: "S",
      pages: page(flags),
      prepare,
      setup: set("mstatus", STATUS[bit]),
      body: `li s0, ${VA}; ld a0, 0(s0); ${clear("sstatus", STATUS[bit])} ld a1, 0(s0)`,
    },
    { cause: CAUSE.LOAD_PAGE, a0: CONTENT, a1: 0n },
  ]),
);

const borrowing = (mpp, flags) => ({
  pages: page(flags),
  prepare,
  body: `li s0, ${VA}; ${set("mstatus", STATUS.MPRV | mpp)} ld a0, 0(s0)`,
});

hartTest("MPRV translates M mode's data with the privilege in MPP", [
  [borrowing(STATUS.MPP_S, "r"), { a0: CONTENT }],
  [borrowing(STATUS.MPP_S, "ru"), { cause: CAUSE.LOAD_PAGE }],
  [borrowing(0n, "ru"), { a0: CONTENT }],
  [borrowing(0n, "r"), { cause: CAUSE.LOAD_PAGE }],
  [
    { ...borrowing(STATUS.MPP, "r"), body: `li s0, ${DATA}; ${set("mstatus", STATUS.MPRV | STATUS.MPP)} ld a0, 0(s0)` },
    { a0: CONTENT },
  ],
]);

for (const [name, levels] of Object.entries({ Sv39: 3, Sv48: 4, Sv57: 5 })) {
  const half = 1n << BigInt(11 + 9 * levels);
  const at = (va, mapped = va) => [(tables) => tables.map(mapped, DATA, "rwx"), { va, levels }];
  hartTest(`${name} maps both ends of its range, and nothing between them`, [
    ...allows("rwx", ...at(half - PAGE)),
    ...allows("rwx", ...at(-half)),
    ...allows("", ...at(half, -half)),
    ...allows("", ...at(VA | (1n << 63n), VA)),
  ]);

  const superpages = Array.from({ length: levels - 1 }, (_, index) => {
    const size = 1n << BigInt(21 + 9 * index);
    const [base, offset] = [DATA & -size, DATA & (size - 1n)];
    const mapping = (address) => [
      (tables) => tables.map(-size, address, "rwx", index + 1),
      { va: offset - size, levels },
    ];
    return [...allows("rwx", ...mapping(base)), ...allows("", ...mapping(base + size / 2n))];
  });
  hartTest(`${name} has superpages of every size, which must be aligned`, superpages.flat());
}

hartTest("a table outside RAM gives an access fault", [
  [
    { mode: "S", pages: (tables) => tables.put(VA, pte(0n, "v"), 2), body: `li s0, ${VA}; sd s0, 0(s0)` },
    { cause: CAUSE.STORE_ACCESS, tval: VA },
  ],
]);

const entryIs = (flags) => ({ entry: ({ tables }) => tables.entry(VA) === pte(DATA, flags) });
const touching = (flags, code, setup = "") => ({
  mode: "S",
  pages: page(flags),
  prepare,
  setup,
  body: `li s0, ${VA}; ${code}`,
});

hartTest("the hart sets A on any access, and D on a store that follows a load", [
  [touching("rwx", "ld a0, 0(s0)"), entryIs("vrwxa")],
  [touching("rwx", "jalr ra, 0(s0)"), entryIs("vrwxa")],
  [touching("rwx", "ld a0, 0(s0); sd a0, 0(s0)"), entryIs("vrwxad")],
  [touching("rwx", "ld a0, 0(s0); amoor.d a0, a0, (s0)"), entryIs("vrwxad")],
  [touching("r", "sd a0, 0(s0)"), { cause: CAUSE.STORE_PAGE, ...entryIs("vr") }],
]);

// PMP lets the walker read the tables, but not write them.
const READ_ONLY_TABLES = `li t0, ${(TABLES + 0x7fffn) >> 2n}; csrw pmpaddr0, t0; li t0, -1; csrw pmpaddr1, t0
                          li t0, 0x1f19; csrw pmpcfg0, t0`;

hartTest("an entry is not written when A and D are set already", [
  [{ ...touching("rwad", "sd a0, 0(s0)"), pmp: READ_ONLY_TABLES }, {}],
  [
    { ...touching("rwa", "sd a0, 0(s0)"), pmp: READ_ONLY_TABLES },
    { cause: CAUSE.STORE_ACCESS, ...entryIs("vrwa") },
  ],
]);

hartTest("with ADUE off, a clear A or D faults instead", [
  ...allows("", page("rwx"), { setup: clear("menvcfg", ADUE) }),
  ...allows("rx", page("rwxa"), { setup: clear("menvcfg", ADUE) }),
  ...allows("rwx", page("rwxad"), { setup: clear("menvcfg", ADUE) }),
]);

const twoPages = (first, second) => (tables) => {
  if (first) tables.map(VA, OTHER, first);
  if (second) tables.map(VA + PAGE, DATA, second);
};
const crossing = (first, second, code) => ({
  mode: "S",
  pages: twoPages(first, second),
  body: `li s0, ${VA + PAGE}; li a1, -1; ${code}`,
});
const firstPageIsUntouched = ({ machine }) => readWord(machine, OTHER + PAGE - 8n) === 0n;

hartTest("an access that crosses pages uses both mappings, and a fault names the part that failed", [
  [
    crossing("rw", "rw", "sd a1, -3(s0); ld a0, 0(s0); ld a2, -8(s0); ld a3, -4(s0)"),
    { a0: 0xffffffffffn, a2: -(1n << 40n), a3: -256n },
  ],
  [crossing("rw", "", "sd a1, -1(s0)"), { cause: CAUSE.STORE_PAGE, tval: VA + PAGE, firstPageIsUntouched }],
  [crossing("rw", "r", "sw a1, -2(s0)"), { cause: CAUSE.STORE_PAGE, tval: VA + PAGE, firstPageIsUntouched }],
  [crossing("rw", "", "ld a1, -1(s0)"), { cause: CAUSE.LOAD_PAGE, tval: VA + PAGE, a1: -1n }],
  [crossing("", "rw", "ld a1, -1(s0)"), { cause: CAUSE.LOAD_PAGE, tval: VA + PAGE - 1n }],
]);

const straddling = (second) => ({
  ...crossing("x", second, "jalr ra, -2(s0)"),
  prepare(machine) {
    const { bytes } = assemble("li a0, 77; ret");
    machine.memory.write(OTHER + PAGE - 2n, bytes.subarray(0, 2));
    machine.memory.write(DATA, bytes.subarray(2));
  },
});

hartTest("an instruction may straddle two pages", [
  [straddling("x"), { a0: 77n }],
  [straddling("r"), { cause: CAUSE.FETCH_PAGE, epc: VA + PAGE - 2n, tval: VA + PAGE }],
]);

hartTest("an atomic that may write faults as a store, even an SC that is sure to fail", [
  ...["amoadd.w", "amoswap.d", "amomin.w", "sc.d"].flatMap((name) =>
    ["", "r"].map((flags) => [touching(flags, `${name} a0, a1, (s0)`), { cause: CAUSE.STORE_PAGE, tval: VA }]),
  ),
  [touching("", "lr.w a0, (s0)"), { cause: CAUSE.LOAD_PAGE }],
  [touching("r", "lr.d a0, (s0)"), { a0: CONTENT }],
]);

hartTest(
  "sfence.vma drops an old mapping, also of another page of a superpage",
  ["zero, zero", "s1, zero", "s1, s2", "zero, s2"].map((operands) => [
    {
      mode: "S",
      prepare,
      pages: (tables) => tables.map(VA, RAM, "r", 2),
      body: `li s0, ${VA + DATA - RAM}; li s1, ${VA}; ld a0, 0(s0)
             li t1, ${TABLES}; sd zero, 8(t1); sfence.vma ${operands}; ld a1, 0(s0)`,
    },
    { cause: CAUSE.LOAD_PAGE, a0: CONTENT, a1: 0n },
  ]),
);

test.run();
