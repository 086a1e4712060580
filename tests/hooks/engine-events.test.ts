// The engine's events, on programs that cause a known number of them.

import { test } from "uvu";
import * as assert from "uvu/assert";
import { withHooks } from "../support/hooks.ts";
import { closeMachines, TIERS } from "../support/machines.ts";

const TURNS = 5;

/** Watches an event in all three ways. Gives the check that each saw it `expected` times. */
function watch(hooks, event, where) {
  const seen = { on: 0, intercept: 0 };
  for (const way of ["on", "intercept"]) hooks[way](event, where, () => seen[way]++);
  const counter = hooks.count(event, { where });
  return (expected) =>
    assert.equal(
      { event, ...seen, count: counter.total() },
      { event, on: expected, intercept: expected, count: expected },
    );
}

/** Runs `body` in S mode `TURNS` times. The root, in s1, maps the devices and RAM to themselves, and one gigapage more. */
const paged = (body) => `
  openpmp; la s1, root; srli t0, s1, 12; li t1, 0x8000000000000000; or t0, t0, t1; csrw satp, t0
  li t0, 0x1800; csrc mstatus, t0; li t0, 0x800; csrs mstatus, t0
  la t0, turn; csrw mepc, t0; li s0, ${TURNS}; mret
turn: ${body}
  addi s0, s0, -1; bnez s0, turn
  poweroff
.org 0x1000
far: ret
.org 0x2000
root: .dword 0xcf, 0, 0x200000cf, 0x200000cf`;

for (const tier of TIERS) {
  test(`a page misses the TLB once after each fence, at the instruction that touches it: ${tier}`, () => {
    const body = "sfence.vma zero, zero; li t0, 0x80100000; first: ld t1, 0(t0); ld t1, 8(t0)";
    return withHooks({ tier, harts: 1 }, paged(body), async ({ at, hooks, run }) => {
      const onPage = watch(hooks, "tlb-miss", { address: [0x80100000, 0x80100008] });
      const atFirst = watch(hooks, "tlb-miss", { at: at.first, access: "read" });
      await run();
      onPage(TURNS);
      atFirst(TURNS);
    });
  });
}

test("each change to a page table that code was fetched through gives its root a new version", () => {
  const body = "jal ra, far; ld t0, 24(s1); li t1, 0x10000000; xor t0, t0, t1; sd t0, 24(s1); sfence.vma zero, zero";
  return withHooks({ tier: "wasm", harts: 1 }, paged(body), async ({ at, hooks, run }) => {
    const changes = watch(hooks, "qasid", { root: at.root });
    await run();
    changes(TURNS);
  });
});

test("each patch of a function translates it again, invalidates it, and undoes the link to it", () => {
  const text = `
    li s0, ${TURNS}; la s1, far
    turn: li s2, 4
    caller: jal ra, far; addi s2, s2, -1; bnez s2, caller
    lw t0, 0(s1); li t1, 0x100000; add t0, t0, t1; sw t0, 0(s1); fence.i
    addi s0, s0, -1; bnez s0, turn
    poweroff
    .org 0x1000
    far: addi a0, a0, 0; ret`;
  return withHooks({ tier: "wasm", harts: 1 }, text, async ({ at, hooks, run }) => {
    const checks = [
      watch(hooks, "translate", { at: at.far }),
      watch(hooks, "invalidate", { address: at.far }),
      watch(hooks, "unlink", { to: at.far }),
    ];
    await run();
    for (const check of checks) check(TURNS);
  });
});

test.after(closeMachines);
test.run();
