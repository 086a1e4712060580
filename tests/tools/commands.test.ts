import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { OPS } from "../../core/ir/ops.ts";
import { ROOT, runCommand, scratch } from "../support/command.ts";

const read = (path) => readFileSync(join(ROOT, path), "utf8");
const blocks = (page, language) =>
  [...read(page).matchAll(new RegExp(`^\`\`\`${language}\\n([^\`]+)`, "gm"))].map(([, text]) => text);

for (const session of ["docs/instructions.md", "docs/ir.md"].flatMap((page) => blocks(page, "console"))) {
  for (const example of session.split(/^\$ hartscope /m).slice(1)) {
    const [, line, output] = /(.*)\n([\s\S]*)/.exec(example);
    test(`the docs show what hartscope ${line} prints`, async () => {
      const args = line.match(/"[^"]*"|\S+/g).map((word) => word.replaceAll('"', ""));
      const { status, stdout, stderr } = await runCommand(args, { cwd: ROOT });
      assert.equal({ status, stdout, stderr }, { status: 0, stdout: output, stderr: "" });
    });
  }
}

test("the docs quote the example files, and name every op", () => {
  assert.ok(read("scripts/isa/dot8.idef").includes(blocks("docs/instructions.md", "c")[0]));
  assert.ok(read("docs/ir.md").includes(read("scripts/isa/sum.ir")));
  assert.equal(
    Object.keys(OPS).filter((name) => !read("docs/ir.md").includes(`\`${name}\``)),
    [],
  );
});

test("isa status gives each instruction its stage, from a file saved as UTF-16", async () => {
  const text = `\ufeff${blocks("docs/definitions.md", "c")[0]}
    wrong(Rd) [00000000000000000000 Rd 1111011] { Rd = 1; }
    test wrong() gives Rd = 2;
    broken(Rd) [10000000000000000000 Rd 1111011] { Rd = ; }`;
  const file = scratch("mixed.idef", Buffer.from(text.replaceAll("\n", "\r\n"), "utf16le"));
  const { status, stdout, stderr } = await runCommand(["isa", "status", file, "scripts/isa/packed.idef"], {
    cwd: ROOT,
  });
  assert.is(status, 2);
  assert.match(stderr, /mixed\.idef:\d+:\d+: expected an expression/);
  assert.match(stdout, /^broken +not-emitted/m);
  assert.match(stdout, /^wrong +compiled .*: Rd is 0x1, not 0x2/m);
  assert.is(stdout.match(/tests-passed/g).length, 8, stdout);
});

test("ir wasm prints SIMD, and ir run locates a fault", async () => {
  const wasm = await runCommand(["ir", "wasm", "-"], {
    input: "global i64 a\ndup_vec v, a, $0\nadd_vec w, v, v, $1\nextrh_vec_i64 a, w",
  });
  assert.match(wasm.stdout, /i8x16\.splat[\s\S]*i16x8\.add[\s\S]*i64x2\.extract_lane 1/);
  const endless = await runCommand(["ir", "run", "-"], { input: "set_label $a\nbr $a" });
  assert.is(endless.status, 1);
  assert.match(endless.stderr, /stdin:\d:1: the function is still running/);
});

test("--lockstep passes the demo guest", async () => {
  const { status, stdout, stderr } = await runCommand(["--lockstep"], { input: "pingpong 50\npoweroff\n" });
  assert.match(stdout, /^the tiers agree on \d{5,} instructions; the guest powered off/, stdout + stderr);
  assert.is(status, 0);
});

test.run();
