// Lays out the Linux guest's root file system and packs it as an initramfs.

import { lstatSync, mkdirSync, readdirSync, readFileSync, readlinkSync, symlinkSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { run } from "./linux-packages.ts";

/** What the board's devices need. ext4 asks for its checksum by name, so nothing lists it as a dependency. */
const MODULES = ["virtio_mmio", "virtio_blk", "virtio_rng", "crc32c_generic", "ext4", "9pnet_virtio", "9p"];

const INITTAB = `::sysinit:/bin/busybox sh /etc/rc
::respawn:-/bin/cttyhack /bin/sh
::shutdown:/bin/umount -a -r
`;

const RC = `/bin/busybox --install -s /bin
mount -t devtmpfs dev /dev
mount -t proc proc /proc
mount -t sysfs sys /sys
mkdir /dev/shm
for module in $(cat /etc/modules); do insmod /lib/modules/$module.ko; done
`;

/** Unpacks the modules into `root`, and gives their names in an order in which they can be loaded. */
function addModules(kernelRoot: string, root: string): string[] {
  const folder = join(kernelRoot, "usr/lib/modules");
  const files = readdirSync(folder, { recursive: true, encoding: "utf8" }).filter((file) => file.endsWith(".ko.xz"));
  const paths = new Map(files.map((file) => [basename(file, ".ko.xz").replaceAll("-", "_"), join(folder, file)]));
  const order: string[] = [];
  function add(name: string): void {
    const path = paths.get(name);
    // A module with no file is built into the kernel.
    if (!path || order.includes(name)) return;
    const target = join(root, "usr/lib/modules", `${name}.ko`);
    writeFileSync(`${target}.xz`, readFileSync(path));
    run("xz", ["--decompress", `${target}.xz`]);
    const needs = /\0depends=([^\0]*)/.exec(readFileSync(target, "latin1"))?.[1] ?? "";
    for (const needed of needs.split(",")) add(needed.replaceAll("-", "_"));
    order.push(name);
  }
  MODULES.forEach(add);
  return order;
}

/** Adds what the packages that were unpacked in `root` lack to be a system that boots. */
export function completeRoot(root: string, kernelRoot: string): void {
  for (const folder of "dev etc mnt proc root sys tmp usr/lib/modules usr/sbin".split(" "))
    mkdirSync(join(root, folder), { recursive: true });
  for (const folder of ["bin", "lib", "sbin"]) {
    if (!lstatSync(join(root, folder), { throwIfNoEntry: false })) symlinkSync(`usr/${folder}`, join(root, folder));
  }
  symlinkSync("usr/bin/busybox", join(root, "init"));
  writeFileSync(join(root, "etc/inittab"), INITTAB);
  writeFileSync(join(root, "etc/rc"), RC);
  writeFileSync(join(root, "etc/modules"), `${addModules(kernelRoot, root).join("\n")}\n`);
}

const padding = (length: number): Buffer => Buffer.alloc(-length & 3);

/** One member of a cpio archive in the "newc" format, owned by root and dated 1970. */
function member(inode: number, name: string, mode: number, content: Buffer): Buffer[] {
  const nameBytes = Buffer.from(`${name}\0`);
  const fields = [inode, mode, 0, 0, 1, 0, content.length, 0, 0, 0, 0, nameBytes.length, 0];
  const header = Buffer.from(`070701${fields.map((field) => field.toString(16).padStart(8, "0")).join("")}`);
  return [header, nameBytes, padding(header.length + nameBytes.length), content, padding(content.length)];
}

const UNWANTED = /^usr\/share\/(doc|man|info|lintian|locale)$/;

/** The same files always give the same archive. */
export function packRoot(root: string): Buffer {
  const members: Buffer[][] = [];
  function add(name: string): void {
    if (UNWANTED.test(name)) return;
    const path = join(root, name);
    const stats = lstatSync(path);
    const content = stats.isFile() ? readFileSync(path) : Buffer.from(stats.isSymbolicLink() ? readlinkSync(path) : "");
    members.push(member(members.length + 1, name, stats.mode, content));
    if (stats.isDirectory()) for (const child of readdirSync(path).sort()) add(`${name}/${child}`);
  }
  readdirSync(root).sort().forEach(add);
  return Buffer.concat([...members.flat(), ...member(0, "TRAILER!!!", 0, Buffer.alloc(0))]);
}
