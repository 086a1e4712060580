// The cache model against traces worked by hand.

import { test } from "uvu";
import * as assert from "uvu/assert";
import { withHooks } from "../support/hooks.ts";
import { closeMachines, TIERS } from "../support/machines.ts";

// Two sets of two 16-byte lines. A, B and C share set 0, and D has set 1.
const SMALL = { size: 64, ways: 2, line: 16 };
const OFFSETS = { A: 0, B: 32, C: 64, D: 16 };
const TRACE = "ABADCABAD";
const PROGRAM = `
  li s1, 0x80100000; j start
.org 0x40
start: ${[...TRACE].map((line, index) => `${index % 2 ? "sw" : "lw"} t0, ${OFFSETS[line] + 4 * (index % 4)}(s1)`).join("; ")}
stop: poweroff`;

/** Gives the places in the trace that missed at each level. */
async function missesOf(tier, config, check = () => {}) {
  const missed = { l1i: [], l1d: [], l2: [] };
  await withHooks({ tier }, PROGRAM, async ({ at, hooks, run }) => {
    const model = hooks.cache({ ...config, where: { in: [at.start, at.stop] } });
    hooks.on("cache-miss", {}, ({ level, pc }) => missed[level].push(Number(pc - at.start) / 4));
    await run();
    check(model);
  });
  return missed;
}

for (const tier of TIERS) {
  test(`LRU keeps the line that was used last: ${tier}`, async () => {
    // C evicts B, and B evicts C.
    const { l1d } = await missesOf(tier, { l1d: SMALL }, (model) => {
      assert.equal(model.stats(), { l1d: { accesses: 9, hits: 4, misses: 5, missRate: 5 / 9 } });
      assert.is(model.top(10, "pc").length, 5);
    });
    assert.equal(l1d, [0, 1, 3, 4, 6]);
  });

  test(`FIFO evicts the oldest line, and L2 sees only what L1 misses: ${tier}`, async () => {
    // C evicts A, A evicts B, and B evicts C. L2's 64-byte lines hold A, B and D together.
    const { l1d, l2 } = await missesOf(tier, { l1d: { ...SMALL, policy: "fifo" }, l2: { size: "1K" } }, (model) =>
      assert.is(model.stats().l2.accesses, 6),
    );
    assert.equal({ l1d, l2 }, { l1d: [0, 1, 3, 4, 5, 6], l2: [0, 4] });
  });

  test(`an instruction cache misses once in each line of straight code: ${tier}`, async () => {
    const missed = await missesOf(tier, { l1i: SMALL }, (model) => assert.is(model.stats().l1i.accesses, 9));
    assert.equal(missed, { l1i: [0, 4, 8], l1d: [], l2: [] });
  });
}

test("the random policy repeats for a seed, and differs between seeds", async () => {
  const patterns = [];
  for (const seed of [1, 1, 2, 3, 4, 5]) {
    patterns.push(String((await missesOf("wasm", { l1d: { ...SMALL, policy: "random" }, seed })).l1d));
  }
  assert.is(patterns[0], patterns[1]);
  assert.ok(new Set(patterns).size > 1 && patterns.every((pattern) => pattern.startsWith("0,1,3,4")));
});

test("each hart has its own L1, and they share L2", () => {
  const text = `
    li s1, 0x80100000; start: lw t0, 0(s1); lw t0, 0(s1)
    stop: li t1, 1; addi s1, s1, 64; amoadd.w t1, t1, (s1); beqz t1, park; poweroff; park: wfi; j park`;
  return withHooks({ harts: 2 }, text, async ({ at, hooks, run }) => {
    const model = hooks.cache({ l1d: {}, l2: {}, where: { in: [at.start, at.stop] } });
    await run();
    const { l1d, l2 } = model.stats();
    assert.equal([l1d.accesses, l1d.misses, l2.accesses, l2.misses], [4, 2, 2, 1]);
  });
});

test("a geometry that cannot be built is refused", () =>
  withHooks({ tier: "wasm" }, "nop", ({ hooks }) => {
    assert.throws(() => hooks.cache({}), /name at least one cache/);
    assert.throws(() => hooks.cache({ l1d: { line: 48 } }), /power of two/);
    assert.throws(() => hooks.cache({ l1d: { size: 1000 } }), /multiple of 8 ways/);
    assert.throws(() => hooks.cache({ l2: { size: "4096M" } }), /used up their 96 MB/);
  }));

test("a model that is refused for its size keeps none of its memory", () =>
  withHooks({ tier: "wasm" }, "nop", ({ hooks }) => {
    // Its tags take 64 of the hooks' 96 MiB.
    const l1d = { size: "512M", line: 64 };
    assert.throws(() => hooks.cache({ l1d, l2: l1d }), /used up/);
    assert.is(hooks.cache({ l1d }).stats().l1d.accesses, 0);
  }));

test.after(closeMachines);
test.run();
