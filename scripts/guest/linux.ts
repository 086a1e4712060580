// Builds a Linux guest from Debian's riscv64 kernel and BusyBox, and prints the command that boots it.

import { copyFileSync, mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { join, relative, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { completeRoot, packRoot } from "./linux-initrd.ts";
import { Packages } from "./linux-packages.ts";

const USAGE = `Usage: npm run guest:linux -- [--add PACKAGE]... [--out FOLDER] [--mirror URL]

  --add PACKAGE   also put this Debian package in the guest, with what it depends on
  --out FOLDER    where Image and initrd.cpio go (default: build/linux)
  --mirror URL    the Debian mirror (default: the one that the system's apt uses)`;

const DEFAULT_FOLDER = fileURLToPath(new URL("../../build/linux", import.meta.url));
const OPTIONS = {
  add: { type: "string", multiple: true },
  out: { type: "string" },
  mirror: { type: "string" },
  help: { type: "boolean" },
} as const;

/** Gives the size of the initrd. */
function build(folder: string, work: string, added: readonly string[], mirror?: string): number {
  const [kernelRoot, root] = [join(work, "kernel"), join(work, "root")];
  console.error("Reading Debian's list of packages");
  const packages = new Packages(join(work, "apt"), mirror);
  const kernel = packages.behind("linux-image-riscv64");
  const programs = ["busybox-static", ...(added.length > 0 ? packages.withDependencies(added) : [])];
  console.error(`Downloading ${[kernel, ...programs].join(", ")}`);
  packages.unpack([kernel], kernelRoot);
  packages.unpack(programs, root);

  const image = readdirSync(join(kernelRoot, "boot")).find((file) => file.startsWith("vmlinu"));
  if (!image) throw new Error(`${kernel} holds no kernel`);
  completeRoot(root, kernelRoot);
  const initrd = packRoot(root);
  copyFileSync(join(kernelRoot, "boot", image), join(folder, "Image"));
  writeFileSync(join(folder, "initrd.cpio"), initrd);
  return initrd.length;
}

function main(): void {
  const { add = [], out = DEFAULT_FOLDER, mirror, help } = parseArgs({ options: OPTIONS }).values;
  if (help) {
    console.log(USAGE);
    return;
  }
  const folder = resolve(out);
  mkdirSync(folder, { recursive: true });
  const work = mkdtempSync(join(folder, "work-"));
  try {
    // The kernel unpacks the initrd into at most half of RAM, while it still holds the archive.
    const megabytes = 2 ** Math.ceil(Math.log2(128 + (4 * build(folder, work, add, mirror)) / 2 ** 20));
    const shown = (file: string): string => {
      const path = relative("", join(folder, file));
      return /^[\w./-]+$/.test(path) ? path : `'${path.replaceAll("'", "'\\''")}'`;
    };
    console.error("Boot it with:");
    console.log(
      `npm start -- -nographic -m ${megabytes}M -smp 2 -kernel ${shown("Image")} -initrd ${shown("initrd.cpio")} -append console=ttyS0`,
    );
  } finally {
    rmSync(work, { recursive: true, force: true });
  }
}

try {
  main();
} catch (error) {
  const { code, path, message } = error as NodeJS.ErrnoException;
  const lacksTool = code === "ENOENT" && message.startsWith("spawn");
  console.error(`guest:linux: ${lacksTool ? `${path} is missing; this needs apt, dpkg and xz-utils` : message.trim()}`);
  process.exitCode = 2;
}
