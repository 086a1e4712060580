// QASID and the page-table watch. Each test runs twice: as the engine is, and with its rule taken out.

import { test } from "uvu";
import * as assert from "uvu/assert";
import { PAGE_FLAG } from "../../core/memory/codes.ts";
import { RAM } from "../support/assemble.ts";
import { answer, leaf, M, PTE, pointerTo, Rig, rule, satpOf, U } from "../support/rig.ts";

const AT = 0x1000n;
const [READ, WRITE] = [1, 2];

/** An address space whose first page answers 1, and another page that answers 2. */
function twoAnswers(rig) {
  const [one, two] = [rig.code(answer(1)), rig.code(answer(2))];
  return { one, two, space: rig.space(one) };
}

/** Runs the first page, lets `change` map the second in its place, fences, and runs again. */
const remappedBy = (change) => (rig) => {
  const { one, two, space } = twoAnswers(rig);
  const before = rig.run(0, space, AT);
  change(rig, space.entry(AT), leaf(two), leaf(one));
  rig.fence(0);
  return [before, rig.run(0, space, AT)];
};
const remappedByStore = remappedBy((rig, entry, pte) => rig.store(0, entry, pte));
const isWatched = (rig, page) => (rig.state.pageFlags[Number((page - RAM) >> 12n)] & PAGE_FLAG.PAGE_TABLE) !== 0;

rule("the root follows satp", {
  scenario(rig) {
    const { two, space } = twoAnswers(rig);
    return [space, rig.space(two), space].map((current) => rig.run(0, current, AT));
  },
  expected: [1, 2, 1],
  without: ["root |= ownRoot();", ""],
});

rule("a flush drops the hart's version, which is then fetched again", {
  scenario: remappedByStore,
  expected: [1, 2],
  without: ["  hart.rootVersion = 0;\n", ""],
});

rule("a flush with no change costs no walk", {
  scenario(rig) {
    const { space } = twoAnswers(rig);
    rig.run(0, space, AT);
    rig.fence(0);
    return rig.counting(() => rig.run(0, space, AT)).fetchWalks;
  },
  expected: 0,
  without: ["version = hart.rootVersion;", "version = hart.flushCount;"],
});

rule("only a walk for a fetch protects a page table", {
  scenario(rig) {
    const { space } = twoAnswers(rig);
    rig.runtime.translateData(rig.enter(0, space, AT).address, AT, 8, READ);
    const afterLoad = isWatched(rig, space.table);
    rig.run(0, space, AT);
    return [afterLoad, ...[space.root, space.middle, space.table].map((page) => isWatched(rig, page))];
  },
  expected: [false, true, true, true],
  without: ["access == ACCESS_EXECUTE && pte & PTE_V", "pte & PTE_V"],
});

/** Maps the page table at 0x2000, and a program at 0x3000 that stores a2 at a1. */
function selfMapped(rig) {
  const parts = twoAnswers(rig);
  const { space } = parts;
  rig.write(space.entry(0x2000n), leaf(space.table));
  rig.write(space.entry(0x3000n), leaf(rig.code("sd a2, 0(a1); stay: j stay")));
  return {
    ...parts,
    storeEntry: (id, index, pte) => rig.run(id, space, 0x3000n, { a1: 0x2000n + 8n * index, a2: pte }),
  };
}

rule("a TLB entry for a protected page carries the flag", {
  scenario(rig) {
    const { space } = selfMapped(rig);
    rig.run(0, space, AT);
    const { address } = rig.enter(0, space, AT);
    rig.runtime.translateData(address, 0x2000n, 8, WRITE);
    return rig.harts[0].tlb(rig.harts[0].tlbBank * 4096 + 2).writeTag;
  },
  expected: 0x2800n,
  without: ["(pageFlagsAt(offset) ? TAG_FLAGGED : 0)", "0"],
});

rule("protecting a page flags it in the hart's own TLB at once", {
  scenario(rig) {
    const { space } = selfMapped(rig);
    const hart = rig.enter(0, space, AT);
    rig.runtime.translateData(hart.address, 0x2000n, 8, WRITE);
    rig.find(0, space, AT);
    return hart.tlb(hart.tlbBank * 4096 + 2).writeTag;
  },
  expected: 0x2800n,
  without: ["if (isNew) respectPageFlags();", ""],
});

rule("pruning 1: a write to an invalid entry changes nothing", {
  scenario(rig) {
    const { two, space } = twoAnswers(rig);
    rig.run(0, space, AT);
    return [rig.counting(() => rig.store(0, space.entry(0x9000n), leaf(two))).qasidBumps, isWatched(rig, space.table)];
  },
  expected: [0, true],
  without: ["!touchesValidEntry(offset, bytes) &&", "0 &&"],
});

rule("pruning 2: no bump when the root has moved on since the page was protected", {
  scenario(rig) {
    const { space } = twoAnswers(rig);
    rig.run(0, space, AT);
    return [space.entry(AT), space.middle].map((entry) => rig.counting(() => rig.store(0, entry, 0n)).qasidBumps);
  },
  expected: [1, 0],
  without: ["  if (isLiveWatcher(watcher)) {", "  if (watcher) {"],
});

rule("pruning 3: protection ends at the first change to a valid entry", {
  scenario(rig) {
    const { space } = twoAnswers(rig);
    rig.run(0, space, AT);
    rig.store(0, space.entry(AT), 0n);
    return isWatched(rig, space.table);
  },
  expected: false,
  without: ["clearPageFlag(offset, PAGE_FLAG_PAGE_TABLE);", ""],
});

rule("case 1: a write to a shared page table reaches every root", {
  scenario(rig) {
    const { two, space } = twoAnswers(rig);
    const root = rig.page();
    rig.write(root, pointerTo(space.middle));
    const both = () => [space, { satp: satpOf(root) }].map((current) => rig.run(0, current, AT));
    const before = both();
    rig.store(0, space.entry(AT), leaf(two));
    return [before, both()];
  },
  expected: [
    [1, 1],
    [2, 2],
  ],
  without: ["rootOf(earlier) != ownRoot ? EVERY_ROOT : ownRoot", "0 ? EVERY_ROOT : ownRoot"],
});

rule("case 2: a root that is freed and used again does not repeat a version", {
  scenario(rig) {
    const { space } = twoAnswers(rig);
    return [1, 2, 3].map((value) => {
      rig.memory.write(space.root, new Uint8Array(4096));
      rig.write(space.root, pointerTo(rig.space(rig.code(answer(value))).middle));
      rig.fence(0);
      return rig.run(0, space, AT);
    });
  },
  expected: [1, 2, 3],
  without: ["uint32_t version = ++shared.lastVersion;", "uint32_t version = shared.lastVersion + 1;"],
});

rule("case 2: harts stop before a version can wrap", {
  scenario(rig) {
    rig.state.lastVersion = 0xefff_ffff;
    const { space } = twoAnswers(rig);
    rig.run(0, space, AT);
    rig.write(space.entry(AT), 0n);
    return rig.state.needsRenewal;
  },
  expected: 1,
  without: ["if (version >= VERSION_LIMIT) askForRenewal();", ""],
});

rule("case 3: another hart's writable TLB entry is flagged at its safe point", {
  scenario(rig) {
    const { one, two, space, storeEntry } = selfMapped(rig);
    // The change ends the protection, and the store after it leaves the page writable in hart 1's TLB.
    storeEntry(1, 1n, leaf(one));
    rig.runtime.translateData(rig.harts[1].address, 0x2000n, 8, WRITE);
    const before = rig.run(0, space, AT);
    storeEntry(1, 1n, leaf(two));
    rig.fence(0);
    return [before, rig.run(0, space, AT)];
  },
  expected: [1, 2],
  without: ["entry.writeTag = tag | TAG_FLAGGED;", ";"],
});

rule("case 3: nothing is cached until every running hart has passed its safe point", {
  scenario(rig) {
    const { one, two, space } = twoAnswers(rig);
    rig.run(0, rig.space(one), AT);
    rig.harts[1].epoch = rig.state.epoch;
    const before = rig.find(0, space, AT).offset;
    // Hart 1, still in its slice, stores through the entry that it had before.
    new DataView(rig.shared.ram.buffer, rig.shared.ram.byteOffset).setBigUint64(
      Number(space.entry(AT) - RAM),
      leaf(two),
      true,
    );
    rig.harts[1].epoch = 0;
    rig.fence(0);
    return [RAM + BigInt(before) === one, rig.run(0, space, AT)];
  },
  expected: [true, 2],
  without: ["if (!othersHavePassed(epoch)) return 0;", ""],
});

const WRITERS = {
  "a byte store": [
    (rig, entry, pte) => rig.execute(0, "sb a2, 1(a1)", { a1: entry, a2: pte >> 8n }),
    ["uint32_t entry = offset & ~7;", "uint32_t entry = offset + 7 & ~7;"],
  ],
  "a misaligned store": [
    (rig, entry, pte) => rig.store(0, entry - 4n, pte << 32n),
    ["entry < offset + bytes; entry += 8", "entry <= offset; entry += 8"],
  ],
  "an AMO": [
    (rig, entry, pte) => rig.execute(0, "amoswap.d zero, a2, (a1)", { a1: entry, a2: pte }),
    ["if (needsCare) beginWrite(offset, bytes);\n  for (;;)", "for (;;)"],
  ],
  "DMA, a script or a debugger": [
    (rig, entry, pte) => rig.write(entry, pte),
    [
      "& PAGE_FLAG_PAGE_TABLE) notePageTableWrite",
      "& PAGE_FLAG_PAGE_TABLE && hart.id < HART_COUNT) notePageTableWrite",
    ],
  ],
};
for (const [writer, [change, without]] of Object.entries(WRITERS)) {
  rule(`case 4: a PTE is changed by ${writer}`, { scenario: remappedBy(change), expected: [1, 2], without });
}

rule("case 4: the walker's own update of A is no change", {
  scenario(rig) {
    const { one, space } = twoAnswers(rig);
    rig.write(space.entry(AT), leaf(one, 0n));
    const { qasidBumps } = rig.counting(() => rig.run(0, space, AT));
    return [qasidBumps, BigInt(rig.memory.read(space.entry(AT), 1)[0]) & PTE.A];
  },
  expected: [0, PTE.A],
  without: ["if (atomicCas(entry.u64, pte, updated) != pte) continue;", "writeRam(ramOffset(address), 8, updated);"],
});

rule("case 5: U mode does not get what S mode found", {
  scenario(rig) {
    const { space } = twoAnswers(rig);
    return [rig.run(0, space, AT), rig.run(0, space, AT, { priv: U })];
  },
  expected: [1, "cause 12"],
  without: ["owner.h0[(mode & ~MODE_CAREFUL) * H0_ENTRIES", "owner.h0[0"],
});

rule("case 5: M mode and paging off do not get what paging found", {
  scenario(rig) {
    const { one, two, space } = twoAnswers(rig);
    const high = rig.space();
    rig.write(space.root + 16n, pointerTo(high.middle));
    rig.write(high.entry(two - RAM), leaf(one));
    // With a closed PMP entry, data takes the same path whether paging is on or off.
    for (const [csr, value] of Object.entries({ pmpaddr0: (RAM + 0xf_f000n) >> 2n, pmpaddr1: -1n, pmpcfg0: 0x1f10n }))
      rig.setCsr(0, csr, value);
    return [rig.run(0, space, two), rig.run(0, space, two, { priv: M }), rig.run(0, { satp: 0n }, two)];
  },
  expected: [1, 2, 2],
  without: ["root |= ownRoot();", "root = hart.pmpId << QASID_PMP_SHIFT;"],
});

rule("case 5: the same root under another satp mode is another address space", {
  scenario(rig) {
    const { space } = twoAnswers(rig);
    return [rig.run(0, space, AT), rig.run(0, { satp: satpOf(space.root, 9n) }, AT)];
  },
  expected: [1, "cause 12"],
  without: ["(satpMode() - SATP_SV39 + 1) << QASID_MODE_SHIFT", "1 << QASID_MODE_SHIFT"],
});

rule("case 6: PMP closes a page that is already linked to, for that hart alone", {
  scenario(rig) {
    const target = rig.code(answer(1));
    const space = rig.space(rig.code("j 0x2000", AT), target);
    const before = [0, 0, 1].map((id) => rig.run(id, space, AT));
    for (const [csr, value] of Object.entries({ pmpaddr0: (target >> 2n) | 0x1ffn, pmpaddr1: -1n, pmpcfg0: 0x1f1bn }))
      rig.setCsr(0, csr, value);
    return [...before, rig.run(0, space, AT), rig.run(1, space, AT)];
  },
  expected: [1, 1, 1, "cause 1", 1],
  without: ["uint32_t root = hart.pmpId << QASID_PMP_SHIFT;", "uint32_t root = 0;"],
});

rule("case 8: an instruction that straddles two pages follows a remapping of the second", {
  scenario(rig) {
    // The low half of `addi a0, zero, N`, and then its high half, which holds N.
    const first = rig.code("j last; .org 4094; last: .half 0x0513");
    const [one, two] = [1, 2].map((value) => rig.code(`.half ${value << 4}; stay: j stay`));
    const space = rig.space(first, one);
    const before = rig.run(0, space, AT);
    rig.store(0, space.entry(0x2000n), leaf(two));
    rig.fence(0);
    return [before, rig.run(0, space, AT)];
  },
  expected: [1, 2],
  without: ["offset < PAGE_SIZE - 2 ? fetchPage(hart.pc) : 0", "fetchPage(hart.pc)"],
});

rule("case 9: a PTE stored just before its page is protected is not missed", {
  pause: "if (!watchPageTable(ramOffset(table), fetchRoot()))",
  scenario(rig) {
    const { two, space } = twoAnswers(rig);
    const atLevel = (level) => () => {
      if (level === 0) rig.write(space.entry(AT), leaf(two));
      else rig.meanwhile = atLevel(level - 1);
    };
    rig.meanwhile = atLevel(2);
    rig.run(0, space, AT);
    rig.fence(0);
    return rig.run(0, space, AT);
  },
  expected: 2,
  without: ["relied on.\n      pte = entry.u64;", "relied on."],
});

rule("case 9: whoever sees a new PTE also sees the new version", {
  pause: "if (needsCare) endWrite(offset, bytes);\n}",
  scenario(rig) {
    const { two, space } = twoAnswers(rig);
    rig.run(1, space, AT);
    const { rootVersion } = rig.harts[1];
    let isNewer = false;
    rig.meanwhile = () => {
      rig.runtime.flushTlb(rig.harts[1].address);
      rig.runtime.loadQasid(rig.harts[1].address);
      isNewer = rig.harts[1].rootVersion > rootVersion;
    };
    rig.store(0, space.entry(AT), leaf(two));
    return isNewer;
  },
  expected: true,
  without: ["if (needsCare) beginWrite(offset, bytes);\n  Cell", "if (needsCare) acquire(shared.pageLock);\n  Cell"],
});

rule("case 9: a fetch does not trust what a data walk put in the TLB", {
  scenario(rig) {
    const { two, space } = twoAnswers(rig);
    rig.runtime.translateData(rig.enter(0, space, AT).address, AT, 8, READ);
    const before = rig.run(0, space, AT);
    rig.store(0, space.entry(AT), leaf(two));
    rig.fence(0);
    return [before, rig.run(0, space, AT)];
  },
  expected: [1, 2],
  without: [
    "  if (isPaged(hart.priv)) hart.counters.fetchWalks++;",
    "TlbEntry data = tlbEntry(hart.tlbBank, pc); if (data.readTag == (pc & ~PAGE_MASK)) return data.readTag + data.addend;",
  ],
});

const TOP = 0xffff_ffff_c000_1000n;

/** A root whose last entry leads to the tables of `space`. */
function rootAbove(rig, space) {
  const root = rig.page();
  rig.write(root + 8n * 511n, pointerTo(space.middle));
  return { root, satp: satpOf(root) };
}

rule("roots that share their last entry share what was found there", {
  scenario(rig) {
    const { space } = twoAnswers(rig);
    const [first, second] = [rootAbove(rig, space), rootAbove(rig, space)];
    rig.run(0, first, TOP);
    return [rig.counting(() => rig.run(0, second, TOP)).fetchWalks, rig.run(0, second, TOP)];
  },
  expected: [0, 1],
  without: ["if (JUMPS == JUMPS_QASID) loadTopTable();", ""],
});

rule("a change below the last entry, or of that entry, is seen after a flush", {
  scenario(rig) {
    const { one, two, space } = twoAnswers(rig);
    const above = rootAbove(rig, space);
    const changes = [
      [space.entry(AT), leaf(one)],
      [space.entry(AT), leaf(two)],
      [above.root + 8n * 511n, pointerTo(rig.space(one).middle)],
    ];
    return changes.map(([entry, pte]) => {
      rig.store(0, entry, pte);
      rig.fence(0);
      return rig.run(0, above, TOP);
    });
  },
  expected: [1, 2, 1],
  without: ["ramOffset(table), fetchRoot())", "ramOffset(table), ownRoot())"],
});

rule("a table is not the same address space as a root and as a last entry", {
  scenario(rig) {
    const { space } = twoAnswers(rig);
    return [rig.run(0, rootAbove(rig, space), TOP), rig.run(0, { satp: satpOf(space.middle) }, TOP)];
  },
  expected: [1, "cause 12"],
  without: ["root | QASID_TOP |", "root |"],
});

test("a page that takes only harmless writes is given up in the end", () => {
  const rig = new Rig();
  const { space } = twoAnswers(rig);
  rig.run(0, space, AT);
  for (let count = 0; count < 4096; count++) rig.write(space.entry(0x9000n), 0n);
  assert.is(isWatched(rig, space.table), false);
});

test.run();
