import { test } from "uvu";
import * as assert from "uvu/assert";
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

test.run();
