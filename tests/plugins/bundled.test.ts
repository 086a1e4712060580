// The bundled plugins, the example scripts and the docs' examples, on the demo guest.

import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { bundledPlugins, parsePluginSpec } from "../../plugins/index.ts";
import { ROOT, scratch } from "../support/command.ts";
import { closeDemo, runOnDemo, withPlugins } from "../support/scripts.ts";

const REPORTS = {
  jumps: /cross-page +call +\d+/,
  "jumps,format=dot": /"pin_main" -> "check_pin" \[label="1"\]/,
  "jumps,format=trace,in=check_pin":
    /^0 U in-page +branch [\s\S]*0 U indirect +return check_pin\+0x\w+ -> pin_main\+0x\w+\n$/,
  tbcache: /H0 +\d+[\s\S]*[1-9]\d* TLB misses/,
  "cache,priv=U,l2=1M": /l1d +sum_columns +655\d\d/,
  "faults,at=check_pin,flip=a0,bit=3": /struck once/,
  "profile,priv=U": /sum_columns +26\d{4} +49\.\d%/,
  "profile,format=svg": /^<svg [\s\S]*<title>sum_columns: [\s\S]*<\/svg>\n$/,
  calls: /"name":"check_pin","ts":\d+,"dur":\d+}[\s\S]*\]\n$/,
  "execlog,format=spike,limit=1": /^core {3}0: 3 0x0000000000001000 \(0x00000297\) x5 {2}0x0000000000001000\n$/,
  strace: /write\("access granted\\n", 15\) = 15/,
  "traps,format=trace": /0 U->S user-ecall at sys_exit/,
  mmio: /uart +0x10000000 +write +console_put/,
  "insnmix,in=sum_columns": /lw +655\d\d/,
  coverage: /grant_access +[1-9][\s\S]*Never entered:.* deny_access/,
};

test("every bundled plugin reports what the guest did", async () => {
  const reports = Object.entries(REPORTS).map(([spec, expected], index) => ({
    spec,
    expected,
    out: scratch(`${index}`),
  }));
  const specs = reports.map(({ spec, out }) => `${spec},out=${out}`);
  const { guest, stderr } = await withPlugins(specs, ["pin 1234", "columns"]);
  assert.equal([guest.split("\n")[0], stderr], ["access granted", ""]);
  for (const { spec, expected, out } of reports) {
    const text = readFileSync(out, "utf8");
    assert.ok(expected.test(text), `${spec}:\n${text.slice(0, 1500)}`);
    if (spec === "calls") assert.ok(JSON.parse(text).length > 100);
  }
  const tested = [...new Set(specs.map((spec) => parsePluginSpec(spec).name))];
  assert.equal(
    bundledPlugins().map(({ name }) => name),
    tested.sort(),
  );
});

test("a wrong plugin or option is refused with the nearest right one", async () => {
  const refusal = (spec) => withPlugins([spec], []).then(JSON.stringify, ({ message }) => message);
  assert.match(await refusal("jump"), "did you mean 'jumps'");
  assert.match(await refusal("jumps,fromat=dot"), "did you mean 'format'");
});

const SCRIPTS = {
  "check-commands": /ok {2}ls/,
  "fail-allocation": /Failing allocation 10: kalloc <- [\s\S]*out of memory\nThe guest survived/,
  "compare-cache": /rows .* [1-9]\.\d% .*\ncolumns .* [45]\d\.\d% +sum_columns/,
};

for (const [name, expected] of Object.entries(SCRIPTS)) {
  test(`the example ${name} works`, async () => {
    const { status, stdout, stderr } = await runOnDemo(join(ROOT, `scripts/${name}.ts`));
    assert.ok(status === 0 && expected.test(stdout), stdout + stderr);
  });
}

test("the example grade-usertests reads a transcript, and fails unless all pass", async () => {
  const grader = readFileSync(join(ROOT, "scripts/grade-usertests.ts"), "utf8");
  const grade = (...lines) =>
    runOnDemo(
      scratch(
        "grade.ts",
        `const said = ${JSON.stringify(lines)}; serial.send = () => {}; serial.expect = async () => said.shift();${grader}`,
      ),
    );
  const passed = await grade("$ ", "test one: OK\n", "test two: noise\nOK\n", "ALL TESTS PASSED\n");
  assert.ok(passed.status === 0 && passed.stdout.includes("2 of 2 passed"), passed.stdout + passed.stderr);
  const failed = await grade("$ ", "test one: open failed\n", "FAILED\n", "SOME TESTS FAILED\n");
  assert.ok(failed.status === 1 && failed.stdout.includes("0 of 1 passed"), failed.stdout + failed.stderr);
});

for (const page of ["tutorial", "scripting"]) {
  test(`the examples in docs/${page}.md run, and print the words that it shows`, async () => {
    const text = readFileSync(join(ROOT, `docs/${page}.md`), "utf8");
    const examples = [...text.matchAll(/```ts\n([\s\S]*?)```(?:\n\n```text\n([\s\S]*?)```)?/g)];
    assert.ok(examples.length >= 2);
    // Addresses and counts change with the guest's build.
    const words = (output) =>
      output
        .replace(/\b(0x[\da-f]+|\d+)\b/g, "N")
        .replace(/\s+/g, " ")
        .trim();
    for (const [, code, shown = ""] of examples) {
      const path = scratch("example.ts", code);
      const isPlugin = !code.includes("await");
      const { status = 0, stdout, stderr } = isPlugin ? await withPlugins([path], ["pin 1234"]) : await runOnDemo(path);
      const printed = stdout + stderr;
      assert.ok(status === 0 && !printed.includes("Error") && words(printed).includes(words(shown)), code + printed);
    }
  });
}

test.after(closeDemo);
test.run();
