import { existsSync, openSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { ROOT, RUNTIMES, runCommand, scratch, startCommand } from "../support/command.ts";
import { bareGuest, CHATTERER, GREETER } from "./guests.ts";

const { version } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
const instructionsIn = (file) => JSON.parse(readFileSync(file, "utf8")).instructions;
const withFullDisk = existsSync("/dev/full") ? test : test.skip;

test("only hartscope-qemu gives its version as QEMU does", async () => {
  assert.is((await runCommand(["--version"])).stdout, `hartscope ${version}\n`);
  const { stdout } = await runCommand(["--version"], { main: join(ROOT, "repl/qemu.ts") });
  assert.is(stdout, `QEMU emulator version 7.2.0 (hartscope ${version})\n`);
});

/** The modules that a command loads on its main thread. */
async function modulesOf(args) {
  const spy = `import { registerHooks } from "node:module";
    registerHooks({ load(url, context, next) { console.error(url); return next(url, context); } });`;
  const env = {
    ...process.env,
    HARTSCOPE_SOURCES: "1",
    NODE_OPTIONS: `--import ${JSON.stringify(scratch("spy.mjs", spy))}`,
  };
  return (await runCommand(args, { env })).stderr;
}

test("the help, the version and a flag error load neither the machine nor Effect", async () => {
  for (const flag of ["-help", "--version", "-kernal"]) {
    const modules = await modulesOf([flag]);
    assert.match(modules, "/repl/options/table.ts");
    assert.not.match(modules, /\/core\/(?!(warm-up|cache-folder|workers|limits|modules)\.ts)|\/effect\//);
  }
});

test("-nographic loads neither the prompt, the sandbox, the GDB stub nor the tools", async () => {
  const modules = await modulesOf([...GREETER, "-nographic"]);
  assert.match(modules, "/core/machine.ts");
  assert.not.match(modules, /\/repl\/(prompt\/index|gdb|tools|campaign)|\/plugins\/|quickjs/);
});

for (const runtime of Object.keys(RUNTIMES)) {
  test(`${runtime}: stdout and the exit status are the guest's, and --stats counts its instructions`, async () => {
    const stats = scratch(`${runtime} stats.json`);
    const { status, stdout, stderr } = await runCommand([...GREETER, "-nographic", "--stats", stats], { runtime });
    assert.equal([status, stdout, stderr], [3, "hé\n", ""]);
    // Six in the boot ROM, ten to print and five to power off.
    assert.is(instructionsIn(stats), 6 + 10 + 5);
  });

  test(`${runtime}: a closed pipe ends the run quietly, with its report written`, async () => {
    const stats = scratch(`${runtime} closed.json`);
    const emulator = startCommand([...CHATTERER, "-nographic", "--stats", stats], { runtime });
    await emulator.expect("y\ny\n");
    emulator.child.stdout.destroy();
    const { status, stderr } = await emulator.finished;
    assert.equal([status, stderr], [141, ""]);
    assert.ok(instructionsIn(stats) > 0);
  });
}

test("input is kept until the guest is ready, and the guest runs on when it ends", async () => {
  const { status, stdout } = await runCommand(["-nographic"], { input: "sleep 200\necho héllo\npoweroff 42\n" });
  assert.is(status, 42);
  assert.match(stdout, /^h.*llo$/m);
});

test("Ctrl-A x quits with status 0", async () => {
  assert.is((await runCommand(["-nographic"], { input: "\x01x" })).status, 0);
});

test("input that the guest does not read is not taken without end", async () => {
  const emulator = startCommand([...CHATTERER, "-nographic"]);
  let isTaken = false;
  emulator.child.stdin.write(Buffer.alloc(32 << 20, "y"), (error) => (isTaken = !error));
  await emulator.expect(/^[y\n]{1000000}/);
  emulator.child.kill();
  await emulator.finished;
  assert.not.ok(isTaken);
});

for (const [signal, status] of Object.entries({ SIGINT: 130, SIGTERM: 143 })) {
  test(`${signal} ends the run with its report written, even when nobody reads the output`, async () => {
    const stats = scratch(`${signal}.json`);
    const emulator = startCommand([...CHATTERER, "-nographic", "--stats", stats]);
    await emulator.expect("y\n");
    emulator.child.stdout.pause();
    emulator.child.on("exit", () => emulator.child.stdout.resume()).kill(signal);
    const result = await emulator.finished;
    assert.equal([result.status, result.stderr], [status, `hartscope: ended by ${signal}\n`]);
    assert.ok(instructionsIn(stats) > 0);
  });
}

test("--timeout gives status 124", async () => {
  const { status, stderr } = await runCommand(["-nographic", "--timeout", "1.5"]);
  assert.equal([status, stderr], [124, "hartscope: the --timeout of 1.5 s passed\n"]);
});

withFullDisk("a full disk under any output ends the run with status 1", async () => {
  const results = await Promise.all([
    runCommand([...GREETER, "-nographic"], { stdio: ["pipe", openSync("/dev/full", "w"), "pipe"] }),
    runCommand([...CHATTERER, "-nographic", "-serial", "file:/dev/full"]),
    runCommand([...GREETER, "-nographic", "--stats", "/dev/full"]),
  ]);
  for (const { status, stderr } of results) {
    assert.match(stderr, /^hartscope: cannot write .*the disk is full.*\n$/);
    assert.is(status, 1);
  }
});

withFullDisk("a report that cannot be written is told of, even when a signal ended the run", async () => {
  const emulator = startCommand([...CHATTERER, "-nographic", "--stats", "/dev/full"]);
  await emulator.expect("y\n");
  emulator.child.kill("SIGTERM");
  const { status, stderr } = await emulator.finished;
  assert.match(stderr, "cannot write /dev/full: the disk is full; ");
  assert.is(status, 143);
});

test("the death of the translator's thread ends the run with status 1, and the report is written", async () => {
  const killer = `import { isMainThread } from "node:worker_threads";
    if (!isMainThread && process.argv[1].includes("translator-worker")) {
      WebAssembly.Module = function () { process.exit(9); };
    }`;
  const env = {
    ...process.env,
    HARTSCOPE_SOURCES: "1",
    NODE_OPTIONS: `--import ${JSON.stringify(scratch("no-translator.mjs", killer))}`,
  };
  const stats = scratch("untranslated.json");
  const { status, stderr } = await runCommand([...CHATTERER, "-display", "none", "--stats", stats], { env });
  assert.match(stderr, /^hartscope: .*translator.* failed: it ended unexpectedly\n$/);
  assert.is(status, 1);
  assert.type(instructionsIn(stats), "number");
});

test("the death of a hart's thread ends the run with status 1, and the report is written", async () => {
  const killer = `import { isMainThread } from "node:worker_threads";
    if (!isMainThread && process.argv[1].includes("hart-worker")) setTimeout(() => process.exit(9), 4000);`;
  const env = {
    ...process.env,
    HARTSCOPE_SOURCES: "1",
    NODE_OPTIONS: `--import ${JSON.stringify(scratch("killer.mjs", killer))}`,
  };
  const stats = scratch("dead.json");
  const { status, stderr } = await runCommand(["-nographic", "--stats", stats], { env });
  assert.equal([status, stderr], [1, "hartscope: the thread of hart 0 failed: it ended unexpectedly\n"]);
  assert.ok(instructionsIn(stats) > 0);
});

test("a recorded run replays with no input", async () => {
  const [recording, options] = [scratch("run.rec"), ["-nographic", "-smp", "2"]];
  const first = await runCommand([...options, "--seed", "3", "--record", recording], { input: "race\npoweroff 4\n" });
  assert.match(first.stdout, "race: balance");
  assert.equal(await runCommand([...options, "--replay", recording]), { ...first, status: 4 });
});

test("dumpdtb writes the device tree and runs nothing", async () => {
  const file = scratch("virt.dtb");
  const { status, stdout } = await runCommand([...GREETER, "-M", `virt,dumpdtb=${file}`]);
  assert.equal([status, stdout, readFileSync(file).readUInt32BE()], [0, "", 0xd00dfeed]);
});

test("--isa reads definitions saved as UTF-16 with CRLF, from a path with spaces", async () => {
  const definition = "\ufeff// Größe\r\nanswer(Rd) [0000000 00000 00000 000 Rd 0001011] {\r\n  Rd = 0x2a3333;\r\n}\r\n";
  const guest = bareGuest("answer.bin", ".word 0x28b; li t1, 0x100000; sw t0, 0(t1); idle: j idle");
  const file = scratch("my isa/answer.idef", Buffer.from(definition, "utf16le"));
  assert.is((await runCommand([...guest, "-nographic", "--isa", file])).status, 42);
});

test.run();
