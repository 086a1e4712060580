import { createHash } from "node:crypto";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { deflateRawSync, inflateRawSync } from "node:zlib";
import fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { InputError, openMachine } from "../../core/index.ts";
import { unsharedPages } from "../../core/snapshot/ram.ts";
import { RAM } from "../support/assemble.ts";
import { scratch } from "../support/command.ts";
import { closeMachines, load, PATIENCE, registers, sharedMachine } from "../support/machines.ts";
import { DEMO, fixture, racingHarts, rejection, stateOf, withPagedWindow } from "../support/replay.ts";

test.after(closeMachines);

const HOT = { deterministic: true, tier: "wasm", checksJumps: true };

test("a restored run ends as the uninterrupted one, from memory or from a file in another machine", async () => {
  const machine = await sharedMachine({ deterministic: true, harts: 2 });
  load(machine, racingHarts(9000));
  await machine.step(33_333);
  const snapshot = await machine.snapshot();
  const path = scratch("racing.snap");
  await machine.saveSnapshot(path);
  await machine.exited(PATIENCE);
  const end = stateOf(machine);

  for (let round = 0; round < 2; round++) {
    await machine.restore(snapshot);
    await machine.exited(PATIENCE);
    assert.equal(stateOf(machine), end);
  }
  const other = await sharedMachine({ deterministic: true, harts: 2, tier: "interp", restore: path });
  await other.exited(PATIENCE);
  assert.equal(stateOf(other), end);
  const unshaped = await openMachine({ restore: path });
  const shape = [unshaped.harts.length, unshaped.inspector.shared.ram.length];
  await unshaped.close();
  assert.equal(shape, [2, 8 << 20]);
  assert.equal(
    readdirSync(dirname(path)).filter((name) => name.endsWith(".tmp")),
    [],
  );
});

test("a snapshot holds only the pages written since the last", async () => {
  const machine = await sharedMachine(HOT);
  load(
    machine,
    "li s0, 0x80010000; li s1, 0x80030000; loop: addi a0, a0, 1; sd a0, 0(s0); amoadd.d t0, a0, (s1); j loop",
  );
  let last = await machine.snapshot();
  for (let round = 0; round < 3; round++) {
    await machine.step(1000);
    const next = await machine.snapshot();
    assert.equal(unsharedPages(last.ram, next.ram), [0x10, 0x30]);
    last = next;
  }
});

test("restoring retires the TBs of code that has changed since, and keeps those beside changed data", async () => {
  const machine = await sharedMachine(HOT);
  const { add, data } = load(machine, "loop: j add; add: addi a0, a0, 1; j loop; .align 3; data: .dword 0");
  await machine.step(6 + 3000);
  const snapshot = await machine.snapshot();
  machine.memory.write(add + 2n, Uint8Array.of(0x25));
  await machine.step(3000);
  assert.is(registers(machine.harts[0]).a0, 3000n);
  await machine.restore(snapshot);
  await machine.step(3000);
  assert.is(registers(machine.harts[0]).a0, 2000n);

  const { invalidations } = machine.stats();
  machine.memory.write(data, Uint8Array.of(1));
  await machine.restore(snapshot);
  assert.equal([machine.memory.read(data, 1)[0], machine.stats().invalidations], [0, invalidations]);
});

for (const options of [HOT, { ...HOT, deterministic: false }]) {
  test(`restoring leaves no link or QASID of a later mapping (deterministic: ${options.deterministic})`, async () => {
    const machine = await sharedMachine(options);
    const calls = (label) => `li s3, 100; ${label}: jalr ra, 0(s7); addi s3, s3, -1; bnez s3, ${label}`;
    const body = `${calls("early")}; middle: ${calls("same")}; sd s6, 0(s4); sfence.vma zero, zero; ${calls("late")}`;
    const { middle } = load(machine, withPagedWindow(body, "addi a0, a0, 1; ret", "addi a3, a3, 1; ret"));
    await machine.runUntil(middle, PATIENCE);
    const snapshot = await machine.snapshot();
    for (let round = 0; round < 2; round++) {
      await machine.exited(PATIENCE);
      const { a0, a3 } = registers(machine.harts[0]);
      assert.equal([a0, a3], [200n, 100n]);
      await machine.restore(snapshot);
    }
  });
}

test("a mapping that the guest changed but has not flushed is as stale after a restore", async () => {
  const machine = await sharedMachine(HOT);
  const body = "ld a0, 0(s7); sd s6, 0(s4); middle: ld a1, 0(s7); sfence.vma zero, zero; ld a2, 0(s7)";
  const { middle } = load(machine, withPagedWindow(body, ".dword 11", ".dword 22"));
  await machine.runUntil(middle, PATIENCE);
  const path = scratch("stale.snap");
  await machine.saveSnapshot(path);
  for (let round = 0; round < 2; round++) {
    await machine.exited(PATIENCE);
    const { a0, a1, a2 } = registers(machine.harts[0]);
    assert.equal([a0, a1, a2], [11n, 11n, 22n]);
    await machine.restore(await machine.loadSnapshot(path));
  }
});

test("parallel harts are snapshotted while they run, with the console's unread input", async () => {
  const machine = await openMachine({ ...DEMO, deterministic: false, harts: 2 });
  try {
    await machine.serial.expect("$ ", PATIENCE);
    machine.serial.send("pingpong 3000\necho after\n");
    machine.run();
    await machine.serial.expect("pingpong 3000\n", PATIENCE);
    const snapshot = await machine.snapshot();
    assert.ok(machine.isRunning);
    machine.pause();
    for (let round = 0; round < 2; round++) {
      await machine.restore(snapshot);
      assert.match(await machine.serial.expect("\nafter\n", PATIENCE), "pingpong: 6000 messages");
    }
  } finally {
    await machine.close();
  }
});

test("the stored snapshot of format 1 still opens, and its guest goes on", async () => {
  const machine = await openMachine({ ...DEMO, harts: 2, restore: fixture("demo-v1.snap") });
  try {
    assert.match(await machine.serial.expect("$ ", PATIENCE), "pingpong: 200 messages");
    assert.is(await machine.serial.command("pin 1242", PATIENCE), "access granted\n");
  } finally {
    await machine.close();
  }
});

async function savedFile() {
  const machine = await sharedMachine(HOT);
  load(machine, "loop: addi a0, a0, 1; j loop");
  await machine.step(100);
  const path = scratch("good.snap");
  await machine.saveSnapshot(path);
  return { machine, good: readFileSync(path) };
}

async function refusal(machine, bytes) {
  const error = await rejection(machine.loadSnapshot(scratch("bad.snap", bytes)));
  assert.instance(error, InputError);
  return error.message;
}

const resealed = (body) => Buffer.concat([body, createHash("sha256").update(body).digest()]);

/** The file with another header, and a checksum that fits. */
function withHeader(file, change) {
  const end = 24 + file.readUInt32LE(20);
  const header = JSON.parse(inflateRawSync(file.subarray(24, end)));
  change(header);
  const packed = deflateRawSync(JSON.stringify(header));
  const prefix = Buffer.from(file.subarray(0, 24));
  prefix.writeUInt32LE(packed.length, 20);
  return resealed(Buffer.concat([prefix, packed, file.subarray(end, -32)]));
}

test("a file that is cut off, damaged, foreign, newer or for another machine is refused, each by its cause", async () => {
  const { machine, good } = await savedFile();
  const before = stateOf(machine);
  const newer = Buffer.from(good.subarray(0, -32));
  newer.writeUInt32LE(2, 16);
  const cases = [
    [good.subarray(0, 5), "cut off or damaged"],
    [good.subarray(0, -1), "cut off or damaged"],
    ["", "is not a hartscope snapshot"],
    ["#!/bin/sh\n", "is not a hartscope snapshot"],
    [resealed(newer), "format version 2"],
    [readFileSync(fixture("demo-v1.snap")), "needs -smp 2, not 1"],
    [withHeader(good, (header) => (header.shape.ramBytes *= 2)), "needs -m 16M, not 8M"],
    [withHeader(good, (header) => header.shape.devices.push("virtio0:block")), "needs the device virtio0:block"],
    [withHeader(good, (header) => (header.fields["hart0.priv"] = "Ag==")), "no hart can be in"],
    [withHeader(good, (header) => (header.fields["hart0.vtype"] = "")), "needs a later hartscope"],
    [withHeader(good, (header) => (header.ram[0].pages[0] = 1e6)), "one that the machine does not have"],
  ];
  for (const [bytes, cause] of cases) assert.match(await refusal(machine, bytes), cause);
  assert.match((await rejection(machine.loadSnapshot(scratch("none.snap")))).message, "there is no such file");
  assert.equal(stateOf(machine), before);
});

test("a failed save says why, and leaves the old file", async () => {
  const { machine } = await savedFile();
  const path = scratch("kept.snap", "old");
  assert.match((await rejection(machine.saveSnapshot(`${path}/inside`))).message, "is not a folder");
  assert.is(readFileSync(path, "utf8"), "old");
});

test("fuzzing: any changed byte is refused, and with the checksum made to fit, nothing crashes", async () => {
  const { machine, good } = await savedFile();
  const flips = fc.tuple(fc.nat(good.length - 33), fc.integer({ min: 1, max: 255 }));
  const check = async ([at, mask]) => {
    const bytes = Buffer.from(good);
    bytes[at] ^= mask;
    await refusal(machine, bytes);
    const path = scratch("resealed.snap");
    writeFileSync(path, resealed(bytes.subarray(0, -32)));
    const loaded = await machine.loadSnapshot(path).catch((error) => assert.instance(error, InputError));
    if (loaded) await machine.restore(loaded);
  };
  await fc.assert(fc.asyncProperty(flips, check), { seed: 9, numRuns: 150 });
});

test("fuzzing: a guest whose saved fields hold any bytes is refused, or runs", async () => {
  const { machine, good } = await savedFile();
  const changes = fc.array(fc.tuple(fc.nat(), fc.uint8Array({ maxLength: 12 })), { minLength: 1, maxLength: 6 });
  const check = async (list) => {
    const bytes = withHeader(good, ({ fields }) => {
      const names = Object.keys(fields);
      for (const [index, value] of list) fields[names[index % names.length]] = Buffer.from(value).toString("base64");
    });
    const path = scratch("fields.snap", bytes);
    const loaded = await machine.loadSnapshot(path).catch((error) => assert.instance(error, InputError));
    if (!loaded) return;
    await machine.restore(loaded);
    machine.limitSteps(200);
    assert.match((await rejection(machine.exited(PATIENCE))).message, "ran out of steps");
    assert.is(machine.memory.read(RAM, 1)[0], 0x13);
  };
  await fc.assert(fc.asyncProperty(changes, check), { seed: 9, numRuns: 100 });
});

test.run();
