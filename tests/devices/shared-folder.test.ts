import * as fs from "node:fs";
import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { scratch } from "../support/command.ts";
import { assertRefused, openBoard, pack, seededRandom, virtioDriver } from "../support/devices.ts";

const T = {
  ...{
    lopen: 12,
    lcreate: 14,
    symlink: 16,
    mknod: 18,
    rename: 20,
    readlink: 22,
    getattr: 24,
    setattr: 26,
    readdir: 40,
  },
  ...{ link: 70, mkdir: 72, renameat: 74, unlinkat: 76, version: 100, attach: 104, walk: 110, read: 116, write: 118 },
  ...{ clunk: 120, remove: 122, fsync: 50, statfs: 8 },
};
const [ENOENT, EBADF, ENOTDIR, EINVAL, ENFILE, EROFS, ELOOP, EOPNOTSUPP] = [2, 9, 20, 22, 23, 30, 40, 95];
/** The server gives `EIO` for any exception that it did not expect. */
const [EIO, EPROTO] = [5, 71];
const [ROOT, READ_WRITE, TRUNCATE] = [0, 2, 0o1000];
const SECRET = "the secret";

const [outer, share, readOnly] = ["outer", "outer/share", "read-only"].map((name) => scratch(name));
scratch("outer/secret", SECRET);
scratch("outer/beside/secret", SECRET);
scratch("read-only/file", "kept");
fs.mkdirSync(share);

const sharedFolders = [
  { path: share, tag: "höst" },
  { path: readOnly, tag: "other", isReadOnly: true },
];
const board = await openBoard({ sharedFolders });

/** All that lies around the share, and when it last changed in any way. */
function surroundings() {
  const names = ["secret", "beside", "beside/secret", ""];
  const changeTimes = names.map((name) => fs.lstatSync(join(outer, name), { bigint: true }).ctimeNs);
  return [changeTimes, fs.readdirSync(outer), fs.readdirSync(join(outer, "beside"))];
}
const UNTOUCHED = surroundings();

function plantLinks() {
  for (const [name, target] of [
    ["up", ".."],
    ["absolute", outer],
    ["leak", "../secret"],
    ["dangling", "../new"],
  ]) {
    fs.rmSync(join(share, name), { recursive: true, force: true });
    fs.symlinkSync(target, join(share, name));
  }
}

/** A call gives the reply's fields as bytes, or an error's number. A number among its own fields takes 4 bytes. */
function mount(slot = 7) {
  const driver = virtioDriver(board, slot);
  let lastFid = ROOT;
  function call(type, ...fields) {
    const body = pack(...fields.map((field) => (typeof field === "number" ? [4, field] : field)));
    const reply = driver.request(pack([4, 7 + body.length], [1, type], [2, 5], body), 8192);
    assert.equal([reply.readUInt32LE(), reply.readUInt16LE(5)], [reply.length, 5]);
    if (reply[4] === 7) return reply.readUInt32LE(7);
    assert.is(reply[4], type + 1);
    return reply.subarray(7);
  }
  call(T.version, 8192, "9P2000.L");
  call(T.attach, ROOT, -1, "", "", 0);
  const client = {
    driver,
    call,
    /** The fid may be void, if the walk fell short. */
    walk(...names) {
      call(T.walk, ROOT, ++lastFid, [2, names.length], ...names);
      return lastFid;
    },
    open(...names) {
      const fid = client.walk(...names);
      call(T.lopen, fid, READ_WRITE);
      return fid;
    },
    read(fid) {
      const reply = call(T.read, fid, [8, 0], 100);
      return typeof reply === "number" ? reply : reply.subarray(4).toString();
    },
    write: (fid, text, position = 0) => call(T.write, fid, [8, position], text.length, Buffer.from(text)),
    set: (fid, valid, mode = 0, size = 0) => call(T.setattr, fid, valid, mode, 0, 0, [8, size], Buffer.alloc(32)),
  };
  return client;
}

test.before.each(() => {
  for (const name of fs.readdirSync(share)) fs.rmSync(join(share, name), { recursive: true });
});
test.after.each(() => assert.equal(surroundings(), UNTOUCHED));
test.after(board.close);

test("the guest finds the tag, and makes, writes, renames and removes files", () => {
  const { driver, call, walk, read, write, set } = mount();
  assert.is(Buffer.from([0, 1, 2, 3, 4].map((at) => driver.get(0x102 + at, 1))).toString(), "höst");
  call(T.mkdir, ROOT, "dossier é", 0o750, 0);
  const file = walk("dossier é");
  call(T.lcreate, file, "a b", READ_WRITE, 0o6755, 0);
  write(file, "hello");
  call(T.renameat, ROOT, "dossier é", ROOT, "moved");
  write(file, " world", 5);
  set(file, 8, 0, 9);
  const host = join(share, "moved/a b");
  assert.equal(
    [fs.readFileSync(host, "utf8"), read(file), fs.statSync(host).mode & 0o7777],
    ["hello wor", "hello wor", 0o755],
  );
  assert.is(call(T.getattr, file, [8, 0x7ff]).readBigUInt64LE(49), 9n);
  call(T.remove, file);
  call(T.unlinkat, ROOT, "moved", 0x200);
  assert.equal([fs.readdirSync(share), read(file), call(T.walk, ROOT, 99, [2, 1], "moved")], [[], EBADF, ENOENT]);
});

test("a file that is removed while open can still be used, and then leaves nothing behind", () => {
  for (const letGo of [({ call }, fid) => call(T.clunk, fid), () => board.machine.reset()]) {
    fs.writeFileSync(join(share, "open"), "old");
    const client = mount();
    const fid = client.open("open");
    client.call(T.unlinkat, ROOT, "open", 0);
    client.write(fid, "b");
    assert.equal([client.read(fid), fs.existsSync(join(share, "open"))], ["bld", false]);
    letGo(client, fid);
    assert.equal(fs.readdirSync(share), []);
  }
});

test("a listing in pieces misses nothing while its entries are being removed", () => {
  const names = Array.from({ length: 100 }, (_, index) => `file${index}`);
  for (const name of names) fs.writeFileSync(join(share, name), "");
  const { call, walk } = mount();
  const [fid, seen] = [walk(), []];
  call(T.lopen, fid, 0);
  let place = 0n;
  const nextPiece = () => call(T.readdir, fid, [8, place], 200);
  for (let piece = nextPiece(); piece.length > 4; piece = nextPiece()) {
    for (let at = 4; at < piece.length; at += 24 + piece.readUInt16LE(at + 22)) {
      place = piece.readBigUInt64LE(at + 13);
      seen.push(piece.toString("utf8", at + 24, at + 24 + piece.readUInt16LE(at + 22)));
      call(T.unlinkat, ROOT, seen.at(-1), 0);
    }
  }
  assert.equal(seen.sort(), [".", "..", ...names].sort());
});

test("`..` stops at the root, and a name cannot hold a path", () => {
  fs.writeFileSync(join(share, "secret"), "the share's own");
  const { call, open, read, walk } = mount();
  assert.is(read(open("..", "..", "secret")), "the share's own");
  for (const name of ["../secret", "/etc", "a\0b", ""]) assert.is(call(T.walk, ROOT, 50, [2, 1], name), EINVAL);
  for (const name of ["..", ".", "../new"]) {
    const replies = [
      call(T.lcreate, walk(), name, READ_WRITE, 0o644, 0),
      call(T.mkdir, ROOT, name, 0o755, 0),
      call(T.symlink, ROOT, name, "target", 0),
      call(T.link, ROOT, walk("secret"), name),
      call(T.renameat, ROOT, "secret", ROOT, name),
      call(T.renameat, ROOT, name, ROOT, "taken"),
      call(T.unlinkat, ROOT, name, 0x200),
    ];
    assert.equal(new Set(replies), new Set([EINVAL]));
  }
});

test("a symlink can be read, but the host follows none", () => {
  plantLinks();
  const { call, open, read, set, walk } = mount();
  assert.is(call(T.readlink, walk("leak")).subarray(2).toString(), "../secret");
  assert.equal([open("leak"), open("up", "secret"), open("absolute", "secret")].map(read), [EBADF, EBADF, EBADF]);
  const onLink = [
    call(T.lopen, walk("leak"), TRUNCATE),
    call(T.lopen, walk("up"), 0),
    set(walk("leak"), 1, 0o777),
    set(walk("leak"), 8),
    call(T.link, ROOT, walk("leak"), "hard"),
    call(T.lcreate, walk(), "dangling", READ_WRITE, 0o644, 0),
  ];
  assert.equal(new Set(onLink), new Set([ELOOP]));
  assert.equal([call(T.mkdir, walk("up"), "new", 0, 0), call(T.unlinkat, walk("up"), "secret", 0)], [ENOTDIR, ENOTDIR]);
  set(walk("leak"), 0x30);
  assert.is(call(T.mknod, ROOT, "device", 0o20666, 1, 1, 0), EOPNOTSUPP);
});

test("an open file's folder cannot be swapped for a symlink", () => {
  scratch("outer/share/inner/secret", "harmless");
  const { call, open, read, write } = mount();
  const fid = open("inner", "secret");
  fs.renameSync(join(share, "inner"), join(share, "away"));
  call(T.symlink, ROOT, "inner", "..", 0);
  assert.equal([read(fid), write(fid, "x")], [ENOTDIR, ENOTDIR]);
});

test("a read-only folder can only be read", () => {
  const { call, read, set, walk } = mount(6);
  const replies = [
    call(T.lopen, walk("file"), READ_WRITE),
    call(T.lopen, walk("file"), TRUNCATE),
    call(T.lcreate, walk(), "new", READ_WRITE, 0o644, 0),
    call(T.renameat, ROOT, "file", ROOT, "new"),
    call(T.remove, walk("file")),
    set(walk("file"), 1),
  ];
  assert.equal(new Set(replies), new Set([EROFS]));
  const fid = walk("file");
  call(T.lopen, fid, 0);
  assert.is(read(fid), "kept");
});

test("the table of handles is reused, and says so when it is full", () => {
  const name = "n".repeat(250);
  fs.writeFileSync(join(share, name), "still here");
  const { call, open, read, walk } = mount();
  const kept = open(name);
  for (let round = 0; round < 1700; round++) call(T.clunk, walk(name));
  assert.is(read(kept), "still here");
  for (let round = 0; round < 1700; round++) walk(name);
  assert.equal([call(T.walk, ROOT, 9999, [2, 1], name), read(kept)], [ENFILE, "still here"]);
});

test("random and damaged messages are answered, and reach nothing outside", () => {
  const random = seededRandom(9);
  const pick = (choices) => choices[random(choices.length)];
  const fid = () => random(6);
  const name = () =>
    pick(["a", "b", "a", "b", "..", ".", "up", "leak", "absolute", "secret", "beside", "dangling", "../secret"]);
  const flags = () => pick([0, 1, 2, 2, 2 | TRUNCATE, 0o2001]);
  const makers = [
    () => [T.walk, ROOT, 1 + random(5), [2, 1], name()],
    () => [T.walk, fid(), fid(), [2, 2], name(), name()],
    () => [T.attach, fid(), -1, "", name(), 0],
    () => [T.lopen, fid(), flags()],
    () => [T.lcreate, fid(), name(), flags(), 0o644, 0],
    () => [T.mkdir, fid(), name(), 0o755, 0],
    () => [T.symlink, fid(), name(), pick(["..", outer, "../secret", "../beside"]), 0],
    () => [T.link, fid(), fid(), name()],
    () => [T.rename, fid(), fid(), name()],
    () => [T.renameat, fid(), name(), fid(), name()],
    () => [T.unlinkat, fid(), name(), pick([0, 0x200])],
    () => [pick([T.read, T.readdir]), fid(), [8, 0], 4000],
    () => [T.write, fid(), [8, random(50)], 3, Buffer.from("abc")],
    () => [T.setattr, fid(), random(0x200), 0o700 | random(0o100), 0, 0, [8, random(50)], Buffer.alloc(32)],
    () => [pick([T.clunk, T.clunk, T.remove, T.readlink, T.getattr, T.statfs]), fid(), [8, 0]],
  ];
  const [served, errors] = [new Set(), new Set()];
  for (let session = 0; session < 40; session++) {
    plantLinks();
    const { call, driver } = mount();
    for (let round = 0; round < 150; round++) {
      const [type, ...fields] = pick(makers)();
      const reply = call(type, ...fields);
      assert.is.not(reply, EIO);
      if (typeof reply === "number") continue;
      served.add(type);
      assert.not(reply.includes(SECRET));
    }
    for (let round = 0; round < 50; round++) {
      const noise = Buffer.from(Array.from({ length: random(40) }, () => pick([0, 0, 0, 1, 255, random(256)])));
      const type = pick(Object.values(T).filter((type) => type !== T.setattr && type !== T.mkdir));
      const message = pack([4, pick([7 + noise.length, random()])], [1, type], noise, [2, 0]).subarray(
        0,
        1 + random(60),
      );
      const reply = driver.request(message, 11 + random(300));
      assert.is(reply.readUInt32LE(), reply.length);
      if (reply[4] === 7) errors.add(reply.readUInt32LE(7));
    }
  }
  assert.ok(served.size >= 19, `only ${[...served]} were ever served`);
  assert.equal([errors.has(EPROTO), errors.has(EIO)], [true, false]);
});

test("a folder that cannot be shared is refused", async () => {
  await assertRefused({ sharedFolders: [{ path: join(outer, "secret"), tag: "a" }] }, /it is not a folder/);
  await assertRefused({ sharedFolders: [{ path: share, tag: "" }] }, /mount tag/);
  await assertRefused({ sharedFolders: [sharedFolders[0], { path: outer, tag: "b" }] }, /overlap/);
});

test.run();
