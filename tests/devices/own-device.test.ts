import { execFileSync } from "node:child_process";
import { readFileSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { placeClosure, placeDevice } from "../../core/index.ts";
import { ROOT, RUNTIMES, scratch } from "../support/command.ts";
import { assertRefused, PLIC } from "../support/devices.ts";
import { assembleElf } from "../support/elf-file.ts";
import { load, openBareMachine, PATIENCE } from "../support/machines.ts";

const BASE = 0x2000_0000;
const PLACEMENT = { name: "mine", base: BASE, size: 8 };

test("the manual's two devices work under each runtime", () => {
  const page = readFileSync(join(ROOT, "docs/devices.md"), "utf8");
  const source = (file) => JSON.stringify(pathToFileURL(join(ROOT, file)));
  for (const [, code, name] of page.matchAll(/```ts\n(\/\/ (\S+)\n.*?)```/gs))
    scratch(
      name,
      code.replace('"hartscope/device"', source("core/devices/api.ts")).replace('"hartscope"', source("core/index.ts")),
    );
  const kernel = assembleElf(`
    li s0, ${BASE}; li s1, ${BASE + 0x1000}; li t0, 6; sw t0, 0(s0); sw t0, 0(s0); lw t0, 0(s0); sw t0, 0(s1)
    li t0, ${PLIC + 0x1000}; lw t0, 0(t0); sw t0, 0(s1); poweroff`);
  const cwd = dirname(scratch("kernel.elf", kernel));
  scratch("package.json", '{ "type": "module" }');
  symlinkSync(join(ROOT, "node_modules"), scratch("node_modules"));
  for (const [program, ...first] of Object.values(RUNTIMES)) {
    const output = execFileSync(program, [...first, "main.ts"], { cwd, encoding: "utf8", ...PATIENCE });
    assert.is(output, `the guest wrote 12\nthe guest wrote ${1 << 20}\n`);
  }
});

test("a closure serves two harts, also while the main thread waits for them to pause", async () => {
  let reads = 0;
  const device = placeClosure(PLACEMENT, () => ({ read: () => ++reads, write() {}, reset: () => (reads = 0) }));
  const machine = await openBareMachine({ extraDevices: [device], harts: 2 });
  load(machine, `li s0, ${BASE}; again: lw s1, 0(s0); j again`);
  for (let round = 0; round < 5; round++) {
    await machine.step(20, PATIENCE);
    assert.is(Math.max(...machine.harts.map((hart) => Number(hart.register(9)))), reads);
  }
  assert.ok(reads >= 45);
  await machine.close();
});

test("a closure that throws, or that pauses the machine, fails the run with the reason", async () => {
  const misdeeds = [
    [() => assert.unreachable("no such register"), /the device mine failed: no such register/],
    [(machine) => machine.harts[0].setRegister(1, 0n), /the device mine failed: it cannot pause/],
  ];
  for (const [misdeed, reason] of misdeeds) {
    const device = placeClosure(PLACEMENT, () => ({ read: () => 0, write: () => misdeed(machine) }));
    const machine = await openBareMachine({ extraDevices: [device] });
    load(machine, `li s0, ${BASE}; sw zero, 0(s0); idle: j idle`);
    assert.match((await machine.exited(PATIENCE).catch((error) => error)).message, reason);
    await machine.close();
  }
});

test("a device that halts the machine when it is read stops the hart after that load", async () => {
  const module = scratch(
    "trap-door.mjs",
    `import { defineDevice, struct } from ${JSON.stringify(pathToFileURL(join(ROOT, "core/devices/api.ts")))};
    export default defineDevice({
      module: import.meta.url,
      state: struct("TrapDoor", {}),
      create: ({ halt, signal }) => ({
        read: () => (halt(), signal({ kind: "poweroff", status: 3 }), 7),
        write() {},
      }),
    });`,
  );
  const { default: type } = await import(pathToFileURL(module).href);
  const machine = await openBareMachine({ extraDevices: [placeDevice(type, PLACEMENT, undefined)] });
  load(machine, `li s0, ${BASE}; lw s1, 0(s0); again: addi s1, s1, 1; j again`);
  const outcome = [await machine.exited(PATIENCE), machine.harts[0].register(9)];
  await machine.close();
  assert.equal(outcome, [3, 7n]);
});

test("a device in a place that is taken or impossible is refused", async () => {
  const cases = [
    [{ base: 0x1000_0000 }, /mine and uart overlap/],
    [{ base: 0x8000_0000 }, /must lie below RAM/],
    [{ irq: 96 }, /from 1 to 95/],
    [{ name: "plic" }, /two devices are named plic/],
  ];
  for (const [change, reason] of cases)
    await assertRefused({ extraDevices: [placeClosure({ ...PLACEMENT, ...change }, () => ({}))] }, reason);
});

test.run();
