import { test } from "uvu";
import * as assert from "uvu/assert";
import { OPS } from "../../core/ir/ops.ts";
import { optimize } from "../../core/ir/optimize.ts";
import { parseIr } from "../../core/ir/parse.ts";
import { mnemonic, printFunction } from "../../core/ir/print.ts";
import { verify } from "../../core/ir/verify.ts";
import { Exit, Workbench } from "../../core/tools/workbench.ts";
import { CANNOT_RUN_HERE, randomFunction, randomValue, seeded } from "../support/random-ir.ts";

const FUNCTIONS = 400;

/** Does all that its flags allow. */
function helperBody(globals) {
  return (helper, [a, b], workbench) => {
    let result = a * 3n + b;
    if (helper.readsGlobals)
      for (const global of globals) result = BigInt.asUintN(64, result * 31n + workbench.global(global));
    if (helper.writesGlobals) for (const global of globals) workbench.setGlobal(global, result + BigInt(global.id));
    if (helper.unwinds && result % 7n === 0n) throw new Exit("unwound");
    return result;
  };
}

const ran = new Set();

/** The reference interpreter reads each op's `ins` when it runs it. */
function noteRuns(fn) {
  const watch = (op) =>
    Object.defineProperty({ ...op }, "ins", {
      get() {
        ran.add(mnemonic(op.name, op.type));
        return op.ins;
      },
    });
  return { ...fn, ops: fn.ops.map(watch) };
}

test("random IR gives the same results optimised and not, interpreted and as Wasm", () => {
  let body = helperBody([]);
  const workbench = new Workbench((...args) => body(...args));
  const areas = [workbench.host, workbench.globals, workbench.guest];
  for (let seed = 0; seed < FUNCTIONS; seed++) {
    const draw = seeded(seed);
    const { fn, globals } = randomFunction(draw);
    body = helperBody(globals);
    const optimized = optimize(fn);
    assert.equal([verify(fn), verify(optimized)], [[], []], `seed ${seed}`);
    const args = [randomValue(draw, 64), randomValue(draw, 32)];
    const start = Array.from({ length: 24 }, () => randomValue(draw, 64));
    const outcome = (way, variant) => {
      for (const area of areas) {
        area.bytes.fill(0);
        for (const [index, value] of start.entries()) area.write(8 * index, 8, value);
      }
      return { ...workbench[way](variant, args), memory: Buffer.concat(areas.map(({ bytes }) => bytes)) };
    };
    const expected = outcome("interpret", noteRuns(fn));
    for (const [way, variant] of [
      ["interpret", optimized],
      ["runAsWasm", fn],
      ["runAsWasm", optimized],
    ]) {
      const { memory, ...rest } = outcome(way, variant);
      const label = `seed ${seed}, ${way}, ${variant === fn ? "as written" : "optimised"}`;
      assert.equal(rest, { ending: expected.ending, calls: expected.calls }, label);
      if (memory.equals(expected.memory)) continue;
      const at = memory.findIndex((byte, index) => byte !== expected.memory[index]);
      assert.unreachable(`${label}: memory differs at 0x${at.toString(16)}\n${printFunction(fn)}`);
    }
  }
});

test("those functions ran every op of the table in each of its types", () => {
  const names = Object.keys(OPS).filter((name) => !CANNOT_RUN_HERE.includes(name));
  const all = names.flatMap((name) =>
    (OPS[name].types.length > 0 ? OPS[name].types : ["i32"]).map((type) => mnemonic(name, type)),
  );
  assert.equal(
    all.filter((name) => !ran.has(name)),
    [],
  );
});

test("printed IR parses back to the same text", () => {
  for (let seed = 0; seed < 60; seed++) {
    const text = printFunction(randomFunction(seeded(seed)).fn);
    assert.is(printFunction(parseIr({ name: "random.ir", text }).fn), text);
  }
});

test.run();
