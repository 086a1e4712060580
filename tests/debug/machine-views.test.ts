import { test } from "uvu";
import * as assert from "uvu/assert";
import { explainCause, explainTrapLoop, findTrapLoop, openDebugger, watchForTrapLoops } from "../../core/index.ts";
import { closeMachines, load, PATIENCE, runProgram, sharedMachine } from "../support/machines.ts";

test.after(closeMachines);

const [ROOT, MIDDLE, LAST] = [0x8001_0000n, 0x8001_1000n, 0x8001_2000n];
const entry = (target, flags) => ((target >> 12n) << 10n) | flags;

async function pageTables(entries) {
  const machine = await sharedMachine();
  load(machine, "nop");
  for (const [table, index, value] of entries) {
    machine.memory.write(table + BigInt(8 * index), new Uint8Array(BigUint64Array.of(value).buffer));
  }
  const debug = await openDebugger(machine);
  return { debug, space: debug.addressSpace((8n << 60n) | (ROOT >> 12n)) };
}

const TABLES = [
  [ROOT, 0, entry(MIDDLE, 1n)],
  [ROOT, 511, entry(0x8000_0000n, 0xefn)],
  [MIDDLE, 1, entry(LAST, 1n)],
  [MIDDLE, 2, entry(0x8000_1000n, 3n)],
  [LAST, 3, entry(0x8002_0000n, 0x57n)],
  [LAST, 4, entry(0x8002_1000n, 0xd7n)],
  [LAST, 5, entry(0x8002_2000n, 0x1bn)],
  [LAST, 6, entry(0x8002_3000n, 5n)],
];

test("a walk gives each level, and the physical address or the reason for a fault", async () => {
  const { debug, space } = await pageTables(TABLES);
  const { steps, physical, pageBytes } = debug.walk(space, 0x20_3abcn);
  assert.equal(
    steps.map(({ level, index, entryAddress }) => [level, index, entryAddress]),
    [
      [2, 0, ROOT],
      [1, 1, MIDDLE + 8n],
      [0, 3, LAST + 24n],
    ],
  );
  assert.equal([physical, pageBytes], [0x8002_0abcn, 4096n]);
  assert.is(debug.walk(space, 0xffff_ffff_c012_3456n).physical, 0x8012_3456n);
  assert.is(debug.walk(space, 0n).fault, "the level 1 entry is not valid");
  assert.match(debug.walk(space, 0x40_0000n).fault, "misaligned superpage");
  assert.match(debug.walk(space, 0x20_6000n).fault, "writable but not readable");
  assert.is(debug.walk(space, 1n << 38n).fault, "in Sv39, bits 63 to 39 must equal bit 38");
  assert.match(debug.walk({ ...space, root: 0n }, 0n).fault, "not in RAM");
});

test("maps join neighbouring pages whatever their A and D bits, and leave out faulty entries", async () => {
  const { debug, space } = await pageTables(TABLES);
  assert.equal(debug.mappings(space), {
    mappings: [
      { virtual: 0x20_3000n, physical: 0x8002_0000n, bytes: 8192n, flags: "rw-u-" },
      { virtual: 0x20_5000n, physical: 0x8002_2000n, bytes: 4096n, flags: "r-xu-" },
      { virtual: 0xffff_ffff_c000_0000n, physical: 0x8000_0000n, bytes: 1n << 30n, flags: "rwx-g" },
    ],
    isComplete: true,
  });
});

test("a table whose every entry leads back to itself is cut short", async () => {
  const { debug, space } = await pageTables(Array.from({ length: 512 }, (_, index) => [ROOT, index, entry(ROOT, 1n)]));
  assert.is(debug.mappings(space).isComplete, false);
});

test("CSR fields and causes come in words", async () => {
  const debug = await openDebugger(await sharedMachine());
  const meanings = (csr, value) =>
    Object.fromEntries(debug.csrFields(csr, value).map(({ name, meaning }) => [name, meaning]));
  assert.is(meanings("mstatus", 0x800n).MPP, "mret goes to S mode");
  assert.equal(meanings("satp", (9n << 60n) | 0x80123n), {
    PPN: "the root table is at 0x80123000",
    ASID: "",
    MODE: "Sv48",
  });
  assert.is(meanings("scause", (1n << 63n) | 5n).Cause, "supervisor timer interrupt");
  assert.is(meanings("pmpcfg0", 0x8f00n).pmp1cfg, "TOR rwx locked");
  assert.equal(debug.csrFields("mepc", 4n), []);
  assert.is(explainCause(15n, 0x10n), "store page fault (a store to 0x10, which is not mapped as writable)");
});

test("a TB shows its instructions, its IR and the links that have been made", async () => {
  const program = `li s0, 5; again: call far; addi s0, s0, -1; bnez s0, again; poweroff
    .org 0x1000; far: addi a0, a0, 77; ret; cold: nop`;
  const { machine, labels } = await runProgram(program, { tier: "wasm" });
  const debug = await openDebugger(machine);
  const far = await debug.tb(0, labels.far + 4n);
  assert.equal([far.pc, far.instructions, far.privilege], [labels.far, [labels.far, labels.far + 4n], "M"]);
  assert.ok(far.ir.some((line) => /^add_i64 .*\$0x4d$/.test(line)));
  assert.ok(far.linkedFrom.includes(labels.again + 8n));
  const caller = await debug.tb(0, labels.again + 8n);
  assert.equal(
    caller.links.find(({ to }) => to === labels.far),
    { to: labels.far, isCrossPage: true, slot: far.slot },
  );
  assert.is((await debug.tb(0, labels.cold)).slot, undefined);
  assert.is(await debug.tb(0, 0n), undefined);
});

test("a TB shows a path that never ran as a link, and not as its own code", async () => {
  const machine = await sharedMachine();
  const labels = load(
    machine,
    "j again; .org 0x3000; again: addi a0, a0, 1; bnez a3, cold; j again; cold: addi a2, a2, 1; j again",
  );
  const debug = await openDebugger(machine);
  while ((await debug.tb(0, labels.again)).slot === undefined) await machine.step(100_000, PATIENCE);
  const { instructions, links } = await debug.tb(0, labels.again);
  assert.not(instructions.includes(labels.cold));
  assert.equal(links, [{ to: labels.cold, isCrossPage: false, slot: undefined }]);
});

async function explanationOf(program) {
  const machine = await sharedMachine();
  const labels = load(machine, program);
  await machine.step(100_000, PATIENCE);
  const loop = findTrapLoop(machine.harts[0]);
  return { labels, text: loop && explainTrapLoop(machine.inspector, loop) };
}

test("with no handler, the first trap is told and not those that follow from it", async () => {
  const { text } = await explanationOf("nop; sw zero, 8(zero)");
  assert.match(text, "The first trap came at 0x80000004: store access fault (a store to 0x8,");
  assert.match(text, "No trap handler is set: mtvec is 0.");
});

test("a handler that faults is named, with its own fault", async () => {
  const { text, labels } = await explanationOf(
    "la t0, handler; csrw mtvec, t0; ecall; handler: nop; bad: .word 0xffffffff",
  );
  assert.match(text, ": ecall from M mode.");
  assert.match(text, `The trap handler faults too, at 0x${labels.bad.toString(16)}: illegal instruction`);
});

test("a handler that returns to the same fault is named", async () => {
  const { text } = await explanationOf("la t0, handler; csrw mtvec, t0; ld a0, 0(zero); handler: mret");
  assert.match(text, "returns to the same fault");
});

test("a guest that makes system calls for ever is left alone", async () => {
  const handler = "handler: csrr t0, mepc; addi t0, t0, 4; csrw mepc, t0; mret";
  assert.is((await explanationOf(`la t0, handler; csrw mtvec, t0; again: ecall; j again; ${handler}`)).text, undefined);
});

test("the watcher reports a running guest", async () => {
  const machine = await sharedMachine();
  load(machine, ".word 0");
  machine.run();
  const { promise, resolve } = Promise.withResolvers();
  const stop = watchForTrapLoops(machine, resolve);
  const message = await promise;
  stop();
  machine.pause();
  assert.match(message, /^Hart 0 traps for ever\.\n.*illegal instruction/);
});

test.run();
