// Boots the guest in HARTSCOPE_LINUX, or else the one in build/linux, which is built if it is missing.
// HARTSCOPE_LINUX_MATRIX=1 adds every pairing of firmware, hart count and jump mode. HARTSCOPE_LINUX_PYTHON
// names a guest that was built with `--add python3`, and adds a comparison with QEMU.

import { execFileSync, spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { JUMP_MODES, openMachine } from "../../../core/index.ts";
import { ROOT, scratch, startCommand } from "../../support/command.ts";

const { HARTSCOPE_LINUX, HARTSCOPE_LINUX_MATRIX, HARTSCOPE_LINUX_PYTHON } = process.env;
const GUEST = resolve(HARTSCOPE_LINUX ?? join(ROOT, "build/linux"));
const OPENSBI = "/usr/lib/riscv64-linux-gnu/opensbi/generic/fw_dynamic.bin";
const PATIENCE = { timeout: 400_000 };
const NUMBERS = Array.from({ length: 50_000 }, (_, index) => `${index + 1}\n`).join("");

if (!HARTSCOPE_LINUX && !existsSync(join(GUEST, "initrd.cpio")))
  execFileSync(process.execPath, [join(ROOT, "scripts/guest/linux.ts")]);

const filesOf = (folder) => ({ kernel: join(folder, "Image"), initrd: join(folder, "initrd.cpio") });

async function withLinux(options, work) {
  const machine = await openMachine({
    ...filesOf(GUEST),
    append: "console=ttyS0 quiet",
    ramBytes: 256 << 20,
    ...options,
  });
  const run = async (line) => (await machine.serial.command(line, PATIENCE)).trim();
  const booted = () => machine.serial.expect("built-in shell", PATIENCE);
  try {
    await booted();
    await work(run, async () => {
      machine.serial.send("umount /mnt; reboot -f\n");
      await booted();
    });
    assert.is(await run("dmesg | grep -E 'WARNING|BUG|Oops|error'"), "");
    machine.serial.send("poweroff\n");
    assert.is(await machine.exited(PATIENCE), 0);
  } finally {
    await machine.close();
  }
}

/** Writes to an ext4 disk, reboots, and finds the data. `more` runs after that. */
async function keepsData(options, more = async () => {}) {
  const path = scratch("ext4.img", "");
  execFileSync("mke2fs", ["-q", "-t", "ext4", path, "32M"]);
  await withLinux({ ...options, drives: [{ path }] }, async (run, reboot) => {
    assert.is(await run("nproc"), String(options.harts));
    assert.is(await run("mount -t ext4 /dev/vda /mnt && seq 50000 > /mnt/numbers"), "");
    await reboot();
    const sum = await run("mount -t ext4 /dev/vda /mnt && md5sum < /mnt/numbers");
    assert.is(sum, `${createHash("md5").update(NUMBERS).digest("hex")}  -`);
    await more(run);
  });
  const { status, stdout } = spawnSync("e2fsck", ["-f", "-n", path], { encoding: "utf8" });
  assert.is(status, 0, stdout);
  assert.not.match(stdout, /Fix\?|journal/);
}

test("Linux on two harts keeps its disk over a reboot, and uses a shared folder and every other device", async () => {
  const secret = scratch("secret", "the host's own");
  const share = dirname(scratch("share/job.sh", "#!/bin/sh\nseq 50000 > /host/result\n"));
  symlinkSync(secret, join(share, "absolute"));
  symlinkSync("../secret", join(share, "relative"));
  await keepsData({ harts: 2, sharedFolders: [{ path: share, tag: "host" }], rngs: [{}] }, async (run) => {
    assert.is(await run("mkdir /host && mount -t 9p -o trans=virtio host /host"), "");
    assert.is(await run("chmod +x /host/job.sh && /host/job.sh"), "");
    assert.ok(readFileSync(join(share, "result"), "utf8") === NUMBERS);
    assert.is(await run("cp /bin/busybox /host/ && /host/busybox echo mapped"), "mapped");
    assert.is(await run("cp -a /etc /host/a && mv /host/a /host/b && rm -r /host/b"), "");
    assert.equal(readdirSync(share).sort(), ["absolute", "busybox", "job.sh", "relative", "result"]);
    const escapes = await run("cat /host/absolute /host/relative /host/../secret");
    assert.is(escapes.match(/No such file/g).length, 3);

    assert.is(await run("head -c 64 /dev/hwrng | wc -c"), "64");
    assert.ok(Math.abs(Number(await run("date +%s")) - Date.now() / 1000) < 3600);
    await run("cd /sys/devices/system/cpu/cpu1");
    assert.is(await run("echo 0 > online; nproc; echo 1 > online; nproc"), "1\n2");
  });
});

test("the manual's commands boot Linux on OpenSBI, with a disk and a shared folder", async () => {
  const page = readFileSync(join(ROOT, "docs/linux.md"), "utf8");
  const blocks = (kind) => [...page.matchAll(new RegExp(`\`\`\`${kind}\n(.*)\n`, "g"))].map(([, line]) => line);
  const options = blocks("sh").slice(1).join(" ").replace("npm start -- ", "").split(" ");
  const cwd = dirname(dirname(scratch("manual/work/hello", "from the host")));
  execFileSync("mke2fs", ["-q", "-t", "ext4", "disk.img", "64M"], { cwd });
  const args = options.map((word) => word.replace("build/linux", () => GUEST));
  const command = startCommand([...args, "-global", "virtio-mmio.force-legacy=false"], { cwd, ...PATIENCE });
  await command.expect("SBI implementation ID=0x1 ");
  await command.expect("built-in shell");
  command.send([...blocks("console"), "(ls /mnt; nproc; cat /host/hello) > /host/out; poweroff\n"].join("\n"));
  assert.is((await command.finished).status, 0);
  assert.is(readFileSync(join(cwd, "work/out"), "utf8"), "lost+found\n2\nfrom the host");
});

for (const bios of HARTSCOPE_LINUX_MATRIX ? ["default", OPENSBI] : []) {
  for (const harts of [1, 4]) {
    for (const jumps of JUMP_MODES)
      test(`Linux keeps its disk: ${bios}, ${harts} harts, ${jumps}`, () => keepsData({ bios, harts, jumps }));
  }
}

const PYTHON_JOB = `
import hashlib, math, random, struct
from concurrent.futures import ThreadPoolExecutor

def work(seed):
    source, digest, total = random.Random(seed), hashlib.sha256(), 0.0
    for _ in range(5000):
        x = source.gauss(0, 10)
        y = math.sin(x) * math.exp(x / 7) + math.sqrt(abs(x)) / math.log(2 + x * x) + math.fma(x, x, -1 / 3)
        total += y
        digest.update(struct.pack("df", y, y) * 200)
    return f"result {seed} {total!r} {digest.hexdigest()}"

print("\\n".join(ThreadPoolExecutor(4).map(work, range(4))))`;

(HARTSCOPE_LINUX_PYTHON ? test : test.skip)(
  "python3, with threads and floating point, prints what it does on QEMU",
  async () => {
    const files = filesOf(HARTSCOPE_LINUX_PYTHON);
    const path = scratch("job.img", PYTHON_JOB.padEnd(4096, "\n"));
    const boot = "/bin/busybox sh /etc/rc; python3 < /dev/vda; poweroff -f";
    const qemu = execFileSync(
      "qemu-system-riscv64",
      [
        ...[
          "-machine",
          "virt",
          "-nographic",
          "-m",
          "512M",
          "-smp",
          "2",
          "-kernel",
          files.kernel,
          "-initrd",
          files.initrd,
        ],
        ...["-drive", `file=${path},format=raw,if=none,id=job`, "-device", "virtio-blk-device,drive=job"],
        ...["-append", `console=ttyS0 quiet rdinit=/bin/busybox -- sh -c "${boot}"`],
      ],
      { encoding: "utf8", ...PATIENCE },
    );
    const expected = qemu.match(/^result [^\r]*/gm);
    assert.is(expected?.length, 4, qemu);
    await withLinux({ ...files, ramBytes: 512 << 20, harts: 2, drives: [{ path }] }, async (run) => {
      assert.is(await run("python3 < /dev/vda"), expected.join("\n"));
    });
  },
);

test.run();
