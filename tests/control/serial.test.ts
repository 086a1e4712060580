import { test } from "uvu";
import * as assert from "uvu/assert";
import { scratch } from "../support/command.ts";
import { closeMachines, load, PATIENCE, sharedMachine } from "../support/machines.ts";

test.after(closeMachines);

for (const [name, echo] of [
  ["whole", "say something\r\n"],
  ["wrapped by a line editor", "say so\r\r\nmething\r\n"],
  ["changed by the shell", "SAY SOMETHING\r\n"],
]) {
  test(`a command's output leaves out an echo that is ${name}`, async () => {
    const machine = await sharedMachine({ deterministic: true });
    const bytes = [...Buffer.from(`# ${echo}said\r\n# `)];
    load(
      machine,
      `la s0, text; li s1, 0x10000000
       next: lbu t0, 0(s0); beqz t0, next; sb t0, 0(s1); addi s0, s0, 1; j next
       text: .byte ${bytes.join()}, 0`,
    );
    await machine.serial.expect("# ", PATIENCE);
    assert.is(await machine.serial.command("say something", PATIENCE), "said\n");
  });
}

const TEXT = "\ufeffé€😀!";
const BYTES = [...Buffer.from(TEXT)];

/** A guest that prints `TEXT`, and `print`, which has it print so many bytes more. */
async function printingBytes() {
  const machine = await sharedMachine({ deterministic: true });
  await machine.serial.expect(/^[\s\S]*$/);
  const stores = BYTES.map((byte) => `li t0, ${byte}; sb t0, 0(s1)`).join("\n");
  const at = load(machine, `li s1, 0x10000000; first: ${stores}; stay: j stay`);
  await machine.runUntil(at.first, PATIENCE);
  return { machine, print: (bytes) => machine.step(2 * bytes, PATIENCE) };
}

test("characters that arrive a byte at a time are whole", async () => {
  const { machine, print } = await printingBytes();
  for (const _ of BYTES) await print(1);
  assert.is(await machine.serial.expect("!", PATIENCE), TEXT);
});

test("a wait that begins inside a character ends at the store that completes it", async () => {
  const { machine, print } = await printingBytes();
  await print(BYTES.length - 3);
  const before = machine.harts[0].instret;
  await machine.serial.expect("😀", PATIENCE);
  assert.is(machine.harts[0].instret - before, 2n * 2n);
});

test("a snapshot that is taken inside a character keeps its first bytes, in a file too", async () => {
  const { machine, print } = await printingBytes();
  await print(BYTES.length - 3);
  const [snapshot, path] = [await machine.snapshot(), scratch("inside.snapshot", "")];
  await machine.saveSnapshot(path, snapshot);
  for (const each of [snapshot, await machine.loadSnapshot(path)]) {
    await machine.restore(each);
    assert.is(await machine.serial.expect("!", PATIENCE), TEXT);
  }
});

test("going back into a character, or out of one, leaves the text whole", async () => {
  for (let printed = 4; printed < BYTES.length; printed++) {
    const { machine, print } = await printingBytes();
    await print(printed);
    await machine.stepBack(2 * 2);
    assert.is(await machine.serial.expect("!", PATIENCE), TEXT);
  }
});

test.run();
