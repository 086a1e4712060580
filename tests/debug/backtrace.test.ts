import { test } from "uvu";
import * as assert from "uvu/assert";
import { Symbols } from "../../core/board/symbols.ts";
import { backtrace } from "../../core/debug/backtrace.ts";
import { openMachine } from "../../core/index.ts";
import { closeMachines, load, PATIENCE, sharedMachine } from "../support/machines.ts";
import { compareWithShadowStack, withoutSymbols } from "../support/shadow-stack.ts";

test.after(closeMachines);

const withLabels = ({ harts }, labels, names) => ({
  harts,
  symbols: new Symbols(names.map((name) => ({ name, address: labels[name], size: 0, isFunction: true }))),
});

test("in the demo's crash program it is right at every instruction, with and without symbols", async () => {
  const machine = await openMachine();
  try {
    machine.serial.send("crash\n");
    await machine.runUntil(machine.symbols.find("crash_main").address, PATIENCE);
    const { inspector } = machine;
    const { steps, deepest, wrong } = await compareWithShadowStack(
      machine,
      [inspector, withoutSymbols(inspector)],
      500,
    );
    assert.ok(steps > 40 && deepest === 3, `${steps} steps, ${deepest} deep`);
    assert.equal(wrong, [[], []]);

    // The hart has just entered the kernel's handler for the fault.
    const frames = backtrace(inspector, 0).map(({ pc, isInterrupted }) => [
      machine.symbols.containing(pc).name,
      !!isInterrupted,
    ]);
    assert.equal(frames.slice(0, 4), [
      ["trap_entry", false],
      ["price_of", true],
      ["total_price", false],
      ["crash_main", false],
    ]);
  } finally {
    await machine.close();
  }
});

const NO_FRAME_POINTERS = `
  li sp, 0x80100000; call outer; poweroff
outer:
  addi sp, sp, -32; sd ra, 24(sp); sd s0, 16(sp)
  li s0, 12345; li a0, 2; call early
  call large; call variable
  ld s0, 16(sp); ld ra, 24(sp); addi sp, sp, 32; ret
early:                       # returns once before it has a frame, and recurses otherwise
  bnez a0, deeper; ret
deeper:
  addi sp, sp, -16; sd ra, 8(sp); addi a0, a0, -1; call early
  ld ra, 8(sp); addi sp, sp, 16; ret
large:                       # the size of its frame does not fit an immediate
  addi sp, sp, -16; sd ra, 8(sp); li t0, -70000; add sp, sp, t0
  call leaf
  li t0, 70000; add sp, sp, t0; ld ra, 8(sp); addi sp, sp, 16; ret
variable:                    # as with alloca
  addi sp, sp, -16; sd ra, 8(sp); sd s0, 0(sp); addi s0, sp, 16
  andi t1, s0, 0xf0; sub sp, sp, t1; call leaf
  addi sp, s0, -16; ld ra, 8(sp); ld s0, 0(sp); addi sp, sp, 16; ret
leaf:
  addi a1, a1, 1; ret
`;

test("without frame pointers it follows early returns, recursion, large frames and alloca", async () => {
  const machine = await sharedMachine();
  const labels = load(machine, NO_FRAME_POINTERS);
  await machine.runUntil(labels.outer, PATIENCE);
  const inspector = withLabels(machine, labels, ["outer", "early", "large", "variable", "leaf"]);
  const { deepest, wrong } = await compareWithShadowStack(machine, [inspector], 200);
  assert.equal([deepest, wrong], [4, [[]]]);
});

test("a call through a null pointer still shows its caller", async () => {
  const machine = await sharedMachine();
  const labels = load(machine, "li sp, 0x80100000; here: jalr ra, 0(zero); back: nop");
  await machine.runUntil(labels.here, PATIENCE);
  await machine.step(1, PATIENCE);
  assert.equal(
    backtrace(machine.inspector, 0).map(({ pc }) => pc),
    [0n, labels.back],
  );
});

test("a stack that points to itself, and wild registers, end the backtrace", async () => {
  const machine = await sharedMachine();
  const labels = load(
    machine,
    "li sp, 0x80100000; li s0, 0x80100020; call next; next: sd ra, -8(s0); sd s0, -16(s0); end: nop",
  );
  await machine.runUntil(labels.end, PATIENCE);
  assert.ok(backtrace(machine.inspector, 0).length <= 3);
  for (const value of [0n, 7n, 2n ** 64n - 8n, 2n ** 63n]) {
    for (const register of [1, 2, 8]) machine.harts[0].setRegister(register, value);
    assert.is(backtrace(machine.inspector, 0).length, 1);
  }
});

test.run();
