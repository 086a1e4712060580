import { test } from "uvu";
import * as assert from "uvu/assert";
import { openHooks, openMachine } from "../../core/index.ts";
import { closeMachines, load, PATIENCE, registers, sharedMachine } from "../support/machines.ts";
import { DEMO, racingHarts, rejection, stateOf, withPagedWindow } from "../support/replay.ts";

test.after(closeMachines);

const machineOf = (options = {}) => sharedMachine({ deterministic: true, harts: 3, tier: "auto", ...options });
const ALL_TIERS = ["interp", "wasm", "auto"];
const ROUNDS = 20_000;
/** Keeps all but hart 0 out of the way. */
const ONE_HART = "csrr t0, mhartid; beqz t0, go; park: wfi; j park; go:";

async function race(machine, drive = () => {}, seed = 0) {
  const labels = load(machine, racingHarts(ROUNDS));
  machine.setSeed(seed);
  await drive(labels);
  await machine.exited(PATIENCE);
  machine.setSeed(0);
  return stateOf(machine);
}

test("racing harts and their timers give one result in every tier", async () => {
  const machine = await machineOf();
  const expected = await race(machine);
  assert.ok(registers(machine.harts[2]).a2 > 50n, "timer interrupts were taken");
  for (const tier of ALL_TIERS) assert.equal(await race(await machineOf({ tier })), expected, tier);
});

test("steps, stops, pauses and snapshots leave the run as it was", async () => {
  const machine = await machineOf();
  const expected = await race(machine);
  const disturbed = await race(machine, async ({ tick, store }) => {
    for (let round = 0; round < 12; round++) {
      await machine.step(1 + ((round * 977) % 3001), { hart: round % 3 });
      await machine.runUntil(round % 2 ? tick : store);
      await machine.restore(await machine.snapshot());
    }
  });
  assert.equal(disturbed, expected);
});

test("hooks that count, observe and intercept leave the run as it was", async () => {
  const machine = await machineOf();
  const expected = await race(machine);
  const hooks = await openHooks(machine);
  const seen = { insn: 0, tick: 0 };
  const watched = await race(machine, async ({ tick }) => {
    hooks.count("store", { by: ["pc"] });
    hooks.on("insn", {}, () => seen.insn++);
    hooks.intercept("insn", { at: tick }, () => seen.tick++);
    await hooks.settled();
  });
  hooks.flush();
  await hooks.close();
  assert.equal(watched, expected);
  assert.is(
    BigInt(seen.insn),
    machine.harts.reduce((sum, { instret }) => sum + instret, 0n),
  );
  assert.ok(seen.tick > 150);
});

test("a seed changes the interleaving, and repeats it in every tier", async () => {
  const machine = await machineOf();
  const results = [];
  for (const seed of [0, 1, 2]) results.push(await race(machine, undefined, seed));
  assert.is(new Set(results.map(({ ram }) => ram)).size, 3);
  assert.equal(await race(await machineOf({ tier: "interp" }), undefined, 2), results[2]);
});

for (const tier of ["interp", "wasm"]) {
  for (const [timer, arm] of [
    ["mtimecmp", "li t0, 0x2004000; sd t1, 0(t0); li t0, 0x80"],
    ["stimecmp", "li t0, 0x8000000000000000; csrs menvcfg, t0; csrw stimecmp, t1; li t0, 0x20"],
  ]) {
    test(`${tier}: ${timer} interrupts at the exact instruction, at 100 a tick`, async () => {
      const machine = await machineOf({ tier, harts: 1 });
      load(
        machine,
        `la t0, tick; csrw mtvec, t0; li t1, 123; ${arm}; csrw mie, t0; li t0, 8; csrs mstatus, t0
         spin: addi a0, a0, 1; j spin
         tick: csrr a1, minstret; poweroff`,
      );
      await machine.exited(PATIENCE);
      assert.is(registers(machine.harts[0]).a1, 12_300n);
    });
  }
}

for (const options of [{ tier: "interp" }, { tier: "wasm" }, { tier: "wasm", jumps: "baseline" }]) {
  test(`${Object.values(options).join(" ")}: a fetch sees a new mapping at once, even with no sfence.vma`, async () => {
    const machine = await machineOf(options);
    const body = `li s3, 50
      again: jalr ra, 0(s7); sd s6, 0(s4); jalr ra, 0(s7); sd s5, 0(s4); addi s3, s3, -1; bnez s3, again`;
    load(machine, `${ONE_HART} ${withPagedWindow(body, "addi a0, a0, 1; ret", "addi a3, a3, 1; ret")}`);
    await machine.exited(PATIENCE);
    const { a0, a3 } = registers(machine.harts[0]);
    assert.equal([a0, a3], [50n, 50n]);
  });
}

test("an idle guest skips to its timer, a day ahead", async () => {
  const machine = await machineOf();
  const day = 864_000_000_000n;
  load(
    machine,
    `${ONE_HART} li t0, 0x2004000; li t1, ${day}; sd t1, 0(t0); li t0, 0x80; csrw mie, t0; wfi; csrr a0, time; poweroff`,
  );
  await machine.exited(PATIENCE);
  assert.is(registers(machine.harts[0]).a0, day);
});

const PRINTER = `${ONE_HART} li s0, 0x10000000
  next: andi t0, a0, 15; addi t0, t0, 97; addi a0, a0, 1; sb t0, 0(s0)
  printed: j next`;

for (const pattern of ["nopabc", /(?:p.*){3}e/]) {
  test(`expect(${pattern}) returns just after the store that completes the match`, async () => {
    for (const tier of ALL_TIERS) {
      const machine = await machineOf({ tier });
      await machine.serial.expect(/.*/s);
      const { printed } = load(machine, PRINTER);
      const text = await machine.serial.expect(pattern, PATIENCE);
      assert.is(text.length, typeof pattern === "string" ? 19 : 53);
      assert.equal([machine.harts[0].pc, registers(machine.harts[0]).a0], [printed, BigInt(text.length)]);
    }
  });
}

test("input larger than the UART's ring enters at the same steps every time", async () => {
  const results = [];
  for (const tier of ALL_TIERS) {
    const machine = await machineOf({ tier });
    load(
      machine,
      `${ONE_HART} li s0, 0x10000000; li s1, 10000
       poll: addi a1, a1, 1; lbu t0, 5(s0); andi t0, t0, 1; beqz t0, poll
       lbu t0, 0(s0); add a0, a0, t0; addi s1, s1, -1; bnez s1, poll
       poweroff`,
    );
    await machine.step(500);
    machine.serial.send("x".repeat(10_000));
    await machine.exited(PATIENCE);
    assert.is(registers(machine.harts[0]).a0, 1_200_000n);
    results.push(stateOf(machine));
  }
  assert.equal(results, [results[0], results[0], results[0]]);
});

test("a limit on steps ends a wait exactly, and at once when the guest sleeps for good", async () => {
  const machine = await machineOf();
  for (const [program, steps] of [
    ["spin: j spin", 54_321],
    ["park: wfi; j park", 3 * 7],
  ]) {
    load(machine, program);
    const start = machine.position;
    machine.limitSteps(54_321);
    assert.match((await rejection(machine.exited(PATIENCE))).message, "ran out of steps");
    assert.is(machine.position - start, steps);
  }
});

test("stepping a hart alone keeps the others still", async () => {
  const machine = await machineOf();
  load(machine, "spin: j spin");
  await machine.step(25_000, { hart: 1, alone: true });
  assert.equal(
    machine.harts.map(({ instret }) => instret),
    [0n, 25_000n, 0n],
  );
});

test("the demo OS prints the same and counts the same in every tier, and takes a long paste whole", async () => {
  const runs = [];
  for (const tier of ALL_TIERS) {
    const machine = await openMachine({ ...DEMO, harts: 2, tier, seed: 5 });
    try {
      const output = [];
      for (const line of ["race 300", "pingpong 20", "sleep 60000"])
        output.push(await machine.serial.command(line, PATIENCE));
      runs.push({ output, position: machine.position, state: stateOf(machine) });
      if (tier !== "auto") continue;
      machine.serial.send(`${"\n".repeat(5000)}echo the end\n`);
      await machine.serial.expect("\nthe end", PATIENCE);
    } finally {
      await machine.close();
    }
  }
  assert.match(runs[0].output[1], "40 messages");
  assert.equal(runs, [runs[0], runs[0], runs[0]]);
});

test("a bad seed is refused", async () => {
  assert.match((await rejection(openMachine({ seed: -1 }))).message, "the seed must be a whole number from 0");
});

test.run();
