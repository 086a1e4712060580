// Line tables against GDB, and backtraces against a shadow stack, on what GCC really makes.

import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { parseElf } from "../../../core/board/elf.ts";
import { LineTable } from "../../../core/debug/lines.ts";
import { openMachine } from "../../../core/index.ts";
import { scratch } from "../../support/command.ts";
import { PATIENCE } from "../../support/machines.ts";
import { compareWithShadowStack } from "../../support/shadow-stack.ts";

const SOURCE = `
#define APART __attribute__((noipa))
volatile long sink;
APART long leaf(long x) { return x * 3 + sink; }
APART long early(long n) {
  if (n == 0) return 1;
  return leaf(early(n - 1)) + n;
}
APART long large(long n) {
  volatile long cells[3000];
  cells[n] = n;
  return leaf(cells[n]) + 1;
}
APART long variable(long n) {
  volatile char *cells = __builtin_alloca(n);
  cells[0] = 1;
  return leaf(cells[0]) + 1;
}
APART long choose(long n) {
  switch (n) {
    case 0: return early(2) + 1;
    case 1: return large(5) * 7;
    case 2: return variable(40) - 3;
    case 3: return 9;
    case 4: return leaf(n);
    case 5: sink = leaf(2); return leaf(3) ^ 5;
  }
  return 0;
}
APART void work(void) {
  for (long n = 0; n < 7; n++) sink = choose(n);
}
asm(".globl _start\\n_start: li sp, 0x80100000\\n call work\\n 1: j 1b");
`;

function build(name, ...flags) {
  const output = scratch(name);
  const bare = ["-march=rv64imac", "-mabi=lp64", "-mcmodel=medany", "-nostdlib", "-Wl,-N,-Ttext=0x80000000,--no-relax"];
  execFileSync("riscv64-unknown-elf-gcc", [...bare, ...flags, scratch("work.c", SOURCE), "-o", output], {
    stdio: "pipe",
  });
  return output;
}

for (const flags of ["-gdwarf-2", "-gdwarf-3", "-gdwarf-4", "-gdwarf-5", "-gdwarf-5 -gz"]) {
  test(`with ${flags}, every address has the line that GDB gives`, () => {
    const file = build("lines.elf", "-O1", ...flags.split(" "));
    const elf = parseElf(readFileSync(file), file);
    const table = new LineTable(elf.sections);
    const addresses = elf.symbols
      .filter(({ isFunction }) => isFunction)
      .flatMap(({ address, size }) => Array.from({ length: size / 2 }, (_, index) => address + BigInt(2 * index)));
    const questions = scratch("lines.gdb", addresses.map((address) => `info line *${address}`).join("\n"));
    const theirs = execFileSync("gdb-multiarch", ["-nx", "-batch", "-x", questions, file], { encoding: "utf8" });
    const ours = addresses
      .map((address) => table.lineAt(address))
      .map(({ file, line }) => `${file.split("/").at(-1)}:${line}`);
    assert.ok(ours.length > 100);
    assert.equal(
      ours,
      [...theirs.matchAll(/^Line (\d+) of ".*?([^/"]+)"/gm)].map(([, line, name]) => `${name}:${line}`),
    );
  });
}

for (const flags of ["-O0", "-O2 -fno-omit-frame-pointer", "-O2 -fomit-frame-pointer", "-Os -fomit-frame-pointer"]) {
  test(`with ${flags}, the backtrace is right at every instruction`, async () => {
    const machine = await openMachine({ kernel: build("frames.elf", ...flags.split(" ")), bios: "none" });
    try {
      await machine.runUntil(machine.symbols.find("work").address, PATIENCE);
      const { steps, deepest, wrong } = await compareWithShadowStack(machine, [machine.inspector], 2000);
      assert.ok(steps > 200 && steps < 2000 && deepest >= 5, `${steps} steps, ${deepest} deep`);
      assert.equal(wrong, [[]]);
    } finally {
      await machine.close();
    }
  });
}

test.run();
