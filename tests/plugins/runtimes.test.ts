// Each way in which a script can run away ends in a clear error, under every runtime.

import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { ROOT, RUNTIMES, runCommand, scratch } from "../support/command.ts";

const CASES = {
  "endless loop": ["\nfor (;;) {}", /more than 0.3 s .*--script-timeout/],
  "endless callback": ['on("trap", () => { for (;;) try { while (1); } catch {} }); await machine.exited();', /0.3 s/],
  "endless built-in": ['/(a+)+b/.test("a".repeat(80));', /more than 0.3 s/],
  recursion: ["const deeper = (n: number): number => deeper(n + 1) + 1;\ndeeper(0);", /stack overflow/],
  allocation: ["const kept = []; for (;;) kept.push(new Array(1000).fill(kept.length));", /out of memory.* 24 MB/],
  throw: ['type T = 1;\n\nthrow new Error("no good");', /^Error: no good\n +at .*throw\.ts:3\n +3 \| throw new/],
  rejection: [
    'async function main() { await 0; throw new Error("late"); }\nmain();',
    /^Error: late\n.*rejection\.ts:1/,
  ],
  "host file": [
    `await files.read(${JSON.stringify(join(ROOT, "package.json"))});`,
    /outside the folders given by --allow-read/,
  ],
};

for (const runtime of Object.keys(RUNTIMES)) {
  test(`runaway scripts end with status 1 and their cause, under ${runtime}`, async () => {
    const paths = Object.entries(CASES).map(([name, [text]]) => scratch(`${name}.ts`, text));
    const sound = scratch(
      "sound.ts",
      'const n = count("syscall"); await serial.expect("$ "); console.log(n.total() > 0);',
    );
    const { stdout, stderr } = await runCommand([...paths, sound], {
      runtime,
      main: join(ROOT, "tests/support/runaways.ts"),
    });
    assert.ok(stdout.startsWith("["), stderr);
    const results = JSON.parse(stdout);
    Object.entries(CASES).forEach(([name, [, expected]], index) => {
      assert.ok(
        results[index].status === 1 && expected.test(results[index].stderr),
        `${name}: ${results[index].stderr}`,
      );
    });
    assert.equal(results.at(-1), { status: 0, stdout: "true\n", stderr: "" });
  });
}

test.run();
