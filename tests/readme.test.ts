// The README's script gives the output shown there, and the manual's links lead somewhere.

import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { ROOT, runCommand, scratch } from "./support/command.ts";

const readme = readFileSync(join(ROOT, "README.md"), "utf8");
const pages = readdirSync(join(ROOT, "docs"))
  .filter((file) => file.endsWith(".md"))
  .map((file) => `docs/${file}`);

test("the script prints what the README shows", async () => {
  const [, script, output] = /```ts\n(.*?)```\n\n```text\n(.*?)```/s.exec(readme);
  const { status, stdout, stderr } = await runCommand(["run", scratch("calls.ts", script)]);
  assert.is(status, 0, stderr);
  assert.fixture(stdout, output);
});

test("the README lists every page, and every link leads to a file", () => {
  assert.equal(
    pages.filter((page) => !readme.includes(`(${page})`)),
    [],
  );
  for (const page of ["README.md", ...pages]) {
    const prose = readFileSync(join(ROOT, page), "utf8").replace(/```.*?```|`[^`\n]*`/gs, "");
    for (const [, target] of prose.matchAll(/\]\((?!\w+:|#)([^)#]+)/g)) {
      assert.ok(existsSync(join(ROOT, dirname(page), target)), `${page} links to ${target}`);
    }
  }
});

test.run();
