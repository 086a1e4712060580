import { createHash } from "node:crypto";
import fs, { linkSync, readFileSync } from "node:fs";
import { syncBuiltinESMExports } from "node:module";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { assemble, RAM } from "../support/assemble.ts";
import { scratch } from "../support/command.ts";
import {
  assertRefused,
  diskDriver,
  diskHeader,
  INDIRECT,
  NEXT,
  openBoard,
  PLIC,
  pack,
  QUEUE,
  seededRandom,
  WRITE,
} from "../support/devices.ts";
import { load, PATIENCE } from "../support/machines.ts";

const [OK, IO_ERROR, UNSUPPORTED] = [0, 1, 2];
const SECTORS = 67;
/** Each sector is full of its own number. The file ends within the last one. */
const ORIGINAL = Buffer.from(Array.from({ length: SECTORS * 512 - 100 }, (_, index) => index >> 9));
const sector = (byte) => Buffer.alloc(512, byte);
const isSame = (a, b) => Buffer.compare(a, b) === 0;

const paths = ["plain", "snapshot", "read-only"].map((name) => scratch(`${name}.img`, ORIGINAL));
const drives = [{ path: paths[0] }, { path: paths[1], isSnapshot: true }, { path: paths[2], isReadOnly: true }];
const board = await openBoard({ drives, tier: "wasm" });
const modern = await openBoard({ drives: [{ path: scratch("modern.img", ORIGINAL) }], legacyVirtio: false });
const { machine } = board;

test.after(() => Promise.all([board.close(), modern.close()]));

for (const [version, used] of [
  [1, board],
  [2, modern],
]) {
  test(`version ${version} reads and writes, and the write is in the file`, () => {
    const disk = diskDriver(used);
    assert.equal([disk.get(4), disk.get(8), disk.get(0x100)], [version, 2, SECTORS]);
    assert.ok(isSame(disk.read(SECTORS - 1), pack(Buffer.alloc(412, SECTORS - 1), Buffer.alloc(100))));
    assert.is(disk.write(3, sector(200)), OK);
    assert.ok(isSame(readFileSync(used.machine.board.disks[0].path).subarray(3 * 512, 4 * 512), sector(200)));
    assert.equal(
      [disk.read(SECTORS), disk.write(2n ** 63n, sector(0)), disk.read(0, 100)],
      [IO_ERROR, IO_ERROR, IO_ERROR],
    );
    assert.is(disk.request(diskHeader(99, 0), 1)[0], UNSUPPORTED);
  });
}

test("several requests in flight are each served once, in order, across the ring's end", () => {
  const disk = diskDriver(board);
  for (let batch = 0; batch < 5; batch++) {
    const heads = [6, 0, 4, 2, 8];
    for (const head of heads) {
      machine.memory.write(QUEUE.DATA + 0x400 * head, diskHeader(0, 10 + batch + head));
      disk.describe(head, QUEUE.DATA + 0x400 * head, 16, NEXT);
      disk.describe(head + 1, QUEUE.DATA + 0x400 * head + 16, 513, WRITE);
      disk.offer(head);
    }
    disk.notify();
    disk.notify();
    assert.is(disk.usedCount(), 5 * (batch + 1));
    for (const [index, head] of heads.entries()) {
      assert.equal(disk.used(5 * batch + index), { head, length: 513 });
      assert.is(machine.memory.read(QUEUE.DATA + 0x400 * head + 16, 1)[0], 10 + batch + head);
    }
    assert.equal([disk.get(0x60), board.read(PLIC + 0x1000) >> 8], [1, 1]);
    disk.set(0x64, 1);
    assert.equal([disk.get(0x60), board.read(PLIC + 0x1000) >> 8], [0, 0]);
  }
});

test("a chain that loops or leaves RAM stops the device until it is reset", () => {
  const chains = [
    (disk) => disk.describe(0, QUEUE.DATA, 16, NEXT, 0),
    (disk) => disk.describe(0, QUEUE.DATA, 16, NEXT, QUEUE.SIZE),
    (disk) => disk.describe(0, QUEUE.TABLE, 16, INDIRECT),
    (disk) => disk.describe(0, 0x1000, 16, WRITE),
    (disk) => disk.describe(0, 0x807f_fff8, 16, WRITE),
    (disk) => disk.describe(0, 2n ** 64n - 8n, 16, WRITE),
    (disk) => disk.describe(0, QUEUE.DATA, 16, 0),
  ];
  for (const build of chains) {
    const disk = diskDriver(board);
    build(disk);
    disk.offer(0);
    disk.notify();
    assert.equal([disk.needsReset(), disk.usedCount()], [true, 0], String(build));
    assert.ok(isSame(diskDriver(board).read(9), sector(9)));
  }
});

test("code that a disk read replaces runs in its new form", async () => {
  const labels = load(machine, `again: call patched; poweroff; .org 0x1000; patched: li s0, 1; ret`);
  await machine.exited(PATIENCE);
  assert.is(machine.harts[0].register(8), 1n);
  const disk = diskDriver(board);
  disk.write(20, Buffer.concat([assemble("li s0, 2; ret", labels.patched).bytes], 512));
  // A reset would load the machine's own kernel over the first instruction.
  const first = machine.memory.read(RAM, 4);
  machine.reset();
  machine.memory.write(RAM, first);
  const again = diskDriver(board);
  machine.memory.write(QUEUE.DATA, diskHeader(0, 20));
  again.describe(0, QUEUE.DATA, 16, NEXT);
  again.describe(1, labels.patched, 513, WRITE);
  again.offer(0);
  again.notify();
  await machine.exited(PATIENCE);
  assert.is(machine.harts[0].register(8), 2n);
});

test("a snapshot drive shows its writes and a read-only one refuses them, and neither image changes", () => {
  const snapshot = diskDriver(board, 6);
  assert.is(snapshot.write(7, pack(sector(1), sector(2))), OK);
  assert.ok(isSame(snapshot.read(6, 2048), pack(sector(6), sector(1), sector(2), sector(9))));
  const readOnly = diskDriver(board, 5);
  assert.equal([readOnly.get(0x10) & 0x20, readOnly.write(7, sector(1)), readOnly.flush()], [0x20, IO_ERROR, OK]);
  for (const path of paths.slice(1)) assert.ok(isSame(readFileSync(path), ORIGINAL));
});

function whileFailing(name, work) {
  const original = fs[name];
  fs[name] = () => {
    throw Object.assign(new Error("no space left on device"), { code: "ENOSPC" });
  };
  syncBuiltinESMExports();
  try {
    return work();
  } finally {
    fs[name] = original;
    syncBuiltinESMExports();
  }
}

test("a host error in a read, a write or the fsync of a flush fails that request alone", () => {
  const disk = diskDriver(board);
  assert.is(
    whileFailing("readSync", () => disk.read(0)),
    IO_ERROR,
  );
  assert.is(
    whileFailing("writeSync", () => disk.write(0, sector(1))),
    IO_ERROR,
  );
  assert.is(whileFailing("fsyncSync", disk.flush), IO_ERROR);
  assert.equal([disk.write(0, sector(1)), disk.flush()], [OK, OK]);
});

test("an injected fault hits the nth matching request only", () => {
  const disk = diskDriver(board);
  const [handle] = machine.board.disks;
  const failing = handle.inject({ nth: 2, kind: "fail", on: "write" });
  const cancelled = handle.inject({ nth: 1, kind: "fail" });
  cancelled.off();
  handle.inject({ nth: 1, kind: "corrupt", on: "read", bit: 8 * 512 + 8 * 5 + 7 });
  assert.equal([disk.write(30, sector(1)), failing.hasFired()], [OK, false]);
  assert.ok(isSame(disk.read(30), sector(1).with(5, 0x81)));
  assert.equal([disk.write(30, sector(2)), failing.hasFired(), cancelled.hasFired()], [IO_ERROR, true, false]);
  assert.ok(isSame(disk.read(30), sector(1)));
  assert.throws(() => handle.inject({ nth: 0, kind: "fail" }), /counts from 1/);
});

for (const [index, kind] of ["plain", "snapshot"].entries()) {
  test(`a ${kind} drive goes back and forth between saved states`, () => {
    const [disk, handle, random] = [diskDriver(board, 7 - index), machine.board.disks[index], seededRandom(index)];
    const whole = () => disk.read(0, SECTORS * 512);
    const fingerprint = handle.fingerprint();
    const saved = [{ changes: handle.save(), content: whole() }];
    assert.is(handle.save(), saved[0].changes);
    for (let round = 0; round < 200; round++) {
      for (let count = random(4); count > 0; count--) disk.write(random(SECTORS - 1), Buffer.alloc(1024, random(256)));
      if (random(2)) saved.push({ changes: handle.save(), content: whole() });
      else {
        const { changes, content } = saved[random(saved.length)];
        handle.restore(changes);
        assert.ok(isSame(whole(), content), `round ${round}`);
        const file = readFileSync(handle.path);
        assert.ok(isSame(file, kind === "plain" ? content.subarray(0, file.length) : ORIGINAL));
      }
    }
    assert.is(handle.fingerprint(), fingerprint);
    assert.is(handle.fingerprint(handle.save()), createHash("sha256").update(whole()).digest("hex"));
    assert.throws(() => handle.restore(new Map([[SECTORS, new Uint8Array(4096)]])), /do not fit/);
  });
}

test("an image has one writer or many readers, under any of its names, until the machine closes", async () => {
  linkSync(paths[0], scratch("other-name.img"));
  await assertRefused({ drives: [{ path: scratch("other-name.img") }] }, /in use: process \d+ is writing it/);
  await assertRefused({ drives: [{ path: paths[0], isSnapshot: true }] }, /is writing it/);
  await assertRefused({ drives: [{ path: paths[1] }] }, /is reading it/);
  const path = scratch("free.img", ORIGINAL);
  // A machine that fails to start lets go too.
  await assertRefused({ drives: [{ path }, { path: scratch("absent.img") }] }, /absent.img.*no such file/);
  for (const _time of [1, 2]) await (await openBoard({ drives: [{ path }, drives[1]] })).close();
  await assertRefused({ drives: [{ path: scratch("") }] }, /it is a folder/);
});

test.run();
