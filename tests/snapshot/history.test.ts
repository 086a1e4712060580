import { test } from "uvu";
import * as assert from "uvu/assert";
import { History } from "../../core/snapshot/history.ts";

const checkpoint = (position, isBreak = false) => ({ snapshot: { ram: [] }, position, isBreak });
const positionsOf = ({ checkpoints }) => checkpoints.map(({ position }) => position);

test("a long history keeps its start and its breaks, and no gap is much longer than it is old", () => {
  const history = new History();
  for (let position = 0; position <= 10_000; position++) history.add(checkpoint(position, position === 777));
  const positions = positionsOf(history);
  assert.is(positions.length, 64);
  assert.ok(positions.includes(0) && positions.includes(777));
  assert.equal(positions.slice(-3), [9998, 9999, 10_000]);
  for (let index = 1; index < positions.length; index++) {
    assert.ok(positions[index] - positions[index - 1] <= 10_001 - positions[index], `${positions}`);
  }
});

test("with nothing but breaks, the oldest go", () => {
  const history = new History();
  for (let position = 0; position < 100; position++) history.add(checkpoint(position, true));
  assert.is(positionsOf(history)[0], 36);
});

test.run();
