// A checkout runs its bundle only while that was built from the sources as they are.

import { rmSync, statSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { isBuildFresh } from "../repl/build.ts";
import { RUNTIMES, runCommand, scratch } from "./support/command.ts";

const SOURCES = [
  "core/tb/heat.idef",
  "core/index.ts",
  "plugins/a.ts",
  "repl/a.ts",
  "guest/demo.elf",
  "scripts/dev/a.mjs",
];

/** Gives the folder once the file system's clock, which may be coarse, has passed the build's. */
async function builtCheckout(name) {
  for (const file of [...SOURCES, "package.json", "package-lock.json"]) scratch(`${name}/${file}`, "");
  const began = statSync(scratch(`${name}/dist/package.json`, "")).mtimeMs;
  while (statSync(scratch(`${name}/dist/bundle/start.js`, "whole")).ctimeMs <= began) await sleep(5);
  assert.ok(isBuildFresh(scratch(name)));
  return scratch(name);
}

const CHANGES = {
  "an edit": (root) => writeFileSync(join(root, "core/tb/heat.idef"), "new"),
  "an edit that keeps an old time": (root) => {
    writeFileSync(join(root, "core/index.ts"), "new");
    utimesSync(join(root, "core/index.ts"), 1, 1);
  },
  "a removed source": (root) => rmSync(join(root, "repl/a.ts")),
  "other dependencies": (root) => writeFileSync(join(root, "package-lock.json"), "{}"),
  "a build that did not finish": (root) => rmSync(join(root, "dist/bundle/start.js")),
};

for (const [name, change] of Object.entries(CHANGES)) {
  test(`${name} outdates the bundle`, async () => {
    const root = await builtCheckout(name);
    change(root);
    assert.not(isBuildFresh(root));
  });
}

for (const runtime of Object.keys(RUNTIMES)) {
  test(`the sources run a script under ${runtime} with no bundle`, async () => {
    const script = scratch("echo.ts", 'console.log(await serial.command("echo sources"));');
    const env = { ...process.env, HARTSCOPE_SOURCES: "1" };
    const { status, stdout, stderr } = await runCommand(["run", script], { runtime, env });
    assert.equal([status, stdout.trim()], [0, "sources"], stderr);
  });
}

test.run();
