// Harts on threads of their own: atomics, interrupts between harts, and code that changes under them.

import { test } from "uvu";
import * as assert from "uvu/assert";
import { Mmu } from "../../core/index.ts";
import { closeMachines, load, openBareMachine, PATIENCE, runProgram } from "../support/machines.ts";

test.after(closeMachines);

const word = (machine, address) => new DataView(machine.memory.read(address, 8).buffer).getBigUint64(0, true);

/** The last hart to finish powers off. */
const finish = (harts) => `
  la t0, finished; li t1, 1; amoadd.d t1, t1, (t0); li t2, ${harts - 1}; bne t1, t2, idle
  poweroff
  idle: wfi; j idle`;

for (const tier of ["interp", "auto"]) {
  test(`${tier}: eight harts lose no update through an AMO, LR and SC, or a lock`, async () => {
    const { machine, labels } = await runProgram(
      `li s0, 20000; li s1, 1; la s2, byAmo; la s3, byReservation; la s4, lock; la s5, byLock
       loop: amoadd.d zero, s1, (s2)
       retry: lr.d t0, (s3); addi t0, t0, 1; sc.d t1, t0, (s3); bnez t1, retry
       spin: amoswap.w.aq t0, s1, (s4); bnez t0, spin
       ld t0, 0(s5); addi t0, t0, 1; sd t0, 0(s5); amoswap.w.rl zero, zero, (s4)
       addi s0, s0, -1; bnez s0, loop
       ${finish(8)}
       .org 4096; byAmo: .dword 0; byReservation: .dword 0; byLock: .dword 0; lock: .dword 0; finished: .dword 0`,
      { tier, harts: 8 },
    );
    assert.equal(
      [labels.byAmo, labels.byReservation, labels.byLock].map((at) => word(machine, at)),
      [160000n, 160000n, 160000n],
    );
  });
}

test("two harts wake each other from WFI, and retire nothing while they sleep", async () => {
  const { machine } = await runProgram(
    `li t0, 8; csrw mie, t0; li s0, 200; li t0, 0x2000000; slli t1, a0, 2; add s1, t0, t1; xori s2, s1, 4; li s3, 1
     bnez a0, wait
     send: sw s3, 0(s2)
     wait: wfi; lw t0, 0(s1); beqz t0, wait
     sw zero, 0(s1); addi s0, s0, -1; bnez s0, send
     sw s3, 0(s2); csrw mie, zero
     ${finish(2)}
     .org 4096; finished: .dword 0`,
    { harts: 2 },
  );
  for (const hart of machine.harts)
    assert.ok(hart.instret < 200n * 12n, `hart ${hart.id} ran ${hart.instret} instructions`);
});

// Every hart has its own root, and all share the tables below it. A window of virtual memory shows one
// of four pages, each holding `li a0, N; ret`. At random a hart takes the lock and maps another page
// there, or overwrites one, leaving in `expected` what a call must now give; or it fences and calls
// the window, directly and indirectly. A call counts only if no change overlapped it.
const [ROOTS, TABLE, PAGES, WINDOW] = [0x8001_0000, 0x8002_0000, 0x8003_0000, 0x8020_0000];
const stress = (harts, seed, rounds) => `
  openpmp; la t0, trapped; csrw mtvec, t0
  slli s0, a0, 12; li t0, ${ROOTS}; add s0, s0, t0
  li t0, ${((TABLE + 4096) >>> 2) | 1}; sd t0, 16(s0)
  srli t0, s0, 12; li t1, 0x8000000000000000; or t0, t0, t1; csrw satp, t0
  li t0, 0x800; csrw mstatus, t0; la t0, start; csrw mepc, t0; mret
  trapped: csrr a0, mcause
  stale: li t0, 0x100000; li t1, 0x13333; sw t1, 0(t0); j stale
  start: li t0, ${seed * 1000 + 1}; add s1, a0, t0; li s2, ${rounds}; la s3, sequence; li s4, ${WINDOW}; li s5, ${TABLE}
  round:
    li t0, 6364136223846793005; mul s1, s1, t0; addi s1, s1, 1
    srli t0, s1, 56; li t1, 6; bltu t0, t1, change
    ld s6, 0(s3); andi t0, s6, 1; bnez t0, next
    fence iorw, iorw; ld s7, 8(s3); sfence.vma zero, zero; fence.i
    call ${WINDOW}
    mv s8, a0; jalr ra, 0(s4)
    fence iorw, iorw; ld t0, 0(s3); bne t0, s6, next
    bne a0, s7, stale; bne s8, s7, stale
    li t0, 1; addi t1, s3, 16; amoadd.d zero, t0, (t1)
    j next
  change:
    lr.d s6, (s3); andi t0, s6, 1; bnez t0, next; addi t0, s6, 1; sc.d t0, t0, (s3); bnez t0, next
    srli t0, s1, 40; andi t0, t0, 3; slli t0, t0, 12; li t1, ${PAGES}; add t0, t0, t1
    srli t1, s1, 44; andi t1, t1, 3; bnez t1, remap
    srli t1, s1, 20; andi t1, t1, 0x7ff; slli t1, t1, 20; ori t1, t1, 0x513; sw t1, 0(t0); j changed
    remap: srli t0, t0, 2; ori t0, t0, 0xcf; sd t0, 0(s5)
    changed: ld t0, 0(s5); srli t0, t0, 10; slli t0, t0, 12; lw t0, 0(t0); srli t0, t0, 20; sd t0, 8(s3)
    fence iorw, iorw; addi s6, s6, 2; sd s6, 0(s3)
  next: addi s2, s2, -1; bnez s2, round
  ${finish(harts)}
  .org 4096; sequence: .dword 0; expected: .dword 0; checked: .dword 0; finished: .dword 0
  ${Array.from({ length: harts }, (_, id) => `.org ${ROOTS - 0x8000_0000 + id * 4096}; .dword 0xc7`).join("\n")}
  .org ${TABLE - 0x8000_0000}; .dword ${(PAGES >>> 2) | 0xcf}
  .org ${TABLE - 0x8000_0000 + 4096}; .dword ${(0x8000_0000 >>> 2) | 0xcf}, ${(TABLE >>> 2) | 1}
  ${[0, 1, 2, 3].map((page) => `.org ${PAGES - 0x8000_0000 + page * 4096}; li a0, 0; ret`).join("\n")}`;

/** How much of the engine a run reaches depends on the host's scheduling, so it tries seeds until `isEnough`. */
async function runStress(options, rounds, isEnough, layers = {}) {
  const machine = await openBareMachine({ hotAfter: 2, harts: 3, ...options }, layers);
  try {
    for (let seed = 1; seed <= 2 || !isEnough(machine.stats()); seed++) {
      assert.ok(seed < 100, `too little was exercised: ${JSON.stringify(machine.stats())}`);
      const { checked } = load(machine, stress(machine.harts.length, seed, rounds));
      assert.is(await machine.exited(PATIENCE), 0, `seed ${seed} ran stale code or trapped`);
      assert.ok(word(machine, checked) > rounds / 10, "few calls were checked");
    }
  } finally {
    await machine.close();
  }
}

for (const jumps of ["qasid", "pte", "baseline"]) {
  test(`${jumps}: harts that remap, share and overwrite code never run it stale`, () =>
    runStress({ jumps }, 200_000, (stats) => stats.invalidations > 50 && stats.h2.hits > 20_000));
}

for (const parallel of [true, false]) {
  test(`the same holds ${parallel ? "in parallel" : "in turns"} when all code is translated, and each entry is checked by a walk`, () =>
    runStress(
      { tier: "wasm", checksJumps: true, parallel },
      5000,
      (stats) => stats.invalidations > 200 && stats.links > 0,
    ));
}

test("the same holds while TBs are evicted from a tiny cache", () =>
  runStress({ capacity: 4, tier: "wasm" }, 100, (stats) => stats.evictions > 100));

test("the same holds while versions run out and start again", () =>
  runStress({}, 40_000, (stats) => stats.qasidBumps > 3 * 300, { mmu: Mmu.layer({ versionLimit: 300 }) }));

test.run();
