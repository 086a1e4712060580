// Runs the bare-metal cross compiler, for the demo guest and the benchmark's workloads.

import { spawnSync } from "node:child_process";

const COMPILER = "riscv64-unknown-elf-gcc";

/** Flags for code that has no C library and is linked at the start of RAM. */
export const FREESTANDING = ["-mcmodel=medany", "-ffreestanding", "-nostdlib", "-Wall", "-Wextra", "-Werror"];

export function crossCompile(args: readonly string[], cwd: string): void {
  const { error, status, stderr } = spawnSync(COMPILER, args, { cwd, encoding: "utf8" });
  if (error) throw new Error(`cannot run ${COMPILER}; on Debian, install gcc-riscv64-unknown-elf`);
  if (status !== 0) throw new Error(`${COMPILER} failed:\n${stderr.trimEnd()}`);
}
