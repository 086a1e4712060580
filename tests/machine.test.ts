// The machine as Effect layers: replacing one, and what ending the scope does.

import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { Board, InputError, Machine, openMachine, TbCache, WaitError } from "../core/index.ts";
import { assemble } from "./support/assemble.ts";
import { PATIENCE } from "./support/machines.ts";

const printing = (letter) => ({
  bios: "none",
  kernel: assemble(`li s0, 100000; loop: addi s0, s0, -1; bnez s0, loop
    li t0, 0x10000000; li t1, ${letter.charCodeAt(0)}; sb t1, 0(t0); poweroff`).bytes,
});

const runToEnd = (options, layers) =>
  Effect.runPromise(
    Effect.gen(function* () {
      const machine = yield* Machine;
      yield* Effect.promise(() => machine.exited(PATIENCE));
      return { output: machine.serial.lastLines(), translations: machine.stats().translations };
    }).pipe(Effect.provide(Machine.layer(options, layers))),
  );

test("replacing the board's layer changes what the guest prints", async () => {
  assert.is((await runToEnd(printing("a"))).output, "a");
  assert.is((await runToEnd(printing("a"), { board: Board.layer(printing("b")) })).output, "b");
});

test("replacing the cache's layer changes how the guest is run", async () => {
  const options = { ...printing("a"), tier: "interp" };
  assert.is((await runToEnd(options)).translations, 0);
  assert.ok((await runToEnd(options, { tbCache: TbCache.layer({ tier: "wasm" }) })).translations > 0);
});

test("a layer that fails stops the start with its error", async () => {
  const mmu = Layer.effectContext(Effect.fail(new InputError({ message: "no MMU today" })));
  assert.is(await openMachine(printing("a"), { mmu }).catch((error) => error.message), "no MMU today");
});

test("options outside the limits are refused by name", async () => {
  for (const [options, message] of [
    [{ harts: 9 }, /harts must be from 1 to 8, not 9/],
    [{ ramBytes: 4 * 2 ** 30 }, /RAM must be/],
    [{ tier: "fast" }, /one of auto, interp, wasm/],
  ]) {
    const error = await openMachine({ ...printing("a"), ...options }).catch((thrown) => thrown);
    assert.instance(error, InputError);
    assert.match(error.message, message);
  }
});

test("closing a machine fails the waits on it", async () => {
  const machine = await openMachine({ bios: "none", kernel: assemble("spin: j spin").bytes });
  const waiting = machine.serial.expect("never").catch((error) => error);
  await machine.close();
  assert.instance(await waiting, WaitError);
});

test.run();
