import { test } from "uvu";
import * as assert from "uvu/assert";
import { openMachine } from "../../core/index.ts";
import { closeMachines, load, PATIENCE, registers, sharedMachine } from "../support/machines.ts";
import { DEMO, racingHarts, rejection, stateOf } from "../support/replay.ts";

test.after(closeMachines);

const machineOf = (tier = "auto") => sharedMachine({ deterministic: true, harts: 2, tier });
const COUNTER = 0x8001_0000n;

/** Loads a program, with history starting there. */
async function begin(text, tier) {
  const machine = await machineOf(tier);
  const labels = load(machine, text);
  await machine.restore(await machine.snapshot());
  return { machine, labels };
}

for (const tier of ["interp", "auto"]) {
  test(`${tier}: stepping back retraces each state, through interrupts and other harts' turns`, async () => {
    const { machine } = await begin(racingHarts(1e6), tier);
    const steps = [1, 1, 300_000, 1, 9_999, 1, 1];
    const states = [];
    await machine.step(123_456, { hart: 1 });
    for (const count of steps) {
      states.push(stateOf(machine));
      await machine.step(count, { hart: 1 });
    }
    const end = stateOf(machine);
    for (const count of steps.toReversed()) {
      assert.is(await machine.stepBack(count, { hart: 1 }), count);
      assert.equal(stateOf(machine), states.pop());
    }
    await machine.step(
      steps.reduce((sum, count) => sum + count),
      { hart: 1 },
    );
    assert.equal(stateOf(machine), end);
  });
}

test("it stops at the start of history, and says how far it got", async () => {
  const { machine } = await begin(racingHarts(1000));
  const start = stateOf(machine);
  await machine.step(40);
  assert.is(await machine.stepBack(100), 40);
  assert.equal(stateOf(machine), start);
  assert.is(await machine.stepBack(), 0);
});

test("a guest that has powered off can step back and end again", async () => {
  const { machine } = await begin(racingHarts(3000));
  await machine.exited(PATIENCE);
  const end = stateOf(machine);
  await machine.stepBack(1);
  assert.is(machine.exitStatus, undefined);
  assert.is(await machine.exited(PATIENCE), 0);
  assert.equal(stateOf(machine), end);
});

test("a change made by hand stays part of the past, until going back undoes it", async () => {
  const { machine } = await begin("spin: addi a0, a0, 1; j spin");
  await machine.step(106);
  machine.harts[0].setRegister(10, 7000n);
  await machine.step(20);
  await machine.stepBack(10);
  assert.is(registers(machine.harts[0]).a0, 7005n);
  await machine.stepBack(12);
  assert.is(registers(machine.harts[0]).a0, 49n);
});

test("running back lands before the last write of an address, whichever hart made it", async () => {
  const { machine, labels } = await begin(racingHarts(1e6));
  await machine.step(15_000, { hart: 1 });
  const counter = () => new DataView(machine.memory.read(COUNTER, 8).buffer).getBigUint64(0, true);
  const watchpoint = { address: COUNTER + 7n, length: 1, access: "write" };
  for (let round = 0; round < 3; round++) {
    const written = counter();
    const stop = await machine.runBack({ watchpoints: [watchpoint] });
    assert.is(stop.watchpoint, watchpoint);
    const hart = machine.harts[stop.hart];
    assert.equal([hart.pc, registers(hart).t0], [labels.store, written]);
  }
  const before = stateOf(machine);
  const beside = { address: COUNTER + 8n, length: 8, access: "any" };
  assert.is(await machine.runBack({ watchpoints: [beside] }, { orStay: true }), undefined);
  assert.equal(stateOf(machine), before);
});

test("running back meets breakpoints in the reverse of their order, and then the start", async () => {
  const { machine, labels } = await begin(racingHarts(1e6));
  const start = stateOf(machine);
  const states = [];
  for (let round = 0; round < 4; round++) {
    const { id } = await machine.runUntil(labels.tick, PATIENCE);
    states.push([id, stateOf(machine)]);
  }
  states.pop();
  while (states.length > 0) {
    const { hart } = await machine.runBack({ breakpoints: [labels.tick] });
    assert.equal([hart, stateOf(machine)], states.pop());
  }
  assert.is(await machine.runBack({ breakpoints: [labels.tick] }), undefined);
  assert.equal(stateOf(machine), start);
});

test("hooks do not see the past twice", async () => {
  const { machine } = await begin("spin: addi a0, a0, 1; j spin");
  await machine.step(1000);
  const detach = await machine.hooks.attach({ bodies: { beforeInstruction: "hart.counters.tlbMisses++;" } });
  const seen = machine.stats().tlbMisses;
  await machine.stepBack(5);
  assert.is(machine.stats().tlbMisses, seen);
  await machine.step(5);
  assert.is(machine.stats().tlbMisses, seen + 5);
  await detach();
});

test("going back crosses a reboot by the guest", async () => {
  const { machine } = await begin(`csrr t0, mhartid; park: bnez t0, park
    li s0, 0x80010000; ld a0, 0(s0); addi a0, a0, 1; sd a0, 0(s0); li a3, 300
    delay: addi a3, a3, -1; bnez a3, delay
    li t0, 0x100000; li t1, 0x7777; sw t1, 0(t0)`);
  await machine.step(100);
  const before = stateOf(machine);
  await machine.step(1000);
  assert.ok(machine.harts[0].instret < 1000n, "it has rebooted");
  await machine.stepBack(1000);
  assert.equal(stateOf(machine), before);
});

test("an interrupted search leaves the machine where it was", async () => {
  const { machine } = await begin(racingHarts(1e6));
  await machine.step(500_000);
  const before = stateOf(machine);
  const controller = new AbortController();
  const search = machine.runBack({ breakpoints: [0x1234n] }, { signal: controller.signal });
  controller.abort(new Error("enough"));
  assert.is((await rejection(search)).message, "enough");
  assert.equal(stateOf(machine), before);
});

test("going back is silent, and going forward again repeats the input and the output", async () => {
  const machine = await openMachine(DEMO);
  try {
    await machine.serial.expect("$ ", PATIENCE);
    const atPrompt = machine.harts[0].instret;
    await machine.serial.command("echo one", PATIENCE);
    await machine.serial.command("echo two", PATIENCE);
    const end = stateOf(machine);
    let printed = "";
    machine.serial.output.add((bytes) => {
      printed += Buffer.from(bytes);
    });
    await machine.stepBack(Number(machine.harts[0].instret - atPrompt) - 100);
    assert.is(printed, "");
    await machine.serial.expect("\ntwo\n$ ", PATIENCE);
    assert.is(printed, "echo one\none\n$ echo two\ntwo\n$ ");
    assert.equal(stateOf(machine), end);
  } finally {
    await machine.close();
  }
});

test("the normal mode says that it cannot go back", async () => {
  assert.match((await rejection((await sharedMachine()).stepBack())).message, "--deterministic");
});

test.run();
