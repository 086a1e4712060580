import { readFileSync } from "node:fs";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { Assembly, buildProgram, loadTools } from "../../core/index.ts";
import { assemble } from "../support/assemble.ts";
import { scratch } from "../support/command.ts";
import { openBareMachine, PATIENCE, registers, TIERS } from "../support/machines.ts";

const tools = await loadTools();
const BARE = { bios: "none", ramBytes: 8 << 20 };

// The planted bug is harmless while the xori's input is 0, which it is until turn 16384.
const LOOP = assemble(`
  li s0, 0; li s1, 20000; li a0, 0
  loop: srli t0, s0, 14
  culprit: xori t0, t0, 0x55
  add a0, a0, t0; li t0, 0; addi s0, s0, 1; bne s0, s1, loop
  poweroff`);

test("the lockstep check passes a sound optimiser", async () => {
  const { ending, agreed } = await tools.checkLockstep({ ...BARE, kernel: LOOP.bytes });
  assert.is(ending, "poweroff");
  assert.ok(agreed > 120_000);
});

test("the lockstep check finds a planted bug at the right instruction", async () => {
  const observer = { module: new URL("../support/buggy-optimizer.ts", import.meta.url).href };
  const { difference } = await tools.checkLockstep({ ...BARE, kernel: LOOP.bytes, observer });
  assert.is(difference.instruction.pc, LOOP.labels.culprit);
  assert.is(difference.instruction.number, BigInt(6 + 4 + 6 * 16384 + 2));
  assert.equal(difference.details, ["t0 is 0x54 interpreted, but 0x55 compiled"]);
});

const spin = { name: "spin.idef", text: "spin(Rd) [00000000000000000000 Rd 0001011] { Rd = 1; for (;;) { } }" };
for (const tier of TIERS) {
  test(`${tier}: an endless loop in a definition raises an illegal instruction`, async () => {
    const assembly = new Assembly(buildProgram().with(spin));
    const { bytes } = assemble(
      "la t0, done; csrw mtvec, t0; li a0, 7; spin a0; done: csrr a1, mcause; poweroff",
      undefined,
      assembly,
    );
    const machine = await openBareMachine({ kernel: bytes, tier, isa: [spin] });
    await machine.exited(PATIENCE).finally(() => machine.close());
    const { a0, a1 } = registers(machine.harts[0]);
    assert.equal([a0, a1], [7n, 2n]);
  });
}

test("a bad body is an input error at start-up", async () => {
  const error = await openBareMachine({ isa: [{ ...spin, text: spin.text.replace("1;", "x; Rd = y;") }] }).catch(
    (thrown) => thrown,
  );
  assert.is(error.name, "InputError");
  assert.match(error.message, /'x' is not declared[\s\S]*'y' is not declared/);
});

const TRAPS = assemble(`
  la t0, skip; csrw mtvec, t0; li t1, 0x7000000
  first: lw t2, 0(t1)
  .word 0x0000000b
  csrr t2, 0x7c0
  openpmp; li t0, 0x20800; csrw mstatus, t0; li t0, 0x1d; csrw pmpcfg0, t0; li t1, 0x80100000; lw t2, 0(t1)
  csrw mstatus, zero; poweroff
  skip: csrr t0, mepc; addi t0, t0, 4; csrw mepc, t0; mret`);

async function logOf(settings) {
  const file = scratch("trace.log");
  const machine = await tools.openLoggedMachine(
    { ...BARE, kernel: TRAPS.bytes },
    { ...settings, file, onFailure: assert.unreachable },
  );
  await machine.exited(PATIENCE).finally(() => machine.close());
  return readFileSync(file, "utf8");
}

test("every log item shows, in order", async () => {
  const log = await logOf({ items: Object.keys(tools.LOG_ITEMS) });
  const pc = TRAPS.labels.first.toString(16).padStart(16, "0");
  const expected = [
    `0x${pc}:  00032383          lw                      t2, 0(t1)\n`,
    "OP:\n",
    ` ---- ${pc}\n`,
    "OP after optimization and liveness analysis:",
    "OUT: [size=",
    "i64.store offset=",
    "Invalid read at addr 0x7000000",
    `riscv_cpu_do_interrupt: hart:0, async:0, cause:0000000000000005, epc:0x${pc}, tval:0x0000000007000000, desc=fault_load`,
    `Trace 0: 0x0 [0000000000000000/00000000${TRAPS.labels.skip.toString(16)}/00000003/`,
    ` mepc     ${pc}\n`,
    " x6/t1    0000000007000000",
    "Unimplemented instruction 0x0000000b",
    "Unimplemented CSR 0x7c0",
    "riscv_cpu_tlb_fill hart 0 ad 80100000 rw 0 physical 0000000080100000",
  ];
  let at = 0;
  for (const text of expected) {
    at = log.indexOf(text, at);
    assert.ok(at >= 0, `missing or out of order: ${text}`);
  }
});

test("address ranges narrow the log", async () => {
  const { skip } = TRAPS.labels;
  const log = await logOf({ items: ["in_asm", "exec"], ranges: [[skip, skip + 4n]] });
  const [, ...translations] = log.split("IN:");
  assert.ok(translations.length > 0 && translations.every((text) => text.includes(`${skip.toString(16)}: `)));
  assert.is(log.match(/^Trace/gm).length, 3);
});

test("the tests in a built-in file are among the examples", async () => {
  const { examineDefinitions } = await loadTools();
  const sources = [{ name: "own.idef", text: "test add(Rs1 = 1, Rs2 = 2) gives Rd = 3;", trusted: true }];
  const { examples } = examineDefinitions([], [{ sources }]);
  const example = examples.find(({ origin }) => origin.startsWith("own.idef"));
  assert.equal([example?.instruction.name, example?.after.get("x10")], ["add", 3n]);
});

test.run();
