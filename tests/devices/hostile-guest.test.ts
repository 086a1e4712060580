import { readFileSync, statSync } from "node:fs";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { RAM_START, Shared } from "../../core/memory/layout.ts";
import { scratch } from "../support/command.ts";
import {
  CLINT,
  openBoard,
  PLIC,
  pack,
  QUEUE,
  RTC,
  seededRandom,
  UART,
  virtioBase,
  virtioDriver,
} from "../support/devices.ts";
import { load, PATIENCE, TIERS } from "../support/machines.ts";

const RAM_END = 0x8080_0000;
const DISK_BYTES = 1 << 16;

function openVictim(name, options) {
  scratch(`${name}/share/file`, "content");
  const drives = [{ path: scratch(`${name}/disk.img`, Buffer.alloc(DISK_BYTES)) }];
  return openBoard({
    drives,
    rngs: [{}],
    sharedFolders: [{ path: scratch(`${name}/share`), tag: "host" }],
    ...options,
  });
}

/** An address that wraps or falls short of RAM would land in these parts of the host's memory, which nothing uses. */
function assertHostUntouched({ machine }, name) {
  const { buffer } = machine.inspector.shared.views;
  for (const [start, end] of [
    [0, Shared.at.command],
    [Shared.size, RAM_START],
  ])
    assert.not(new Uint8Array(buffer, start, end - start).some(Boolean));
  assert.is(statSync(scratch(`${name}/disk.img`)).size, DISK_BYTES);
  assert.is(readFileSync(scratch(`${name}/share/file`), "utf8"), "content");
}

for (const legacyVirtio of [true, false]) {
  test(`random descriptors are served or stop the device (legacy: ${legacyVirtio})`, async () => {
    const name = `queues-${legacyVirtio}`;
    const board = await openVictim(name, { legacyVirtio });
    const random = seededRandom(4);
    const rarely = (usual, ...odd) => (random(12) ? usual : odd[random(odd.length)]);
    const outcomes = { served: 0, stopped: 0 };
    for (let round = 0; round < 1500; round++) {
      const driver = virtioDriver(board, 5 + random(3));
      board.machine.memory.write(QUEUE.DATA, pack([4, random(2)], [4, 0], [8, rarely(random(140), random(), -1)]));
      for (let index = 0; index < QUEUE.SIZE; index++) {
        const address = rarely(
          QUEUE.DATA,
          QUEUE.TABLE,
          QUEUE.USED,
          RAM_END - 8,
          0x7fff_fff0,
          0,
          -8,
          2 ** 32 + QUEUE.DATA,
        );
        const length = rarely(index % 2 ? 513 : 16 + 512 * random(2), 0, 1, 1 << 22, 2 ** 32 - 1, random());
        driver.describe(
          index,
          address,
          length,
          rarely(index % 2 ? 2 : 1, 1, 3, 4, 5, 7),
          rarely(index + 1, index, 0, 0xffff),
        );
      }
      for (let count = 1 + random(3); count > 0; count--) driver.offer(rarely(2 * random(8), 1, 16, 0xffff));
      if (random(6) === 0) driver.set(4 * random(0x2c), rarely(random(64), random(), RAM_END - 2));
      driver.notify();
      outcomes[driver.needsReset() ? "stopped" : "served"]++;
    }
    assert.ok(outcomes.served > 300 && outcomes.stopped > 300, JSON.stringify(outcomes));
    assertHostUntouched(board, name);
    await board.close();
  });
}

const TARGETS = [UART, PLIC, PLIC + 0x2000, PLIC + 0x20_1000, CLINT, CLINT + 0x4000, CLINT + 0xbf00, RTC, 0x1000];
const ROUNDS = 20_000;

// Each round stores to and loads from a device, writes a random PTE, and then stores and loads through the page
// table. Most PTEs point at the tables themselves or the edges of RAM. PMP keeps those stores off the program.
const STORM = `
  la t0, trap; csrw mtvec, t0
  li t0, 0x20001fff; csrw pmpaddr0, t0; li t0, -1; csrw pmpaddr1, t0; li t0, 0x1f18; csrw pmpcfg0, t0
  li t0, 0x8000000000080200; csrw satp, t0
  csrr s0, mhartid; addi s0, s0, 1; li t0, 0x2545f4914f6cdd1d; mul s0, s0, t0; li s1, ${ROUNDS}
  round:
    slli t0, s0, 13; xor s0, s0, t0; srli t0, s0, 7; xor s0, s0, t0; slli t0, s0, 17; xor s0, s0, t0
    andi t0, s0, 0x78; la t1, devices; add t1, t1, t0; ld t1, 0(t1); srli t0, s0, 8; andi t0, t0, 0xff; add t1, t1, t0
    srli t0, s0, 16; srl t2, s0, t0; andi t3, t1, -4; andi t4, t1, -8
    sb t2, 0(t1); sw t2, 0(t3); lh t0, 0(t1); ld t0, 0(t4); amoadd.d zero, t2, (t4)

    srli t0, s0, 22; andi t0, t0, 0x38; la t1, frames; add t1, t1, t0; ld t1, 0(t1)
    srli t0, s0, 28; andi t0, t0, 0xce; slli t2, s0, 27; srai t2, t2, 63; and t0, t0, t2; or t1, t1, t0
    srli t0, s0, 38; li t2, 0x1018; and t0, t0, t2; li t2, 0x80200000; add t0, t0, t2; sd t1, 0(t0)

    srli t1, s0, 31; li t0, 0xc0603fff; and t1, t1, t0; sfence.vma t1, zero
    li t0, 0x1800; csrc mstatus, t0; li t0, 0x20800; csrs mstatus, t0
    sd s0, 0(t1); ld t2, -3(t1); li t0, 0x20000; csrc mstatus, t0
    addi s1, s1, -1; bnez s1, round
  la t0, finished; li t1, 1; amoadd.w t0, t1, (t0)
  idle: beqz t0, idle; poweroff
  trap: addi s2, s2, 1; csrr t6, mepc; addi t6, t6, 4; csrw mepc, t6; mret
  .align 3; finished: .dword 0
  devices: .dword ${[...TARGETS, ...[0, 5, 5, 6, 6, 7, 7].map(virtioBase)].join(", ")}
  frames: .dword ${[0x8020_0000, 0x8020_0000, 0x8020_1000, 0x8020_1000, RAM_END - 4096, RAM_END, 0x7fff_f000, virtioBase(7)].map((frame) => frame / 4 + 1).join(", ")}`;

for (const tier of TIERS) {
  test(`two harts that store at random to devices and page tables run to their end (${tier})`, async () => {
    const board = await openVictim(tier, { tier, harts: 2 });
    load(board.machine, STORM);
    assert.is(await board.machine.exited(PATIENCE), 0);
    for (const hart of board.machine.harts) {
      const [left, faults] = [hart.register(9), hart.register(18)];
      assert.ok(left === 0n && faults > 1000n && faults < 2 * ROUNDS - 100, `${left} rounds left, ${faults} faults`);
    }
    assertHostUntouched(board, tier);
    await board.close();
  });
}

test.run();
