// Runs shell commands in a deterministic guest, under any runtime, and prints how that ended as JSON.
// Its argument is JSON: { options, prompt, first, rest, save }. A machine that is restored skips `first`.

import { createHash } from "node:crypto";
import process from "node:process";
import { openMachine } from "../../core/index.ts";

const { options, prompt, first, rest, save } = JSON.parse(process.argv[2]);
const machine = await openMachine({ ...options, deterministic: true });
const { serial, harts } = machine;

async function type(lines) {
  let output = "";
  for (const line of lines) output += await serial.command(line);
  return output;
}

const early = options.restore ? undefined : (await serial.expect(prompt)) + (await type(first));
if (save) await machine.saveSnapshot(save);
const late = await type(rest);
const stateNow = () => ({
  instret: harts.map(({ instret }) => String(instret)),
  ram: createHash("sha256")
    .update(machine.memory.read(0x8000_0000, 32 << 20))
    .digest("hex"),
});
const state = stateNow();

// Going back and on again must lead to the same place.
const end = machine.position;
await machine.stepBack(3_000_000);
machine.limitSteps(end - machine.position);
await machine.exited().catch(() => {});
console.log(JSON.stringify({ early, late, state, stateAgain: stateNow() }));
await machine.close();
