// H1, cross-page links and relinking. Each test runs twice: as the engine is, and with its rule taken out.

import { test } from "uvu";
import { HOST_ENV } from "../../core/memory/layout.ts";
import { assemble } from "../support/assemble.ts";
import { answer, leaf, rule } from "../support/rig.ts";

const [CALLER, TARGET] = [0x1000n, 0x2000n];

/** A caller that jumps to the next page, in two address spaces that agree on the target and one that does not. */
function callers(rig, jump = "j 0x2000") {
  const [caller, one, two] = [rig.code(jump, CALLER), rig.code(answer(1)), rig.code(answer(2))];
  return { one, two, space: rig.space(caller, one), twin: rig.space(caller, one), other: rig.space(caller, two) };
}

/** What a hart's lookup of the target costs. */
function lookUp(rig, id, space) {
  const { h1Hits, h2Lookups } = rig.counting(() => rig.find(id, space, TARGET));
  return h1Hits ? "H1" : h2Lookups ? "H2" : "H0";
}

const forgetH0 = (rig, id) => {
  rig.harts[id].h0(rig.harts[id].mode * 4096).key = 0n;
};

rule("H1, same version: one hart's lookup serves another", {
  scenario(rig) {
    const { space, twin } = callers(rig);
    rig.run(0, space, TARGET);
    return [lookUp(rig, 1, space), lookUp(rig, 1, space), lookUp(rig, 1, twin)];
  },
  expected: ["H1", "H0", "H2"],
  without: ["if (JUMPS == JUMPS_QASID) rememberInH1(tb);", ""],
});

rule("H1, older and H2 agrees: the entry is refreshed", {
  scenario(rig) {
    const { space } = callers(rig);
    rig.run(0, space, TARGET);
    rig.store(0, space.entry(CALLER), 0n);
    rig.fence(0);
    return [lookUp(rig, 0, space), lookUp(rig, 1, space)];
  },
  expected: ["H2", "H1"],
  without: ["  }\n  entry.qasid = hart.qasid;", "    entry.qasid = hart.qasid;\n  }"],
});

function remappedTarget(rig) {
  const { two, space } = callers(rig);
  rig.run(0, space, TARGET);
  rig.run(1, space, TARGET);
  rig.store(0, space.entry(TARGET), leaf(two));
  rig.fence(0);
  return space;
}

rule("H1, older: the entry is not a hit", {
  scenario: (rig) => rig.run(0, remappedTarget(rig), TARGET),
  expected: 2,
  without: ["if (versionOf(qasid) < versionOf(hart.qasid)) return 0;", ""],
});

rule("H1, older and H2 differs: the entry is replaced", {
  scenario(rig) {
    const space = remappedTarget(rig);
    rig.run(0, space, TARGET);
    rig.fence(1);
    return [lookUp(rig, 1, space), rig.run(1, space, TARGET)];
  },
  expected: ["H1", 2],
  without: ["if (entry.serial != serial) {", "if (!entry.serial) {"],
});

rule("H1, newer: a hart that has not flushed takes it as a hit", {
  scenario(rig) {
    const space = remappedTarget(rig);
    rig.run(0, space, TARGET);
    forgetH0(rig, 1);
    return lookUp(rig, 1, space);
  },
  expected: "H1",
  without: ["versionOf(qasid) < versionOf(hart.qasid)", "versionOf(qasid) != versionOf(hart.qasid)"],
});

/** Runs the caller twice, since the first run only gets its target translated. */
function linked(rig, id, space) {
  rig.run(id, space, CALLER);
  return rig.run(id, space, CALLER);
}

function check(rig, id, space) {
  const { fast, slow, links } = rig.counting(() => rig.run(id, space, CALLER));
  return fast === 1 && slow === 0 ? "fast" : links > 0 ? "relinked" : "slow";
}

for (const [name, jump] of Object.entries({ jal: "j 0x2000", "auipc and jalr": "call 0x2000" })) {
  rule(`asid_check: a cross-page ${name} is linked, with a QASID cache for each hart`, {
    scenario(rig) {
      const { space, twin } = callers(rig, jump);
      linked(rig, 0, space);
      return [check(rig, 0, space), check(rig, 1, twin), check(rig, 1, twin), check(rig, 0, space)];
    },
    expected: ["fast", "slow", "fast", "fast"],
    without: ["link.qasid[hart.id] = hart.qasid;", "link.qasid[0] = hart.qasid;"],
  });
}

rule("asid_check, first outcome: another address space with the same target keeps the link", {
  scenario(rig) {
    const { space, twin } = callers(rig);
    linked(rig, 0, space);
    return check(rig, 0, twin);
  },
  expected: "slow",
  without: ["if (link.slot != target.slot) {", "{"],
});

function relinkedByRemapping(rig) {
  const { two, space } = callers(rig);
  linked(rig, 0, space);
  rig.store(0, space.entry(TARGET), leaf(two));
  rig.fence(0);
  return [linked(rig, 0, space), check(rig, 0, space)];
}

rule("asid_check, second outcome: a remapped target is linked again", {
  scenario: relinkedByRemapping,
  expected: [2, "fast"],
  without: ["    unlink(link, 1 << hart.id);\n", ""],
});

rule("jmp_candidate: a remapping within one address space keeps its link", {
  scenario: relinkedByRemapping,
  expected: [2, "fast"],
  without: [" && link.candidateRoot != root) return 1;", ") return 1;"],
});

rule("jmp_candidate: a jump with several physical targets is translated again with a lookup", {
  scenario(rig) {
    const { space, other } = callers(rig);
    const answers = [space, other, space, other].map((current) => linked(rig, 0, current));
    const { fast, slow } = rig.counting(() => rig.run(0, space, CALLER));
    return [answers, fast + slow];
  },
  expected: [[1, 2, 1, 2], 0],
  without: ["link.hasSeveralTargets = 1;", ";"],
});

/** A linked jump, and a second TB that it could be linked to. */
function linkAndTargets(rig) {
  const { space, twin, other } = callers(rig);
  rig.run(0, other, TARGET);
  linked(rig, 0, space);
  const owner = rig.find(0, space, CALLER);
  return {
    space,
    twin,
    owner,
    link: rig.linkOf(owner),
    first: rig.find(0, space, TARGET),
    second: rig.find(1, other, TARGET),
  };
}

rule("link_resolving: only the last of the resolving harts links", {
  scenario(rig) {
    const { link, first } = linkAndTargets(rig);
    for (const hart of rig.harts) rig.runtime.unlink(hart.address, link.address, 1 << hart.id);
    return rig.harts.map((hart) => {
      rig.runtime.relink(hart.address, link.address, first.address);
      return link.slot === first.slot;
    });
  },
  expected: [false, true],
  without: ["!link.link_resolving && ", ""],
});

rule("jmp_lock: a hart that cannot get the second lock lets go of the first", {
  scenario(rig) {
    const { owner, first } = linkAndTargets(rig);
    let heldWhileWaiting = -1;
    first.jmp_lock.held = 1;
    rig.onNap = () => {
      heldWhileWaiting = owner.jmp_lock.held;
      owner.jmp_lock.held = first.jmp_lock.held = 0;
    };
    rig.runtime.lockBoth(HOST_ENV, owner.address, first.address);
    return [heldWhileWaiting, owner.jmp_lock.held, first.jmp_lock.held];
  },
  expected: [0, 1, 1],
  without: ["      release(a.jmp_lock);\n", ""],
});

function moveLink(rig, link, target) {
  const { address } = rig.harts[1];
  rig.runtime.unlink(address, link.address, 2);
  link.jmp_candidate = 0;
  rig.runtime.relink(address, link.address, target.address);
}

rule("moving a link empties every hart's QASID cache", {
  scenario(rig) {
    const { space, link, second } = linkAndTargets(rig);
    moveLink(rig, link, second);
    return rig.run(0, space, CALLER);
  },
  expected: 1,
  without: ["id++) link.qasid[id] = 0;", "id++) ;"],
});

rule("a hart that fills its QASID cache notices a link that moved meanwhile", {
  pause: "link.qasid[hart.id] = hart.qasid;",
  scenario(rig) {
    const { twin, link, second } = linkAndTargets(rig);
    rig.meanwhile = () => moveLink(rig, link, second);
    return [rig.run(0, twin, CALLER), rig.run(0, twin, CALLER)];
  },
  expected: [1, 1],
  without: ["if (link.slot != target.slot) link.qasid[hart.id] = 0;", ""],
});

const patch = (rig, page) => rig.store(1, page, new DataView(assemble(answer(3)).bytes.buffer).getBigUint64(0, true));

rule("case 7: overwriting a target unlinks the jumps to it", {
  scenario(rig) {
    const { one, space } = callers(rig);
    linked(rig, 0, space);
    patch(rig, one);
    return rig.run(0, space, CALLER);
  },
  expected: 3,
  without: ["for (Link incoming = tb.firstIncoming; incoming;", "for (Link incoming = 0; incoming;"],
});

for (const [cache, without] of Object.entries({
  "another hart's H0": ["if (entry.key) entry.key = 0;", ""],
  H1: ["if (!tb || entry.serial != tb.serial) return 0;", "if (!tb) return 0;"],
})) {
  rule(`case 7: overwritten code is gone from ${cache}`, {
    scenario(rig) {
      const { one, space } = callers(rig);
      rig.run(0, space, TARGET);
      patch(rig, one);
      return rig.run(0, space, TARGET);
    },
    expected: 3,
    without,
  });
}

rule("case 7: a TB that dies while it is being put in H0 does not stay there", {
  pause: "entry.key = hart.jumpKey;\n  // Another",
  scenario(rig) {
    const { one, space } = callers(rig);
    rig.run(1, space, TARGET);
    rig.meanwhile = () => rig.memory.write(one, assemble(answer(3)).bytes);
    rig.find(0, space, TARGET);
    return lookUp(rig, 0, space);
  },
  expected: "H2",
  without: ["if (!tb.serial) entry.key = 0;", ""],
});

rule("case 7: a dead TB is not linked to", {
  scenario(rig) {
    const { link, first } = linkAndTargets(rig);
    rig.runtime.retireTb(HOST_ENV, first.address);
    rig.runtime.relink(rig.harts[0].address, link.address, first.address);
    return link.slot;
  },
  expected: 0,
  without: [" && target.serial;", ";"],
});

rule("case 7: an evicted TB's slot is not reused while a hart may be about to jump to it", {
  scenario(rig) {
    const { first, owner } = linkAndTargets(rig);
    const { store } = rig.translator;
    const reuses = () => {
      store.reclaim();
      return store.create(owner, [{ offset: 0, bytes: 4 }], []).tb.address === first.address;
    };
    rig.harts[1].epoch = rig.state.epoch;
    rig.runtime.retireTb(HOST_ENV, first.address);
    const whileRunning = reuses();
    rig.harts[1].epoch = 0;
    return [whileRunning, reuses()];
  },
  expected: [false, true],
  without: ["seen - epoch < 0) return 0;", "0) return 0;"],
});

test.run();
