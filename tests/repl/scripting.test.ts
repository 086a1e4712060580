import { readFileSync } from "node:fs";
import { dirname } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { runCommand, scratch, startCommand } from "../support/command.ts";
import { connectGdb, startDebugged } from "../support/gdb-client.ts";
import { GREETER } from "./guests.ts";

const storeCounter = scratch(
  "stores.js",
  `const stores = count("store"); onExit(() => console.log(options.label, stores.total()));`,
);

test("run gives stdout, arguments and granted folders to the script, and --console goes to stderr", async () => {
  const note = scratch("granted/note.txt", "noted");
  const script = scratch(
    "my scripts/first.ts",
    `const status: number = await machine.exited();
     await files.write(args[1] + ".copy", await files.read(args[1]));
     console.log(args[0], status);`,
  );
  const grants = ["--allow-read", dirname(note), "--allow-write", dirname(note)];
  const { status, stdout, stderr } = await runCommand([
    "run",
    script,
    ...GREETER,
    ...grants,
    "--console",
    "--",
    "-m",
    note,
  ]);
  assert.equal([status, stdout, stderr], [0, "-m 3\n", "hé\n"]);
  assert.is(readFileSync(`${note}.copy`, "utf8"), "noted");
});

test("a script that outruns --script-timeout gets status 1, and a missing one 2", async () => {
  const spun = await runCommand(["run", scratch("spin.js", "for (;;);"), ...GREETER, "--script-timeout", "0.7"]);
  assert.match(spun.stderr, /0\.7 s|700 ms/);
  assert.is(spun.status, 1);
  assert.is((await runCommand(["run", "missing.ts", ...GREETER])).status, 2);
});

test("a plugin reports on stderr after the guest has powered off, and a mistyped one gets status 2", async () => {
  const { status, stdout, stderr } = await runCommand([
    ...GREETER,
    "-nographic",
    "--plugin",
    `${storeCounter},label=a,,b`,
  ]);
  assert.equal([status, stdout, stderr], [3, "hé\n", "a,b 5\n"]);
  assert.is((await runCommand([...GREETER, "-nographic", "--plugin", "hotblock"])).status, 2);
});

test("after SIGINT, even one that comes twice, a script's and a plugin's reports are still given", async () => {
  const script = scratch(
    "waits.js",
    `onExit(() => console.log("last")); await serial.expect("$ "); console.log("up"); await serial.expect("never");`,
  );
  const emulator = startCommand(["run", script, "--plugin", `${storeCounter},label=stores`]);
  await emulator.expect("up\n");
  emulator.child.kill("SIGINT");
  await emulator.expect("last\n");
  emulator.child.kill("SIGINT");
  const { status, stdout, stderr } = await emulator.finished;
  assert.equal([status, stdout], [130, "up\nlast\n"]);
  assert.match(stderr, /^stores [1-9]\d*\nhartscope: ended by SIGINT\n$/);
});

test("GDB's monitor evaluates in a sandbox whose hooks last, beside a plugin", async () => {
  const emulator = await startDebugged([...GREETER, "-nographic", "--plugin", `${storeCounter},label=stores`]);
  const gdb = await connectGdb(emulator.port);
  assert.is(await gdb.monitor(`const mine = count("store"); console.log("é"); 6 * 7`), "é\n42\n");
  assert.match(await gdb.monitor("nothing"), /ReferenceError/);
  await gdb.ask("Z2,100000,4");
  assert.is(await gdb.ask("c"), "T05thread:01;watch:100000;");
  assert.is(await gdb.monitor("mine.total()"), "4\n");
  assert.is(await gdb.ask("c"), "W03");
  assert.match((await emulator.finished).stderr, /\nstores 5\n$/);
});

test("under run, GDB holds the guest back while the script awaits it", async () => {
  const script = scratch("exits.js", `console.log("waiting"); console.log(await machine.exited());`);
  const emulator = await startDebugged(["run", script, ...GREETER]);
  await emulator.expect("waiting\n");
  const gdb = await connectGdb(emulator.port);
  assert.is(await gdb.register(32), 0x1000n);
  await gdb.ask("Z2,100000,4");
  await gdb.ask("c");
  await gdb.setRegister(5, 0x93333n);
  assert.is(await gdb.ask("c"), "W09");
  assert.is((await emulator.finished).stdout, "waiting\n9\n");
});

test.run();
