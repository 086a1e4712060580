import { test } from "uvu";
import * as assert from "uvu/assert";
import { drawChart } from "../../scripts/bench/chart.ts";
import { measureRow, spreadOf } from "../../scripts/bench/measure.ts";
import { compare, markdownTable } from "../../scripts/bench/report.ts";
import { Transcript } from "../../scripts/bench/session.ts";

const result = (name, theirs, ours) => ({
  name,
  unit: "s",
  cells: [
    { column: "QEMU", values: theirs },
    { column: "node", against: "QEMU", values: ours },
  ],
});
const RESULTS = [result("a", [2, 8, 6], [1, 2, 6]), result("b", [8, 1, 9], [1, 1, 1])];
const rejection = (promise) =>
  promise.then(
    () => "no error",
    ({ message }) => message,
  );

test("a spread is the median with the extremes", () => {
  assert.equal(spreadOf([10, 9, 1]), { median: 9, low: 1, high: 10 });
  assert.equal(spreadOf([4, 1, 2, 30]), { median: 3, low: 1, high: 30 });
});

test("ratios pair the samples of one round, and so does their geometric mean", () => {
  const [a, , mean] = compare({ ratio: "speed", hasMean: true }, RESULTS);
  assert.equal(a.ratio, { median: 2, low: 1, high: 4 });
  // The rounds give the square roots of 2 × 8, 4 × 1 and 1 × 9.
  assert.equal(
    Object.values(mean.ratio).map((value) => value.toFixed(6)),
    ["3.000000", "2.000000", "4.000000"],
  );
});

test("a ratio of times is the inverse of one of speeds", () => {
  assert.equal(compare({ ratio: "time" }, RESULTS)[0].ratio, { median: 0.5, low: 0.25, high: 1 });
});

test("the table shows each figure with its range", () => {
  const results = [RESULTS[0]];
  assert.equal(markdownTable(results, compare({ ratio: "speed" }, results)).split("\n"), [
    "| Row | QEMU               | node               | node: speed against QEMU |",
    "| --- | ------------------ | ------------------ | ------------------------ |",
    "| a   | 6.00 s (2.00–8.00) | 2.00 s (1.00–6.00) | 2.00× (1.00–4.00)        |",
  ]);
});

test("the chart's bars are in proportion, and its labels stay text", () => {
  const chart = drawChart("<script>", compare({ ratio: "speed" }, RESULTS));
  const widths = [...chart.matchAll(/width="([\d.]+)" height="14"/g)].map(([, width]) => Number(width));
  assert.is(Math.round(widths[1] / widths[0]), 8 / 2);
  assert.not.match(chart, "<script>");
});

test("cases take turns, in an order that alternates", async () => {
  const order = [];
  const cases = ["x", "y"].map((column) => ({ column, measure: async () => ({ value: order.push(column) }) }));
  const { cells } = await measureRow({ name: "row", unit: "s", cases }, 3, () => {});
  assert.is(order.join(""), "xyyxxy");
  assert.equal(cells[0].values, [1, 4, 5]);
});

test("a row fails when its cases print different things", async () => {
  const cases = ["x", "y"].map((column) => ({ column, measure: async () => ({ value: 1, output: `crc ${column}` }) }));
  assert.is(await rejection(measureRow({ cases }, 1, () => {})), "y printed\ncrc y\nbut x printed\ncrc x");
});

test("waiting for text ends when the guest panics or the emulator is gone", async () => {
  const [panicked, ended] = [new Transcript(), new Transcript()];
  const waits = [panicked, ended].map((transcript) => rejection(transcript.expect(/\$ /)));
  panicked.add("panic: kerneltrap\n");
  ended.end("status 2");
  assert.match(await waits[0], /kerneltrap.*the guest failed/);
  assert.match(await waits[1], "status 2");
});

test.run();
