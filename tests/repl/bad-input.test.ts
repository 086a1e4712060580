import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { createServer } from "node:net";
import { dirname } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { DEMO_GUEST } from "../../core/index.ts";
import { runCommand, scratch } from "../support/command.ts";

const demo = readFileSync(DEMO_GUEST);
const altered = (name, offset, byte) => scratch(name, Uint8Array.from(demo).with(offset, byte));
const [ELF_CLASS, ELF_MACHINE, X86_64] = [4, 18, 62];
const qcow2 = scratch("disk.qcow2", Buffer.concat([Buffer.from("514649fb00000003", "hex")], 4096));

async function assertRefused(args, message) {
  const { status, stdout, stderr } = await runCommand(["-nographic", ...args]);
  assert.match(stderr, message);
  assert.equal([status, stdout], [2, ""]);
  assert.match(stderr, /^hartscope: [^\n]+\n$/);
}

for (const [what, args, message] of [
  ["a mistyped flag", ["-kernal", "k"], "did you mean -kernel?"],
  ["a missing kernel", ["-kernel", "no such"], /kernel no such: there is no such file; check the path/],
  ["an empty kernel", ["-kernel", scratch("empty", "")], /is empty; /],
  ["a kernel that is cut off", ["-kernel", scratch("cut", demo.subarray(0, 5000))], /cut off/],
  ["a kernel for another architecture", ["-kernel", altered("x86", ELF_MACHINE, X86_64)], /x86.*riscv64 compiler/],
  ["a 32-bit kernel", ["-kernel", altered("rv32", ELF_CLASS, 1)], /32-bit/],
  ["a kernel that does not fit", ["-m", "4", "-kernel", scratch("big", new Uint8Array(5 << 20))], /-m \d+M/],
  ["too much RAM", ["-m", "64G"], /from 1M to 3G, not 64G$/m],
  ["too little RAM", ["-m", "512K"], /from 1M to 3G, not 512K$/m],
  ["too many harts", ["-smp", "9"], /from 1 to 8/],
  ["a missing disk image", ["-drive", "file=missing.img"], /missing\.img.*: there is no such file/],
  ["a qcow2 image that does not say so", ["-drive", `file=${qcow2}`], /qcow2.*qemu-img convert/],
  ["missing definitions", ["--isa", "missing.idef"], /missing\.idef.?: there is no such file/],
  ["an output in a missing folder", ["--stats", "missing/stats.json"], /there is no folder missing; /],
  ["a serial log in a missing folder", ["-serial", "file:missing/log"], /there is no folder missing; /],
  ["a recording in a missing folder", ["--record", "missing/run"], /there is no such folder; /],
  ["a file that is no snapshot", ["--restore", qcow2], /is not a hartscope snapshot/],
  ["an output below a file", ["--stats", `${qcow2}/stats.json`], /part of its path is not a folder; /],
  ["a report that is a folder", ["--stats", dirname(qcow2)], /it is a folder; name a file/],
  ["an output that is a folder", ["-serial", `file:${dirname(qcow2)}`], /it is a folder; /],
]) {
  test(`${what} gets status 2 and one line`, () => assertRefused(args, message));
}

test("a port that is in use, or that nothing listens on, gets status 2", async () => {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await assertRefused(["-gdb", `tcp::${port}`], `GDB on 127.0.0.1:${port}: the port is in use; `);
  await assertRefused(["-serial", `tcp::${port},server`], "the port is in use; ");
  await once(server.close(), "close");
  await assertRefused(["-serial", `tcp::${port}`], "nothing listens there; ");
});

test("a run that cannot start leaves its outputs as they were", async () => {
  const [older, absent] = [scratch("older.json", "{}"), scratch("absent.dtb")];
  await assertRefused(["-kernel", "missing", "--stats", older, "-M", `virt,dumpdtb=${absent}`], "missing");
  assert.equal([readFileSync(older, "utf8"), existsSync(absent)], ["{}", false]);
});

test.run();
