import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { optimize } from "../../core/ir/optimize.ts";
import { printWasm } from "../../core/tools/wasm-text.ts";
import { emitForWorkbench } from "../../core/tools/workbench.ts";
import { ROOT, runCommand, scratch } from "../support/command.ts";
import { randomFunction, seeded } from "../support/random-ir.ts";

const elf = scratch("demo.elf");
const MACHINE = ["-bios", "none", "-kernel", elf, "--isa", "scripts/isa/dot8.idef", "--isa", "scripts/isa/packed.idef"];

test.before(() => {
  const tutorial = readFileSync(join(ROOT, "docs/instructions.md"), "utf8").replaceAll("\\\n", "");
  const [compiler, ...args] = /^riscv64-unknown-elf-gcc .*/m.exec(tutorial)[0].split(/ +/);
  execFileSync(
    compiler,
    args.map((arg) => (arg === "demo.elf" ? elf : arg)),
    { cwd: ROOT },
  );
});

for (const tier of ["interp", "wasm"]) {
  test(`${tier}: the tutorial's C program uses dot8 and a packed instruction, and execlog shows them`, async () => {
    const { status, stdout, stderr } = await runCommand(
      ["-nographic", ...MACHINE, "--tier", tier, "--plugin", "execlog"],
      { cwd: ROOT },
    );
    assert.equal([status, stdout], [0, "dot8: ok\npaddus.b: ok\n"], stderr.slice(-500));
    assert.match(stderr, /dot8 \w+, \w+, \w+/);
    assert.match(stderr, /paddus\.b \w+, \w+, \w+/);
  });
}

test("the prompt's .dis shows a user's instruction", async () => {
  const { stdout, stderr } = await runCommand(MACHINE, { cwd: ROOT, input: ".dis run 100\n" });
  assert.match(stdout + stderr, /dot8 +\w+, \w+, \w+/);
});

test("wat2wasm accepts the printed Wasm", () => {
  for (let seed = 0; seed < 40; seed++) {
    const { code } = emitForWorkbench(optimize(randomFunction(seeded(seed)).fn));
    const imports = code.references.map(({ callee: { name, params, result } }) => {
      return `(import "machine" "${name}" (func $${name} (param ${params.join(" ")}) (result ${result ?? ""})))`;
    });
    const text = printWasm("main", code);
    // Older releases of wabt know relaxed SIMD by other names.
    if (text.includes("relaxed")) continue;
    const file = scratch("main.wat", `(module ${imports.join("\n")} (memory 1 1 shared)\n${text})`);
    assert.not.throws(
      () => execFileSync("wat2wasm", ["--enable-threads", file, "-o", scratch("main.wasm")]),
      `seed ${seed}`,
    );
  }
});

test.run();
