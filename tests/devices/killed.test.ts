import { readdirSync, readFileSync } from "node:fs";
import { dirname } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { runCommand, scratch, startCommand } from "../support/command.ts";
import { QUEUE, seededRandom, UART, virtioBase } from "../support/devices.ts";
import { assembleElf } from "../support/elf-file.ts";

const SECTORS = 1 << 16;
const KILLS = 9;

// Writes sector after sector, each beginning with its number and the first byte typed, and prints a dot
// whenever it has seen a write complete.
const WRITER = `
  li s0, ${virtioBase(7)}; li s1, ${QUEUE.TABLE}; li s2, ${QUEUE.USED}; li s3, ${UART}; la s4, request
  input: lbu t0, 5(s3); andi t0, t0, 1; beqz t0, input; lbu t0, 0(s3); sd t0, 24(s4)
  li t0, 4096; sw t0, 0x28(s0); li t0, ${QUEUE.SIZE}; sw t0, 0x38(s0); srli t0, s1, 12; sw t0, 0x40(s0)
  sd s4, 0(s1); li t0, 0x0001000100000210; sd t0, 8(s1)
  addi t0, s4, 528; sd t0, 16(s1); li t0, 0x0000000200000001; sd t0, 24(s1)
  next: sd s5, 8(s4); sd s5, 16(s4); addi s5, s5, 1; sh s5, 0x102(s1); sw zero, 0x50(s0)
  wait: lhu t0, 2(s2); bne t0, s5, wait
  lbu t0, 528(s4); bnez t0, idle; li t0, 46; sb t0, 0(s3); li t0, ${SECTORS - 1}; bne s5, t0, next
  idle: wfi; j idle
  .align 12; request: .dword 1`;

const image = scratch("disk.img", Buffer.alloc(512 * SECTORS));
const temporary = dirname(scratch("temporary/empty", ""));
const settings = { env: { ...process.env, TMPDIR: temporary } };
const args = [
  ...["-nographic", "-kernel", scratch("writer.elf", assembleElf(WRITER))],
  ...["-drive", `file=${image},format=raw,if=none,id=disk`, "-device", "virtio-blk-device,drive=disk"],
];
const claims = () => readdirSync(temporary).filter((name) => name.startsWith("hartscope-lock"));

test("after SIGKILL every write that the guest saw complete is in the image, and no lock is in the way", async () => {
  const random = seededRandom(3);
  for (let round = 0; round < KILLS; round++) {
    const command = startCommand(args, { ...settings, runtime: ["node", "deno", "bun"][round % 3] });
    const mark = 65 + round;
    command.send(String.fromCharCode(mark));
    await command.expect(new RegExp(`^\\.{${1 + random(500)}}`));
    command.child.kill("SIGKILL");
    const { stdout, signal } = await command.finished;
    assert.equal([signal, claims().length], ["SIGKILL", 1]);
    const written = readFileSync(image);
    for (let sector = 0; sector < stdout.length; sector++) {
      const found = [written.readUInt32LE(512 * sector), written[512 * sector + 8]];
      if (found[0] !== sector || found[1] !== mark) assert.unreachable(`round ${round} lost sector ${sector}`);
    }
  }
});

test("a second emulator cannot open an image that the first is writing", async () => {
  const first = startCommand(args, settings);
  first.send("x");
  await first.expect(".");
  const { status, stderr } = await runCommand(args, settings);
  assert.is(status, 2);
  assert.match(stderr, `is in use: process ${first.child.pid} is writing it`);
  first.send("\x01x");
  await first.finished;
  assert.equal(claims(), []);
});

test.run();
