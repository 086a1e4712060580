// Guests and checks that the tests of deterministic mode and snapshots share.

import { createHash } from "node:crypto";
import { join } from "node:path";
import { RAM } from "./assemble.ts";

export const DEMO = { ramBytes: 16 << 20, deterministic: true };

/** All that two runs must agree on. */
export function stateOf(machine, ramBytes = 2 << 20) {
  const harts = machine.harts.map((hart) => ({
    pc: hart.pc,
    instret: hart.instret,
    x: Array.from({ length: 32 }, (_, index) => hart.register(index)).join(),
    csrs: ["mstatus", "mepc", "sepc", "satp", "time"].map((name) => hart.csr(name)).join(),
  }));
  return { harts, ram: createHash("sha256").update(machine.memory.read(RAM, ramBytes)).digest("hex") };
}

export async function rejection(promise) {
  try {
    await promise;
  } catch (error) {
    return error;
  }
  throw new Error("it should have been refused");
}

/**
 * Every hart adds to one counter without a lock, and mixes the counter, the time and the place of each
 * timer interrupt into a0. Hart 0 powers off after its rounds. Any slip of one instruction changes the result.
 */
export const racingHarts = (rounds) => `
  la t0, tick; csrw mtvec, t0
  csrr s1, mhartid; slli s2, s1, 3; li t0, 0x2004000; add s2, s2, t0
  li t0, 7; sd t0, 0(s2)
  li t0, 0x80; csrw mie, t0; li t0, 8; csrs mstatus, t0
  li s0, 0x80010000; li s3, ${rounds}
  loop: ld t0, 0(s0); addi t0, t0, 1
  store: sd t0, 0(s0)
  slli t1, a0, 5; add a0, a0, t1; add a0, a0, t0
  andi t1, t0, 255; bnez t1, skip
  csrr t1, time; add a0, a0, t1
  andi t1, t0, 1023; bnez t1, skip
  wfi
  skip: addi s3, s3, -1; bnez s3, loop
  bnez s1, loop
  poweroff
  tick: csrr t2, mepc; add a1, a1, t2; slli t2, a1, 3; add a1, a1, t2; addi a2, a2, 1
  csrr t2, time; andi t3, a1, 63; add t2, t2, t3; addi t2, t2, 9; sd t2, 0(s2)
  mret`;

/**
 * Enters S mode under Sv39, with RAM mapped to itself and the page at 0x1000 mapped to `first`.
 * Then s4 points at that page's PTE, and s5 and s6 hold its values for the labels `first` and `second`.
 */
export const withPagedWindow = (body, first, second) => `
  openpmp
  li t0, 0x80020000; li t1, 0x200000cf; sd t1, 16(t0); li t1, 0x20008401; sd t1, 0(t0)
  li t0, 0x80021000; li t1, 0x20008801; sd t1, 0(t0)
  li s4, 0x80022008
  la s5, first; srli s5, s5, 2; ori s5, s5, 0xcf
  la s6, second; srli s6, s6, 2; ori s6, s6, 0xcf
  sd s5, 0(s4)
  li t0, 0x8000000000080020; csrw satp, t0
  la t0, finish; csrw mtvec, t0
  la t0, paged; csrw mepc, t0; li t0, 0x800; csrw mstatus, t0; mret
  finish: poweroff
  paged: li s7, 0x1000
  ${body}
  ecall
  .org 0x2000
  first: ${first}
  .org 0x3000
  second: ${second}`;

/** A file of a stored format, as an earlier release wrote it. These are never written again. */
export const fixture = (name) => join(import.meta.dirname, "../fixtures/formats", name);
