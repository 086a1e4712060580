import fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { assemble } from "../../support/assemble.ts";
import { scratch } from "../../support/command.ts";
import { connectGdb, packet, startDebugged } from "../../support/gdb-client.ts";

const { bytes, labels } = assemble(`
  start: la s0, counts; csrr t0, mhartid; slli t0, t0, 3; add s0, s0, t0; li a0, 0; li s1, 200000
  loop: addi a0, a0, 1
  store: sd a0, 0(s0)
  load: ld a1, 0(s0)
  bne a0, s1, loop
  rare: addi a2, a2, 1; j loop
  timer: la t0, handler; csrw mtvec, t0; li t0, 0x80; csrw mie, t0; li t0, 0x2004000; sd zero, 0(t0); csrrsi zero, mstatus, 8
  unmasked: nop; csrrci zero, mstatus, 8
  spin: j spin
  .align 2
  handler: j handler
  exit: li t0, 0x73333; li t1, 0x100000; sw t0, 0(t1); j spin
  .org 0x1000
  counts: .dword 0, 0`);
const at = Object.fromEntries(Object.entries(labels).map(([name, address]) => [name, address.toString(16)]));
const GUEST = ["-nographic", "-bios", "none", "-m", "8M", "-kernel", scratch("loop.bin", bytes)];
const [A0, A1, A2, PC, F0, PRIV] = [10, 11, 12, 32, 33, 4161];
const MSCRATCH = 65 + 0x340;
const text = (digits) => Buffer.from(digits, "hex").toString();

let emulator: object;
let gdb: object;
test.before(async () => {
  emulator = await startDebugged([...GUEST, "-smp", "2"]);
});
test.before.each(async () => {
  gdb = await connectGdb(emulator.port);
});
test.after.each(() => gdb.close());

/** Starts the harts at these labels. */
async function restart(...places) {
  for (const hart of [1, 0]) {
    await gdb.ask(`Hg${hart + 1}`);
    await gdb.setRegister(PC, labels[places[hart] ?? "spin"]);
    await gdb.setRegister(A2, 0n);
  }
}

test("with -S the guest waits in the boot ROM, even after a client has come and gone", async () => {
  await gdb.close();
  gdb = await connectGdb(emulator.port);
  assert.is(await gdb.ask("?"), "T05thread:01;");
  assert.is(await gdb.register(PC), 0x1000n);
  // auipc t0, 0
  assert.is(await gdb.ask("m1000,4"), "97020000");
});

test("harts are threads", async () => {
  assert.is(await gdb.ask("qfThreadInfo"), "m01,02");
  assert.is(text(await gdb.ask("qThreadExtraInfo,2")), "CPU#1 [running]");
  assert.equal([await gdb.ask("T2"), await gdb.ask("T3"), await gdb.ask("Hg2")], ["OK", "E22", "OK"]);
  assert.is(await gdb.register(65 + 0xf14), 1n);
});

test("the target description can be read in pieces", async () => {
  let xml = "";
  for (let piece = "m"; piece[0] === "m"; xml += piece.slice(1)) {
    piece = await gdb.ask(`qXfer:features:read:target.xml:${xml.length.toString(16)},ffb`);
  }
  assert.match(xml, /^<\?xml.*name="pc" bitsize="64" regnum="32".*name="satp" bitsize="64" regnum="449".*<\/target>$/);
});

test("every kind of register can be written and read back", async () => {
  for (const number of [A1, F0, MSCRATCH]) {
    assert.is(await gdb.setRegister(number, 0xfedc_ba98_7654_3210n), "OK");
    assert.is(await gdb.register(number), 0xfedc_ba98_7654_3210n);
  }
  assert.is(await gdb.register(PRIV), 3n);
  assert.is(await gdb.setRegister(PRIV, 2n), "E22");
  const all = await gdb.ask("g");
  assert.is(all.slice(16 * A1, 16 * A2), "1032547698badcfe");
  assert.is(await gdb.ask(`G${all.replace("1032547698badcfe", "0700000000000000")}`), "OK");
  assert.is(await gdb.register(A1), 7n);
});

test("memory is read up to its end, and binary data is unescaped", async () => {
  assert.is(await gdb.ask("X807ffffc,4:}\x03}\x04}]\xff"), "OK");
  assert.is(await gdb.ask("m807ffffc,8"), "23247dff");
  assert.equal([await gdb.ask("m80800000,4"), await gdb.ask("M807fffff,2:0000")], ["E14", "E14"]);
  assert.is(await gdb.ask("m807fffff,1"), "ff");
});

test("a breakpoint in a hot loop stops at each pass, and leaves memory as it is", async () => {
  await restart("start");
  const word = await gdb.ask(`m${at.store},4`);
  await gdb.ask(`Z1,${at.rare},4`);
  assert.is(await gdb.ask("c"), "T05thread:01;");
  assert.equal([await gdb.register(PC), await gdb.register(A0)], [labels.rare, 200000n]);
  await gdb.ask(`Z0,${at.store},4`);
  for (const count of [200001n, 200002n]) {
    await gdb.ask("c");
    assert.equal([await gdb.register(PC), await gdb.register(A0)], [labels.store, count]);
  }
  assert.is(await gdb.ask(`m${at.store},4`), word);
});

test("watchpoints stop before the access that they name, even on one byte of it", async () => {
  const byte = (labels.counts + 8n + 3n).toString(16);
  for (const [type, name, places] of [
    [2, "watch", ["store", "store"]],
    [3, "rwatch", ["load", "load"]],
    [4, "awatch", ["store", "load"]],
  ]) {
    await restart("start", "start");
    await gdb.ask(`Z${type},${byte},1`);
    for (const place of places) {
      assert.is(await gdb.ask("c"), `T05thread:02;${name}:${byte};`);
      assert.is(await gdb.register(PC), labels[place]);
    }
    await gdb.ask(`z${type},${byte},1`);
  }
});

test("a watchpoint still fires after a breakpoint on the same instruction", async () => {
  await restart("start");
  await gdb.ask(`Z0,${at.store},4`);
  await gdb.ask(`Z2,${at.counts},8`);
  assert.equal([await gdb.ask("c"), await gdb.ask("c")], ["T05thread:01;", `T05thread:01;watch:${at.counts};`]);
  assert.equal([await gdb.register(PC), await gdb.register(A0)], [labels.store, 1n]);
});

test("no hit is lost when two harts meet a breakpoint together", async () => {
  await restart("start", "start");
  await gdb.ask(`Z0,${at.store},4`);
  const hits = { "01": 0n, "02": 0n };
  for (let stop = 0; stop < 60; stop++) {
    const [, thread] = /thread:(..)/.exec(await gdb.ask("vCont;c"));
    assert.is(await gdb.register(A0), ++hits[thread]);
  }
});

test("a step moves one hart by one instruction, over a breakpoint too", async () => {
  await restart("start", "start");
  await gdb.ask(`Z0,${at.start},4`);
  assert.is(await gdb.ask("vCont;s:2"), "T05thread:02;");
  assert.is(await gdb.register(PC), labels.start + 4n);
  await gdb.ask("Hg1");
  assert.is(await gdb.register(PC), labels.start);
});

test("one hart can run while the other stands still", async () => {
  await restart("start", "start");
  await gdb.ask(`Z0,${at.rare},4`);
  assert.is(await gdb.ask("vCont;c:2"), "T05thread:02;");
  await gdb.ask("Hg1");
  assert.is(await gdb.register(PC), labels.start);
});

test("a step puts off a pending interrupt, and a continue takes it", async () => {
  await restart("timer");
  while ((await gdb.register(PC)) < labels.unmasked) await gdb.ask("s");
  await gdb.ask("s");
  assert.is(await gdb.register(PC), labels.unmasked + 4n);
  await gdb.ask(`Z0,${at.handler},4`);
  await gdb.ask("c");
  assert.is(await gdb.register(PC), labels.handler);
});

test("Ctrl-C stops a running guest", async () => {
  await restart();
  gdb.write(`${packet("c")}\x03`);
  assert.is(await gdb.reply(), "T02thread:01;");
});

test("a damaged packet is refused, and a reply is sent again when asked for", async () => {
  gdb.write(`$g#00$${"m".repeat(100_000)}#00`);
  assert.is(await gdb.ask("qC"), "QC01");
  assert.is(gdb.before, "--+");
  gdb.write("-");
  assert.is(await gdb.reply(), "QC01");
  assert.equal([await gdb.ask("vMustReplyEmpty"), await gdb.ask("mzz")], ["", "E22"]);
});

test("malformed packets get errors, and the stub serves on", async () => {
  const names =
    "? g G p P m M X Z0, Z2, z1, Z9, H Hg Hc T vCont; vCont;s: qThreadExtraInfo, qSupported: qRcmd,z C S s".split(" ");
  const pieces = [..."0123456789abcdef,:;=.-p}*\0\xff", "80000000", "ffffffffffffffff", "fffffffffffffffff", "1000"];
  const payloads = fc.tuple(
    fc.constantFrom(...names, "qXfer:features:read:target.xml:", "Qqemu.PhyMemMode:"),
    fc.string({ unit: fc.constantFrom(...pieces), maxLength: 8 }),
  );
  const noise = fc.string({ unit: fc.constantFrom(..."$#+\x03}gm0,\xff") });
  const faults = emulator.stderr;
  for (const [[name, rest], junk] of fc.sample(fc.tuple(payloads, noise), { seed: 8, numRuns: 1500 })) {
    gdb.write(`${junk}${packet(name + rest)}${packet("vCont?")}`);
    while ((await gdb.reply()) !== "vCont;c;C;s;S");
  }
  assert.is(emulator.stderr, faults);
});

test("GDB hears the guest's exit status, which is the command's too", async () => {
  await restart("exit");
  assert.is(await gdb.ask("c"), "W07");
  assert.is((await emulator.finished).status, 7);
  emulator = await startDebugged(GUEST);
});

test("kill ends the run", async () => {
  assert.is(await gdb.ask("vKill;1"), "OK");
  assert.is((await emulator.finished).status, 0);
});

test.run();
