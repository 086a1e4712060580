// The guests: the flags that boot each, how its shell announces itself, and the commands that rows share.

import { copyFileSync, existsSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import type { Stats } from "../../core/index.ts";
import { crossCompile, FREESTANDING } from "../guest/toolchain.ts";
import { type Context, once, scratchPath } from "./context.ts";
import { type Emulator, ROOT } from "./emulators.ts";
import { type Session, withSession } from "./session.ts";
import { requireOutput, type Sample, timed } from "./suite.ts";

export interface Guest {
  /** Flags that QEMU and hartscope both take. `disk` is a path for a copy of the guest's disk. */
  flags(disk: string): string[];
  readonly prompt: RegExp;
}

/** A guest, or why there is none. */
export type Optional = Guest | string;

const DOLLAR_PROMPT = /\$ /;
export const bareMetal = (kernel: string): string[] => ["-machine", "virt", "-bios", "none", "-kernel", kernel];

/** Boots to the guest's prompt under `-nographic`, and then hands over. */
export async function withGuest<T>(
  emulator: Emulator,
  guest: Guest,
  moreFlags: readonly string[],
  use: (session: Session) => Promise<T>,
): Promise<T> {
  const disk = scratchPath("disk.img");
  try {
    return await withSession(emulator, ["-nographic", ...guest.flags(disk), ...moreFlags], async (session) => {
      await session.expect(guest.prompt);
      return use(session);
    });
  } finally {
    rmSync(disk, { force: true });
  }
}

/** The same with `--stats`, which slows generated code a little. The counts include the boot. */
export function withStats<T>(
  emulator: Emulator,
  guest: Guest,
  moreFlags: readonly string[],
  use: (session: Session) => Promise<T>,
): Promise<[T, Stats]> {
  const file = scratchPath("stats.json");
  return withGuest(emulator, guest, [...moreFlags, "--stats", file], async (session) => {
    const result = await use(session);
    await session.quit();
    return [result, JSON.parse(readFileSync(file, "utf8"))];
  });
}

/** Times a command at a `$ ` prompt, and checks what it prints. */
export function timeCommand(session: Session, line: string, expected: string | RegExp): Promise<Sample> {
  return timed(async () => requireOutput(await session.command(line), expected));
}

export const DEMO: Guest = {
  flags: () => [...bareMetal(join(ROOT, "guest/demo.elf")), "-m", "16M"],
  prompt: DOLLAR_PROMPT,
};

const WORKLOAD_FOLDER = join(ROOT, "scripts/bench/workloads");

const buildWorkloads = once(() => {
  const image = scratchPath("workloads.elf");
  const sources = readdirSync(WORKLOAD_FOLDER).filter((file) => file.endsWith(".c"));
  // With no contraction, the floating-point results are the same from every compiler.
  const floats = ["-ffp-contract=off", "-fno-math-errno"];
  const flags = ["-march=rv64gc", "-mabi=lp64d", "-O2", "-fno-tree-loop-distribute-patterns", ...floats];
  crossCompile([...flags, ...FREESTANDING, "-T", "link.ld", ...sources.sort(), "-o", image], WORKLOAD_FOLDER);
  return image;
});

export const WORKLOADS: Guest = { flags: () => [...bareMetal(buildWorkloads()), "-m", "16M"], prompt: DOLLAR_PROMPT };

/** What QEMU prints for each workload, for any number of rounds. `dot8` must agree with `dot8-in-c`. */
export const CHECKSUMS = {
  sort: "6fb440713b40f291",
  hash: "4b2a80719c9ff9c1",
  bytecode: "00000000000175dc",
  nbody: "de5c713397c1bb34",
  matrix: "9741cd7fdfeee9ff",
  mul: "2ff054f6be325750",
  "dot8-in-c": "0000001e639307b8",
  dot8: "0000001e639307b8",
} as const;

export type Workload = keyof typeof CHECKSUMS;

export function timeWorkload(session: Session, name: Workload, rounds: number): Promise<Sample> {
  return timeCommand(session, `${name} ${rounds}`, CHECKSUMS[name]);
}

/** Seconds from launch to exit. */
export function timeWholeRun(
  emulator: Emulator,
  name: Workload,
  rounds: number,
  flags: string[] = [],
): Promise<Sample> {
  return withGuest(emulator, WORKLOADS, flags, async (session) => {
    await timeWorkload(session, name, rounds);
    session.send("poweroff\n");
    await session.finished();
    return { value: session.secondsSinceLaunch };
  });
}

/** In QEMU's lists, a comma is written twice. */
const escapeCommas = (path: string): string => path.replaceAll(",", ",,");

export function findXv6({ images }: Context, folder = "xv6"): Optional {
  const [kernel, fileSystem] = ["kernel", "fs.img"].map((file) => join(images ?? "", folder, file));
  if (!images || ![kernel, fileSystem].every(existsSync)) {
    return `Rows on ${folder} need --images DIR, with ${folder}/kernel and ${folder}/fs.img in it`;
  }
  return {
    prompt: DOLLAR_PROMPT,
    flags(disk) {
      copyFileSync(fileSystem, disk);
      const drive = ["-drive", `file=${escapeCommas(disk)},if=none,format=raw,id=x0`];
      const device = ["-device", "virtio-blk-device,drive=x0,bus=virtio-mmio-bus.0"];
      return [...bareMetal(kernel), "-m", "128M", "-global", "virtio-mmio.force-legacy=false", ...drive, ...device];
    },
  };
}

/** The tests of xv6's `usertests` that the QASID paper measures. */
export function paperTests({ isQuick }: Context): string[] {
  if (isQuick) return ["twochildren"];
  return ["bigdir", "manywrites", "concreate", "createdelete", "reparent2", "twochildren", "sbrkfail", "execout"];
}

/** Times the test alone, as the paper does, and not the count of free pages before and after it. */
export async function timeXv6Test(session: Session, name: string): Promise<Sample> {
  session.send(`usertests ${name}\n`);
  await session.expect(new RegExp(`test ${name}: `));
  return timed(async () => requireOutput(await session.expect(/(OK|FAILED)\n/), "OK\n"));
}

export function findLinux({ linux }: Context): Optional {
  const [kernel, initrd] = ["Image", "initrd.cpio"].map((file) => join(linux, file));
  if (![kernel, initrd].every(existsSync)) return "Rows on Linux need npm run guest:linux first, or --linux DIR";
  return {
    flags: () => ["-machine", "virt", "-m", "256M", "-kernel", kernel, "-initrd", initrd, "-append", "console=ttyS0"],
    prompt: /[~/] # /,
  };
}

/** Runs a line in Linux's shell, which must succeed. Gives its output. */
export async function linuxCommand(session: Session, line: string): Promise<string> {
  session.send(`${line}; echo "status $?."\n`);
  const text = await session.expect(/status \d+\.\n.*# /);
  requireOutput(text, "status 0.");
  return text;
}

export const spawnLoop = (count: number): string =>
  `i=0; while [ $i -lt ${count} ] && /bin/true; do i=$((i+1)); done; echo "spawned $i."`;

/** The rows that need a guest, or the reason why it is missing. */
export function given<T>(guest: Optional, rows: (guest: Guest) => T[]): (T | string)[] {
  return typeof guest === "string" ? [guest] : rows(guest);
}
