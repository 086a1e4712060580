// Guest events on programs whose counts are known by construction.

import { test } from "uvu";
import * as assert from "uvu/assert";
import { withHooks } from "../support/hooks.ts";
import { closeMachines, PATIENCE, TIERS } from "../support/machines.ts";

const TURNS = 50;

// Each hart runs `body` to `end`; the last one to arrive powers off.
const program = (harts) => `
  la t0, handler; csrw mtvec, t0
  csrr t0, mhartid; slli t0, t0, 6; la s1, data; add s1, s1, t0
  li s2, 0x10000000; la s3, straddle; li s0, ${TURNS}
body:
  ld t1, 0(s1); addi t1, t1, 1; sd t1, 0(s1)
  lw t2, 0(s3)                       # crosses a page, so a TB leaves it to the interpreter
  amoadd.d t2, t1, (s1); amomax.d t2, t1, (s1)
  lbu t2, 5(s2)                      # a device register
  csrw mscratch, s0
  jal ra, near
  jal ra, far
  li a7, 93; li a0, 7
call: ecall
  addi s0, s0, -1
  bnez s0, body
end:
  la t0, arrived; li t1, 1; amoadd.w t1, t1, (t0); li t2, ${harts - 1}
  bne t1, t2, park
  poweroff
park: wfi; j park
near: li a0, 5; ret
handler: csrr t0, mepc; addi t0, t0, 4; csrw mepc, t0; mret
after:
.org 0x1000
far: ret
.org 0x2000
data:
.org 0x2800
arrived:
.org 0x2ffe
straddle:
`;

/** Per turn of one hart. */
const cases = (at) => {
  const loop = { in: [at.body, at.end] };
  return [
    ["insn", loop, 14],
    ["insn", { in: [at.handler, at.after] }, 4],
    ["block", { in: [at.body + 4n, at.end] }, 3],
    ["block", { at: at.handler }, 1],
    ["load", loop, 5],
    ["store", loop, 3],
    ["load", { ...loop, size: 4 }, 1],
    ["load", { touches: [at.straddle + 3n, at.straddle + 9n] }, 1],
    ["jump", { ...loop, role: "call", kind: "in-page" }, 1],
    ["jump", { kind: "cross-page", to: at.far }, 1],
    ["jump", { kind: "indirect", in: [at.body, at.data] }, 2],
    ["return", { value: 5, in: [at.near, at.handler] }, 1],
    ["trap", { name: "machine-ecall", at: at.call }, 1],
    ["trap-return", { to: at.call + 4n }, 1],
    ["syscall", { number: 93, a0: 7 }, 1],
    ["csr", { csr: ["mscratch", "mepc"], writes: true }, 2],
    ["csr", { csr: "mepc" }, 2],
    ["mmio", { address: 0x10000005, access: "read" }, 1],
    ["reg-write", { reg: "t2", ...loop }, 4],
  ];
};

const SHAPES = [
  ...TIERS.flatMap((tier) => [1, 2].map((harts) => ({ tier, harts }))),
  { harts: 2, deterministic: true },
];

for (const options of SHAPES) {
  test(`count, on and intercept together each see every event once: ${JSON.stringify(options)}`, () =>
    withHooks(options, program(options.harts), async ({ at, hooks, run }) => {
      const watched = cases(at).map(([event, where, perTurn]) => {
        const seen = { on: 0, intercept: 0 };
        for (const way of ["on", "intercept"]) hooks[way](event, where, () => seen[way]++);
        return { event, where, perTurn, seen, counter: hooks.count(event, { where }) };
      });
      const branches = hooks.count("jump", { where: { to: at.body }, by: ["hart", "role"] });
      await run();
      for (const [index, { event, perTurn, seen, counter }] of watched.entries()) {
        const expected = perTurn * TURNS * options.harts;
        // The ecall starts, and so is intercepted, but never retires.
        const intercept = index === 0 ? expected + TURNS * options.harts : expected;
        assert.equal({ event, ...seen, count: counter.total() }, { event, on: expected, intercept, count: expected });
      }
      const rows = Array.from({ length: options.harts }, (_, hart) => ({ hart, role: "branch", count: TURNS - 1 }));
      assert.equal(branches.top(), rows);
    }));
}

for (const tier of TIERS) {
  const options = { tier, harts: 1 };

  test(`events come in order, with their values: ${tier}`, () => {
    const text = `
      la s1, data; li t1, 3
      start: sw t1, 4(s1); amoadd.w t2, t1, (s1); lbu a0, 4(s1); stop: poweroff
      .org 0x2000
      data: .word 10`;
    return withHooks(options, text, async ({ at, hooks, run }) => {
      const where = { in: [at.start, at.stop] };
      const log = [];
      for (const name of ["load", "store"])
        hooks.on(name, where, (e) => log.push([name, e.address - at.data, e.value]));
      hooks.on("reg-write", where, (e) => log.push([e.reg, e.value]));
      hooks.on("insn", { ...where, include: ["instret"] }, (e) => log.push([e.pc - at.start, e.instret - first]));
      let first = 0n;
      hooks.on("insn", { at: at.start - 4n, include: ["instret"] }, (e) => (first = e.instret));
      await run();
      assert.equal(log, [
        ...[
          ["store", 4n, 3n],
          [0n, 1n],
        ],
        ...[
          ["load", 0n, 10n],
          ["store", 0n, 13n],
          ["t2", 10n],
          [4n, 2n],
        ],
        ...[
          ["load", 4n, 3n],
          ["a0", 3n],
          [8n, 3n],
        ],
      ]);
    });
  });

  test(`counted instructions agree with instret, and mret belongs to M mode: ${tier}`, () => {
    const text =
      "openpmp; la t0, user; csrw mepc, t0; li t0, 0x1800; csrc mstatus, t0; mret; user: nop; nop; stop: j stop";
    return withHooks(options, text, async ({ machine, at, hooks }) => {
      const [all, byPriv] = [hooks.count("insn"), hooks.count("insn", { by: "priv" })];
      await machine.runUntil(at.stop, PATIENCE);
      const instret = Number(machine.harts[0].instret);
      assert.is(all.total(), instret);
      assert.equal(byPriv.top(), [
        { priv: "M", count: instret - 2 },
        { priv: "U", count: 2 },
      ]);
    });
  });

  test(`nth and every pick their matches, and a stop has exact state: ${tier}`, () =>
    withHooks(options, "li t1, 100; loop: addi t0, t0, 1; here: bne t0, t1, loop; poweroff", async (rig) => {
      const { machine, at, hooks, run } = rig;
      const seen = [];
      await machine.runUntil(at.loop, PATIENCE);
      machine.harts[0].setRegister(5, 0n);
      hooks.intercept("insn", { at: at.here, nth: 7 }, () => seen.push(machine.harts[0].register(5)));
      hooks.intercept("jump", { every: 40 }, () => seen.push(machine.harts[0].register(5)));
      await run();
      assert.equal(seen, [7n, 40n, 80n]);
    }));

  test(`runUntil and an intercept on the same instruction both stop it: ${tier}`, () =>
    withHooks(options, "nop; here: nop; poweroff", async ({ machine, at, hooks, run }) => {
      let stops = 0;
      hooks.intercept("insn", { at: at.here }, () => stops++);
      assert.is((await machine.runUntil(at.here, PATIENCE)).pc, at.here);
      await run();
      assert.is(stops, 1);
    }));

  test(`a histogram with more keys than its table, and a trace longer than its ring, lose nothing: ${tier}`, () => {
    const text =
      "li s0, 2; again: li t0, 0x80100000; li t1, 0x80110000; loop: lb t2, 0(t0); addi t0, t0, 1; bne t0, t1, loop";
    return withHooks(options, `${text}; addi s0, s0, -1; bnez s0, again; poweroff`, async ({ at, hooks, run }) => {
      const where = { at: at.loop };
      const addresses = hooks.count("load", { where, by: ["address"] });
      let inOrder = 0;
      hooks.on("load", where, ({ address }) => (inOrder += Number(address === 0x80100000n + BigInt(inOrder % 65536))));
      await run();
      const rows = addresses.top();
      assert.equal([rows.length, rows[0].count, rows.at(-1).count, inOrder], [65536, 2, 2, 2 * 65536]);
    });
  });
}

test("a hook on code that is already hot takes effect at once, and so does its removal", () =>
  withHooks({ tier: "wasm", harts: 1 }, "loop: addi t0, t0, 1; j loop", async ({ machine, at, hooks }) => {
    await machine.runUntil(at.loop, PATIENCE);
    await machine.step(100_000, PATIENCE);
    const jumps = hooks.count("jump");
    const before = machine.stats().compiledInstructions;
    await machine.step(100_000, PATIENCE);
    jumps.off();
    await machine.step(100_000, PATIENCE);
    assert.is(jumps.total(), 50_000);
    assert.ok(machine.stats().compiledInstructions - before > 190_000);
    assert.equal([machine.hooks.list(), machine.harts[0].state.probes], [[], 0]);
  }));

for (const way of ["on", "intercept"]) {
  test(`a hook that branches and calls leaves the target of a jump alone: ${way}`, () => {
    const text = `
      la t0, astray; csrw mtvec, t0; li s0, 20; li sp, 0x80100000; li t1, 0x1800
      loop: la t0, back; csrw mepc, t0; csrs mstatus, t1; mret
      back: addi s0, s0, -1; bnez s0, loop
      astray: poweroff`;
    return withHooks({ tier: "wasm", harts: 1 }, text, async ({ machine, hooks, run }) => {
      let returns = 0;
      hooks[way]("trap-return", { toPriv: "M", include: ["sp"] }, () => returns++);
      await run();
      assert.equal([returns, machine.harts[0].register(8)], [20, 0n]);
    });
  });
}

test("engine events agree with the engine's own counters", () =>
  withHooks({ tier: "wasm", harts: 1 }, program(1), async ({ machine, hooks, run }) => {
    await machine.countHits();
    const before = machine.stats();
    const [lookups, links, translations] = [["lookup", "level"], ["link"], ["translate"]].map(([event, by]) =>
      hooks.count(event, { by }),
    );
    let stops = 0;
    hooks.intercept("link", {}, () => stops++);
    await run();
    const after = machine.stats();
    const hits = (level) => lookups.top().find((row) => row.level === level)?.count ?? 0;
    for (const level of ["h0", "h1", "h2"]) assert.is(hits(level), after[level].hits - before[level].hits);
    assert.ok(hits("h0") > 0 && links.total() > 0 && translations.total() > 0);
    assert.equal([links.total(), stops], Array(2).fill(after.links - before.links));
  }));

test("a wrong name is answered with the nearest right one", () =>
  withHooks({ tier: "wasm", harts: 1 }, "nop", ({ hooks }) => {
    assert.throws(() => hooks.count("jmup"), /no event 'jmup'; did you mean 'jump'/);
    assert.throws(() => hooks.on("jump", { rol: "call" }), /'rol'; did you mean 'role'/);
    assert.throws(() => hooks.on("jump", { role: "cal" }), /did you mean 'call'/);
    assert.throws(() => hooks.count("load", { by: ["adress"] }), /did you mean 'address'/);
    assert.throws(() => hooks.count("load", { priv: "U" }), /no option of count named 'priv'/);
    assert.throws(() => hooks.on("insn", { hart: 1 }), /hart must be a whole number from 0 to 0/);
    assert.throws(() => hooks.on("insn", { nth: 0 }), /nth must be a whole number from 1 up/);
  }));

test.after(closeMachines);
test.run();
