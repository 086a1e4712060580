import { readFileSync } from "node:fs";
import fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { InputError, openMachine } from "../../core/index.ts";
import { readRecording } from "../../core/snapshot/recording.ts";
import { assemble } from "../support/assemble.ts";
import { scratch } from "../support/command.ts";
import { PATIENCE } from "../support/machines.ts";
import { DEMO, fixture, rejection, stateOf } from "../support/replay.ts";

const OPTIONS = { ...DEMO, harts: 2 };

async function withMachine(options, work) {
  const machine = await openMachine(options);
  let output = "";
  machine.serial.output.add((bytes) => {
    output += Buffer.from(bytes);
  });
  try {
    await work(machine);
    return { output, state: stateOf(machine) };
  } finally {
    await machine.close();
  }
}

/** Types into a guest that runs freely, so that the input lands wherever the host's timing puts it. */
async function typeFreely(machine) {
  machine.run();
  for (const key of "spin 2 1 &\nrace 400\npoweroff 3\n") {
    machine.serial.send(key);
    await new Promise((resolve) => setTimeout(resolve, 1));
  }
  assert.is(await machine.exited(PATIENCE), 3);
}

const path = scratch("typed.rec");
const recorded = withMachine({ ...OPTIONS, record: path, seed: 7 }, typeFreely);

test("a replay in another tier repeats a run that was typed at, and ignores live input", async () => {
  const expected = await recorded;
  assert.match(expected.output, "race: balance");
  const replayed = await withMachine({ ...OPTIONS, replay: path, tier: "interp" }, async (machine) => {
    machine.serial.send("echo intruder\n");
    assert.is(await machine.exited(PATIENCE), 3);
  });
  assert.equal(replayed, expected);
});

test("a replay with other images, harts or seed is refused", async () => {
  await recorded;
  const cases = [
    [{ kernel: assemble("idle: j idle").bytes, bios: "none" }, "was made with a different kernel"],
    [{ harts: 1 }, "needs -smp 2, not 1"],
    [{ seed: 8 }, "was made with --seed 7, not 8"],
  ];
  for (const [options, cause] of cases) {
    assert.match((await rejection(openMachine({ ...OPTIONS, replay: path, ...options }))).message, cause);
  }
});

test("a replay that diverges says so", async () => {
  await recorded;
  await withMachine({ ...OPTIONS, replay: path }, async (machine) => {
    await machine.serial.expect("spin", PATIENCE);
    machine.harts[0].pc += 4n;
    assert.match(
      (await rejection(machine.exited(PATIENCE))).message,
      /the replay of .* diverged between steps \d+ and/,
    );
  });
});

test("what was undone by going back or restoring is not replayed, and live input follows the end", async () => {
  const edited = scratch("edited.rec");
  await withMachine({ ...OPTIONS, record: edited }, async (machine) => {
    await machine.serial.command("echo kept", PATIENCE);
    const snapshot = await machine.snapshot();
    await machine.serial.command("echo restored away", PATIENCE);
    await machine.restore(snapshot);
    await machine.serial.command("echo second", PATIENCE);
    await machine.serial.command("echo third", PATIENCE);
    await machine.runBack({ breakpoints: [machine.symbols.find("spawn_task").address] });
  });
  const { output } = await withMachine({ ...OPTIONS, replay: edited }, async (machine) => {
    await machine.untilSignal("the end", PATIENCE, ({ kind }) => kind === "replayEnded" || undefined);
    await machine.serial.expect("\nthird\n$ ", PATIENCE);
    assert.is(await machine.serial.command("echo live", PATIENCE), "live\n");
  });
  assert.match(output, "kept\n$ echo second\nsecond\n$ echo third");
});

test("the stored recording of format 1 still replays", async () => {
  const kernel = readFileSync(fixture("echo.bin"));
  const options = { kernel, bios: "none", harts: 2, ramBytes: 8 << 20, replay: fixture("echo-v1.rec") };
  const { output } = await withMachine(options, (machine) => machine.exited(PATIENCE));
  assert.is(output, "hello.");
});

test("fuzzing: a recording with any byte changed, or cut within a line, is refused", async () => {
  const good = readFileSync(fixture("echo-v1.rec"));
  const check = async (at, mask, isCut) => {
    const bytes = Buffer.from(isCut ? good.subarray(0, at) : good);
    fc.pre(!isCut || good[at - 1] !== 10);
    if (!isCut) bytes[at] ^= mask;
    const error = await rejection(readRecording(scratch("bad.rec", bytes)));
    assert.instance(error, InputError);
    assert.match(error.message, /cut off or damaged at line \d|is not a hartscope recording|format version/);
  };
  const property = fc.asyncProperty(fc.nat(good.length - 1), fc.integer({ min: 1, max: 255 }), fc.boolean(), check);
  await fc.assert(property, { seed: 9, numRuns: 300 });
});

test.run();
