// Installs the package outside the checkout, as a user would, and runs it under each runtime.

import { execFileSync, spawnSync } from "node:child_process";
import { cpSync, existsSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { delimiter, dirname, join, relative } from "node:path";
import { pathToFileURL } from "node:url";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { ROOT, RUNTIMES, scratch } from "../support/command.ts";

// Without the checkout's own tools on the path, `node` is the machine's, which may be as old as Node 20.
const PATH = process.env.PATH.split(delimiter)
  .filter((folder) => !folder.includes("node_modules"))
  .join(delimiter);
const env = {
  ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !/^npm_(?!config_)/.test(name))),
  PATH,
};
const npm = (cwd, ...args) => execFileSync("npm", args, { cwd, env, encoding: "utf8", stdio: "pipe" });

const SCRIPT = `
const jumps = count("jump", { by: ["kind"] });
const output: string = await serial.command("echo hello");
console.log(output.trim(), jumps.total() > 0);`;

function install(name, source, ...flags) {
  const project = dirname(scratch(`${name}/package.json`, '{ "type": "module" }'));
  scratch(`${name}/my script.ts`, SCRIPT);
  npm(project, "install", source, ...flags);
  return project;
}

function run(project, [program, ...first], file, args, input = "") {
  const { status, stdout, stderr } = spawnSync(program, [...first, file, ...args], {
    cwd: project,
    env,
    input,
    encoding: "utf8",
    timeout: 120_000,
  });
  assert.is(status, 0, stderr);
  return stdout + stderr;
}

function tryCommands(project, runtime) {
  const main = "node_modules/hartscope/dist/repl/main.js";
  assert.match(run(project, runtime, main, ["run", "my script.ts"]), "hello true");
  const output = run(project, runtime, main, ["-nographic", "--plugin", "insnmix"], "rows\npoweroff\n");
  assert.match(output, "rows: sum 16711680");
  assert.match(output, /\baddi\b/);
}

const RUNNERS = { "the machine's node": ["node"], ...RUNTIMES };
let packed = "";

test.before(() => {
  const folder = dirname(scratch("pack/empty", ""));
  // Packing builds dist/ again, which the tests beside this one are using.
  const copy = scratch("checkout");
  cpSync(ROOT, copy, {
    recursive: true,
    filter: (path) => !/^(node_modules|dist|build|\.git)$/.test(relative(ROOT, path)),
  });
  symlinkSync(join(ROOT, "node_modules"), join(copy, "node_modules"));
  npm(copy, "pack", "--pack-destination", folder);
  const tarball = readdirSync(folder).find((file) => file.endsWith(".tgz"));
  // No install script runs, so no compiler can be needed.
  packed = install("from tarball", join(folder, tarball), "--ignore-scripts");
});

for (const [name, runtime] of Object.entries(RUNNERS)) {
  test(`the tarball runs the demo guest, a script and a plugin under ${name}`, () => tryCommands(packed, runtime));
}

test("the tarball gives both commands, and brings no second runtime", () => {
  assert.match(run(packed, ["node"], "node_modules/.bin/hartscope-qemu", ["--version"]), /^QEMU emulator version/);
  assert.match(npm(packed, "exec", "--no", "--", "hartscope", "--version"), /^hartscope \d/);
  for (const name of ["node", "deno", "bun"]) assert.not(existsSync(join(packed, "node_modules", name)), name);
});

test("a program imports the machine, with its types", () => {
  const program = `import { openMachine } from "hartscope";
    const machine = await openMachine();
    console.log(await machine.serial.command("echo imported"));
    await machine.close();`;
  assert.match(run(packed, ["node"], scratch("from tarball/program.js", program), []), "imported");
  const wrong = scratch("from tarball/typed.ts", `${program}\nmachine.serial.send(1);`);
  const flags = ["--noEmit", "--strict", "--skipLibCheck", "--module", "nodenext", wrong];
  const { stdout } = spawnSync(join(ROOT, "node_modules/.bin/tsc"), flags, { cwd: packed, encoding: "utf8" });
  assert.match(stdout, /^typed\.ts\(5,\d+\): error TS2345[^\n]*\n$/);
});

test("the library page's examples run", () => {
  symlinkSync(join(ROOT, "node_modules/uvu"), join(packed, "node_modules/uvu"));
  const page = readFileSync(join(ROOT, "docs/library.md"), "utf8");
  const [kernelTest, board] = [...page.matchAll(/```ts\n(\/\/ (\S+).*?)```/gs)].map(([, text, name]) =>
    run(packed, RUNTIMES.node, scratch(`from tarball/${name}`, text), []),
  );
  assert.match(kernelTest, /Passed: +1/);
  assert.is(board, "a0 = 42\n");
});

test("Deno runs it with the permissions that the manual names", () => {
  const [, flags] = /^deno run (--allow.*) node_modules/m.exec(readFileSync(join(ROOT, "docs/install.md"), "utf8"));
  tryCommands(packed, [RUNTIMES.deno[0], "run", "--no-prompt", ...flags.split(" ")]);
});

test("an install from a git URL builds itself", () => {
  tryCommands(install("from git", `git+${pathToFileURL(ROOT).href}`), ["node"]);
});

test.run();
