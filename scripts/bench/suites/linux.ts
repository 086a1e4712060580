// BusyBox's tools on Debian's kernel, beside QEMU. The host works out what each should print.

import { createHash } from "node:crypto";
import type { Context } from "../context.ts";
import { findLinux, given, linuxCommand, spawnLoop, withGuest } from "../guests.ts";
import { besideQemu, requireOutput, type Suite, timed } from "../suite.ts";

interface Job {
  readonly name: string;
  readonly description: string;
  /** Only `work` is timed. */
  readonly prepare?: string;
  readonly work: string;
  readonly check?: string;
  /** In the output of `check`, or else of `work`. */
  expected(): string;
}

const sha256 = (data: string | Uint8Array): string => createHash("sha256").update(data).digest("hex");
const numberLines = (count: number): string[] => Array.from({ length: count }, (_, index) => `${index + 1}\n`);
const thousands = (count: number): string => count.toLocaleString("en-US");

function jobs({ size }: Context): Job[] {
  const [zipped, sorted, mebibytes] = [size(400_000, 1000), size(100_000, 1000), size(24)];
  const [spawns, bytes] = [size(500, 5), size(250_000, 500)];
  return [
    {
      name: "compress",
      description: `gzip of ${thousands(zipped)} lines`,
      prepare: `seq ${zipped} > /tmp/in`,
      work: "gzip < /tmp/in > /tmp/out",
      check: "gunzip < /tmp/out | sha256sum",
      expected: () => sha256(numberLines(zipped).join("")),
    },
    {
      name: "hash",
      description: `SHA-256 of ${mebibytes} MiB`,
      prepare: `dd if=/dev/zero of=/tmp/in bs=1M count=${mebibytes}`,
      work: "sha256sum /tmp/in",
      expected: () => sha256(new Uint8Array(mebibytes * 2 ** 20)),
    },
    {
      name: "sort",
      description: `${thousands(sorted)} lines`,
      prepare: `seq ${sorted} > /tmp/in`,
      work: "sort -r /tmp/in > /tmp/out",
      check: "sha256sum /tmp/out",
      expected: () => sha256(numberLines(sorted).sort().reverse().join("")),
    },
    {
      name: "spawn",
      description: `${thousands(spawns)} processes`,
      work: spawnLoop(spawns),
      expected: () => `spawned ${spawns}.`,
    },
    {
      name: "syscalls",
      description: `${thousands(2 * bytes)} reads and writes`,
      work: `dd if=/dev/zero of=/dev/null bs=1 count=${bytes}`,
      expected: () => `${bytes}+0 records out`,
    },
  ];
}

export const linux: Suite = {
  name: "linux",
  title: "Linux, after the boot",
  repeat: 2,
  ratio: "speed",
  hasMean: true,
  rows: (context) =>
    given(findLinux(context), (guest) =>
      jobs(context).map(({ name, description, prepare, work, check, expected }) => ({
        name,
        description,
        unit: "s",
        cases: besideQemu(context, (emulator) =>
          withGuest(emulator, guest, [], async (shell) => {
            if (prepare) await linuxCommand(shell, prepare);
            let output = "";
            const sample = await timed(async () => {
              output = await linuxCommand(shell, work);
            });
            requireOutput(check ? await linuxCommand(shell, check) : output, expected());
            return sample;
          }),
        ),
      })),
    ),
};
