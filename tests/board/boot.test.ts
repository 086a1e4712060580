import { truncateSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { planBoot } from "../../core/board/boot.ts";
import { parseElf } from "../../core/board/elf.ts";
import { flatten, node, unflatten } from "../../core/board/fdt.ts";
import { InputError } from "../../core/index.ts";
import { assemble, RAM } from "../support/assemble.ts";
import { scratch } from "../support/command.ts";
import { assertRefused, pack, seededRandom } from "../support/devices.ts";
import { assembleElf, elfFile } from "../support/elf-file.ts";
import { openBareMachine, PATIENCE, registers } from "../support/machines.ts";

const MIB = 1 << 20;
const KERNEL = RAM + 0x20_0000n;
const CODE = assemble("idle: j idle").bytes;

const plan = (settings, ramBytes = 128 * MIB) => planBoot(settings, { root: node("", {}) }, 2, ramBytes);
const places = ({ images }) => images.flatMap(({ segments }) => segments.map(({ address }) => address));
const chosenOf = (tree) => unflatten(tree, "tree").root.children.find(({ name }) => name === "chosen").properties;

/** With `fileBytes`, it has a PE header whose one section ends there. */
function linuxImage(size, fileBytes = 0, machine = 0x5064) {
  const image = Buffer.alloc(4096);
  image.writeBigUInt64LE(BigInt(size), 0x10);
  image.write("RSC\x05", 0x38);
  if (fileBytes) {
    image.write("MZ");
    image.writeUInt32LE(0x40, 0x3c);
    image.set(pack(Buffer.from("PE\0\0"), [2, machine], [2, 1]), 0x40);
    image.set(pack([4, fileBytes - 1024], [4, 1024]), 0x40 + 24 + 16);
  }
  return image;
}

test("the firmware and the kernel's place follow from -bios and the kind of kernel", () => {
  const cases = [
    [{ kernel: CODE }, true, KERNEL],
    [{ kernel: gzipSync(CODE), bios: "default" }, true, KERNEL],
    [{ kernel: CODE, bios: "none" }, false, RAM],
    [{ kernel: assembleElf("nop", KERNEL) }, true, KERNEL],
    [{ kernel: gzipSync(assembleElf("nop", KERNEL)), bios: "none" }, false, KERNEL],
    [{ kernel: assembleElf("nop") }, false, RAM],
    [{ kernel: CODE, bios: new Uint8Array(2 * MIB + 1) }, false, RAM + 0x40_0000n],
  ];
  for (const [settings, usesSbi, kernelEntry] of cases) {
    const planned = plan(settings);
    assert.equal([planned.usesSbi, planned.kernelEntry], [usesSbi, kernelEntry]);
    assert.is(places(planned)[0], kernelEntry);
  }
});

test("the initrd and the device tree go where QEMU puts them, and the tree says where", () => {
  const planned = plan({ kernel: CODE, initrd: new Uint8Array(1000), append: "quiet é" });
  assert.equal(places(planned), [KERNEL, 0x8420_0000n, 0x87e0_0000n]);
  const chosen = chosenOf(planned.deviceTree);
  assert.is(chosen.bootargs.toString(), "quiet é\0");
  assert.is(chosen["linux,initrd-start"].readBigUInt64BE(), 0x8420_0000n);
  assert.is(chosen["linux,initrd-end"].readBigUInt64BE(), 0x8420_0000n + 1000n);
  assert.is(plan({ kernel: CODE }, 3 * 2 ** 30).deviceTreeAddress, 0xbfe0_0000n);
});

test("the initrd keeps clear of the memory that an Image says it needs", () => {
  assert.is(places(plan({ kernel: linuxImage(70 * MIB, 4096), initrd: CODE }))[1], KERNEL + BigInt(70 * MIB));
});

test("a user's device tree keeps its content and gains the command line", () => {
  const reservations = pack([8, 1], [8, 2]);
  const root = node("", { model: "mine" }, node("chosen", { bootargs: "old", kept: 7 }), node("extra", {}));
  const { deviceTree } = plan({ kernel: CODE, dtb: flatten({ root, reservations }), append: "new" });
  const tree = unflatten(deviceTree, "tree");
  assert.equal(
    tree.root.children.map(({ name }) => name),
    ["chosen", "extra"],
  );
  assert.equal([...tree.reservations], [...reservations]);
  assert.equal(Object.values(chosenOf(deviceTree)).map(String), ["new\0", "\0\0\0\x07"]);
});

test("the seed in the device tree is fixed only in a deterministic run", () => {
  const seed = (deterministic) =>
    chosenOf(plan({ kernel: CODE, deterministic }).deviceTree)["rng-seed"].toString("hex");
  assert.is(seed(true), seed(true));
  assert.is.not(seed(false), seed(false));
});

test("an empty segment at address 0 is skipped, and so are the file's own headers below RAM", () => {
  const withHeaders = { address: RAM - 0x1000n, data: pack(Buffer.from("\x7fELF"), Buffer.alloc(0xffc), CODE) };
  const [{ segments }] = plan({ kernel: elfFile({ entry: RAM, segments: [{ address: 0n }, withHeaders] }) }).images;
  assert.equal(
    segments.map(({ address, data }) => [address, [...data]]),
    [[RAM, [...CODE]]],
  );
});

test("a kernel that is linked high starts at its physical address", () => {
  const virtual = 0xffff_ffff_8000_0000n;
  for (const address of [KERNEL, 0n]) {
    const kernel = elfFile({ entry: virtual, segments: [{ address, virtual, data: CODE }] });
    assert.is(plan({ kernel }).entry, KERNEL);
  }
});

test("firmware starts with QEMU's registers and OpenSBI's hand-over record", async () => {
  const machine = await openBareMachine({
    bios: assemble("ld s0, 0(a2); ld s1, 8(a2); ld s2, 16(a2); ld s3, 24(a2); lwu s4, 0(a1); poweroff").bytes,
  });
  assert.is(machine.harts[0].pc, 0x1000n);
  await machine.exited(PATIENCE);
  const { a0, s0, s1, s2, s3, s4 } = registers(machine.harts[0]);
  assert.equal([a0, s0, s1, s2, s3, s4], [0n, 0x4942_534fn, 2n, KERNEL, 1n, 0xedfe_0dd0n]);
  await machine.close();
});

const REBOOT_TWICE = `
  li t0, 0x80100000; ld s0, 0(t0); addi s0, s0, 1; sd s0, 0(t0)
  la t0, word; lw s1, 0(t0); sw zero, 0(t0)
  li t1, 3; beq s0, t1, done
  li t0, 0x100000; li t1, 0x7777; sw t1, 0(t0)
  li s0, 99
  done: poweroff
  word: .word 42`;

test("a reboot loads the kernel again and keeps the rest of RAM, unless it is to power off", async () => {
  for (const [noReboot, boots] of [
    [false, 3n],
    [true, 1n],
  ]) {
    const machine = await openBareMachine({ kernel: assemble(REBOOT_TWICE).bytes, noReboot });
    assert.is(await machine.exited(PATIENCE), 0);
    const { s0, s1 } = registers(machine.harts[0]);
    assert.equal([s0, s1], [boots, 42n]);
    await machine.close();
  }
});

test("loaders place files and data, and start harts, up to the top of 3G of RAM", async () => {
  const top = RAM + 3n * 2n ** 30n - 8n;
  const program = assembleElf(`li t0, ${top}; ld s0, 0(t0); li t0, 0x80300000; lbu s1, 1(t0); poweroff`, KERNEL);
  const loaders = [
    { file: program, hart: 1 },
    { data: pack([8, 1234]), address: top },
    { file: program, isRaw: true, address: 0x8030_0000n },
  ];
  const machine = await openBareMachine({ loaders, harts: 2, ramBytes: 3 * 2 ** 30 });
  await machine.exited(PATIENCE);
  const { s0, s1 } = registers(machine.harts[1]);
  assert.equal([s0, s1], [1234n, BigInt("E".charCodeAt(0))]);
  await machine.close();
});

test("what cannot boot is refused with its cause", async () => {
  const good = assembleElf("nop");
  const huge = scratch("huge", "");
  truncateSync(huge, 5 * 2 ** 30);
  const cases = [
    [{ kernel: scratch("missing") }, /cannot read the kernel .*no such file/],
    [{ bios: scratch("empty", "") }, /the firmware .* is empty/],
    [{ kernel: good.subarray(0, 100) }, /cut off/],
    [{ kernel: good.subarray(0, 3) }, /cut off/],
    [{ kernel: Buffer.from("int main() {}\n") }, /the kernel is a text file; build it/],
    [{ bios: Buffer.from("cffaedfe0c000001", "hex") }, /the firmware is a macOS program; /],
    [{ kernel: huge }, /it has 5G, and must have less than 2G; .*-drive/],
    [{ kernel: assembleElf("nop", RAM << 2n) }, /RAM has at most 3G; make it smaller/],
    [{ symbolFiles: [CODE] }, /the symbol file is not an ELF file; /],
    [{ symbolFiles: [elfFile({ entry: RAM, segments: [] })] }, /has no symbols; .* stripped/],
    [{ drives: [{ path: scratch("empty.img", "") }] }, /empty.img.*it is empty; /],
    [{ kernel: gzipSync(good).subarray(0, 30) }, /cannot unpack the kernel/],
    [{ kernel: Buffer.from("\xfd7zXZ\0", "latin1") }, /packed with xz/],
    [{ kernel: good.with(4, 1) }, /32-bit/],
    [{ kernel: elfFile({ entry: RAM, segments: [], machine: 62 }) }, /built for x86-64/],
    [{ kernel: elfFile({ entry: RAM, segments: [] }) }, /nothing to load/],
    [{ kernel: assembleElf("nop", 0x1_0000n) }, /loads at 0x10000, below RAM/],
    [{ kernel: linuxImage(MIB, MIB) }, /the kernel is cut off/],
    [{ kernel: linuxImage(MIB, 4096, 0x5032) }, /32-bit/],
    [{ kernel: elfFile({ entry: RAM, segments: new Array(9).fill({ address: RAM, size: 4 * MIB }) }) }, /many times/],
    [{ kernel: linuxImage(20 * MIB) }, /reaches to 20M, and RAM has 8M; .* needs -m 21M/],
    [{ initrd: new Uint8Array(7 * MIB) }, /the initrd does not fit in RAM.* needs -m 10M/],
    [{ kernel: undefined, append: "x" }, /needs a kernel/],
    [{ bios: CODE, kernel: good }, /the firmware overlaps the kernel/],
    [{ dtb: Buffer.from("/dts-v1/;") }, /not a flattened device tree/],
    [{ loaders: [{ file: CODE }] }, /needs an address/],
    [{ loaders: [{ address: KERNEL, hart: 1 }] }, /harts are 0 to 0/],
    [{ bios: "default", loaders: [{ address: KERNEL, hart: 0 }] }, /add -bios none/],
    [{ rngs: [{ slot: 1 }, { slot: 1 }] }, /no free virtio-mmio slot 1/],
    [{ rngs: new Array(9).fill({}) }, /room for 8/],
  ];
  for (const [options, pattern] of cases) await assertRefused(options, pattern);
});

test("the RAM that a refusal asks for holds the kernel, the initrd and the device tree", () => {
  const bytes = (mebibytes) => new Uint8Array(mebibytes * MIB);
  for (const settings of [{ kernel: bytes(10) }, { bios: bytes(9) }, { kernel: bytes(9), initrd: bytes(6) }]) {
    let asked = "";
    assert.throws(
      () => plan(settings, 8 * MIB),
      ({ message }) => (asked = /needs -m (\d+)M/.exec(message)?.[1]),
    );
    assert.is(places(plan(settings, asked * MIB)).length, Object.keys(settings).length + 1);
    assert.throws(() => plan(settings, (asked - 1) * MIB), /does not fit/);
  }
});

test("a loader's file may be text", () => {
  const loaders = [{ file: Buffer.from("some plain text\n"), address: KERNEL }];
  assert.is(places(plan({ loaders }))[0], KERNEL);
});

test("damaged kernels and device trees give only clear errors", () => {
  const random = seededRandom(1);
  const kernel = assembleElf("start: nop; tohost: .dword 0");
  const dtb = flatten({ root: node("", { a: "text" }, node("chosen", { b: [1, 2] }, node("inner", {}))) });
  const attempts = [
    [kernel, (bytes) => parseElf(bytes, "file")],
    [kernel, (bytes) => plan({ kernel: bytes })],
    [linuxImage(MIB, 4096).subarray(0, 160), (bytes) => plan({ kernel: bytes })],
    [dtb, (bytes) => plan({ kernel, dtb: bytes })],
  ];
  for (const [original, use] of attempts) {
    let refusals = 0;
    for (let round = 0; round < 2000; round++) {
      const bytes = Uint8Array.from(original).subarray(0, random(8) ? original.length : random(original.length));
      for (let count = 1 + random(4); count > 0; count--)
        bytes[random(original.length)] = random(3) ? random(256) : 0xff;
      try {
        use(bytes);
      } catch (error) {
        assert.instance(error, InputError, `round ${round}: ${error.stack}`);
        refusals++;
      }
    }
    assert.ok(refusals > 200 && refusals < 1900, `${refusals} refusals`);
  }
});

test.run();
