// hartscope in the place of qemu-system-riscv64, as Makefiles and course graders use it.

import { execFileSync, spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { ROOT, runCommand, scratch } from "../../support/command.ts";
import { connectGdb, startDebugged } from "../../support/gdb-client.ts";

const QEMU = join(ROOT, "repl/qemu.ts");
const XV6 = process.env.HARTSCOPE_XV6;

const machineFlags = (kernel, disk) => [
  ...["-machine", "virt", "-bios", "none", "-kernel", kernel, "-m", "128M", "-smp", "3", "-nographic"],
  ...["-global", "virtio-mmio.force-legacy=false", "-drive", `file=${disk},if=none,format=raw,id=x0`],
  ...["-device", "virtio-blk-device,drive=x0,bus=virtio-mmio-bus.0"],
];

test("a Makefile that checks QEMU's version and help runs with only its variable changed", () => {
  const flags = machineFlags(join(ROOT, "guest/demo.elf"), scratch("disk.img", new Uint8Array(4096)));
  const makefile = scratch(
    "Makefile",
    [
      "QEMU = qemu-system-riscv64",
      "run:",
      "\t$(QEMU) --version | grep '^QEMU emulator version 7\\.2\\..*hartscope'",
      "\t$(QEMU) -help | grep -q '^-gdb'",
      `\t$(QEMU) ${flags.map((flag) => `'${flag}'`).join(" ")}\n`,
    ].join("\n"),
  );
  const env = { ...process.env, PATH: dirname(process.execPath) + delimiter + process.env.PATH };
  const settings = { env, input: "echo made\npoweroff\n", encoding: "utf8", timeout: 120_000 };
  assert.match(execFileSync("make", ["-s", "-f", makefile, `QEMU='${QEMU}'`], settings), "\nmade\n");
});

test("dtc reads the dumped device tree without a complaint", async () => {
  const file = scratch("virt.dtb");
  assert.is((await runCommand(["-machine", `virt,dumpdtb=${file}`, "-smp", "2", "-m", "1G"])).status, 0);
  const { status, stdout, stderr } = spawnSync("dtc", ["-I", "dtb", "-O", "dts", file], { encoding: "utf8" });
  assert.equal([status, stderr], [0, ""]);
  for (const text of ["cpu@1", "reg = <0x00 0x80000000 0x00 0x40000000>"]) assert.match(stdout, text);
});

(XV6 ? test : test.skip)("a grader drives xv6, kills it, and finds its file at the next boot", async () => {
  const flags = machineFlags(join(XV6, "kernel"), scratch("fs.img", readFileSync(join(XV6, "fs.img"))));
  for (const [input, output, signal] of [
    ["echo survivor > note; wc note\n", "1 1 9 note", "SIGKILL"],
    ["cat note\n", "survivor", "SIGTERM"],
  ]) {
    const emulator = await startDebugged(flags, { main: QEMU });
    emulator.send(input);
    const gdb = await connectGdb(emulator.port);
    gdb.write("$c#63");
    await emulator.expect(output);
    emulator.child.kill(signal);
    await emulator.finished;
    await gdb.close();
  }
});

test.run();
