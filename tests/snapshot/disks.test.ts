import { readFileSync } from "node:fs";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { scratch } from "../support/command.ts";
import { diskDriver, openBoard } from "../support/devices.ts";
import { rejection } from "../support/replay.ts";

const ORIGINAL = Buffer.alloc(64 * 512, 1);
const sector = (byte) => Buffer.alloc(512, byte);
/** The first byte of sectors 0 and 40, which lie in different blocks. */
const inImage = (path) => [0, 40].map((number) => readFileSync(path)[number * 512]);

async function withDrive(drive, work, options = {}) {
  const board = await openBoard({ drives: [drive], ...options });
  try {
    await work(board.machine, board);
  } finally {
    await board.close();
  }
}

test("restoring takes the image back with the guest, and a file fits only an image that is still in step", async () => {
  const [path, file] = [scratch("plain.img", ORIGINAL), scratch("plain.snap")];
  await withDrive({ path }, async (machine, board) => {
    const before = await machine.snapshot();
    diskDriver(board).write(0, sector(2));
    await machine.saveSnapshot(file);
    diskDriver(board).write(40, sector(3));
    assert.equal(inImage(path), [2, 3]);
    await machine.restore(before);
    assert.equal(inImage(path), [1, 1]);
    await machine.restore(await machine.loadSnapshot(file));
    assert.equal(inImage(path), [2, 1]);
  });
  await withDrive({ path }, (_, board) => diskDriver(board).write(40, sector(4)), { restore: file });
  const { message } = await rejection(withDrive({ path }, () => {}, { restore: file }));
  assert.match(message, "has been written since");
  assert.equal(inImage(path), [2, 4]);

  const drive = { path: scratch("copy.img", ORIGINAL), isSnapshot: true };
  await withDrive(drive, (_, board) => assert.is(diskDriver(board).read(0)[0], 2), { restore: file });
  assert.equal(inImage(drive.path), [1, 1]);
});

test("a recorded run leaves its image as it was, and a replay on another image is refused", async () => {
  const [path, file] = [scratch("recorded.img", ORIGINAL), scratch("disk.rec")];
  await withDrive({ path }, (_, board) => diskDriver(board).write(0, sector(2)), { record: file });
  assert.equal(inImage(path), [1, 1]);
  const other = { path: scratch("other.img", Buffer.alloc(ORIGINAL.length, 7)) };
  assert.match((await rejection(withDrive(other, () => {}, { replay: file }))).message, "a different disk image");
});

test.run();
