import { spawnSync } from "node:child_process";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { openMachine } from "../../../core/index.ts";
import { scratch } from "../../support/command.ts";
import { openBareMachine, PATIENCE } from "../../support/machines.ts";

const OPENSBI = "/usr/lib/riscv64-linux-gnu/opensbi/generic";
const U_BOOT = "/usr/lib/u-boot";

function dtc(args, input) {
  const { status, stdout, stderr, error } = spawnSync("dtc", args, { input });
  assert.equal([error, status, stderr?.toString()], [undefined, 0, ""]);
  return stdout;
}

async function treeOf(options) {
  const machine = await openBareMachine(options);
  await machine.close();
  return dtc(["-I", "dtb", "-O", "dts"], machine.board.deviceTree).toString();
}

test("dtc reads the device tree with no warning, and a tree that dtc compiled can replace it", async () => {
  const source = await treeOf({ harts: 8, ramBytes: 3 * 2 ** 30, initrd: new Uint8Array(9), append: "a b" });
  assert.is(source.match(/device_type = "cpu"/g).length, 8);
  assert.match(source, "reg = <0x00 0x80000000 0x00 0xc0000000>");
  const dtb = dtc(["-q", "-I", "dts", "-O", "dtb"], source.replace("/ {", "/memreserve/ 0x80400000 0x1000;\n/ {"));
  const again = await treeOf({ dtb, append: "c" });
  assert.match(again, /memreserve\/\s+0x0+80400000 0x0+1000;/);
  assert.is(again.slice(again.indexOf("/ {")), source.slice(source.indexOf("/ {")).replace('"a b"', '"c"'));
});

const BOOTS = {
  "in M mode": { bios: `${U_BOOT}/qemu-riscv64/u-boot.bin` },
  "on the built-in SBI": { kernel: `${U_BOOT}/qemu-riscv64_smode/uboot.elf` },
  "on OpenSBI's fw_dynamic": { bios: `${OPENSBI}/fw_dynamic.bin`, kernel: `${U_BOOT}/qemu-riscv64_smode/u-boot.bin` },
  "on OpenSBI's fw_jump": { bios: `${OPENSBI}/fw_jump.elf`, kernel: `${U_BOOT}/qemu-riscv64_smode/uboot.elf` },
};

for (const [how, boot] of Object.entries(BOOTS)) {
  test(`U-Boot reaches its prompt ${how}, reads a disk and powers off`, async () => {
    const path = scratch("disk.img", Buffer.alloc(1 << 20, "hartscope disk. "));
    const machine = await openMachine({ ...boot, harts: 2, drives: [{ path }] });
    try {
      await machine.serial.expect("Hit any key", PATIENCE);
      machine.serial.send(" ");
      const shown = await machine.serial.command("virtio scan; virtio read 84000000 1 1; md.b 84000000 10", PATIENCE);
      assert.match(shown, "hartscope disk.");
      machine.serial.send("poweroff\n");
      assert.is(await machine.exited(PATIENCE), 0);
    } finally {
      await machine.close();
    }
  });
}

test.run();
