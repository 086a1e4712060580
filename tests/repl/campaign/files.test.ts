import { readFileSync } from "node:fs";
import fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { InputError } from "../../../core/index.ts";
import { expand } from "../../../repl/campaign/faults.ts";
import { htmlReport } from "../../../repl/campaign/html.ts";
import { Plan } from "../../../repl/campaign/plan.ts";
import { duration } from "../../../repl/campaign/progress.ts";
import { mergeResults, readResults } from "../../../repl/campaign/results.ts";
import { countOutcomes, csvLines, summaryText } from "../../../repl/campaign/summary.ts";
import { scratch } from "../../support/command.ts";
import { fixture, rejection } from "../../support/replay.ts";

const STORED = fixture("campaign-v1.jsonl");

test("lists expand to every combination, the last fastest", () => {
  assert.equal(
    expand({ flip: { reg: ["a0", "a1"], bit: [3, 4] } }).map(({ flip }) => flip.reg + flip.bit),
    ["a03", "a04", "a13", "a14"],
  );
});

function planOf(group, sample) {
  const plan = new Plan({ groups: [{ every: 1, actions: [{ skip: 1 }, { skip: 2 }], ...group }], sample });
  for (let index = 0; index < 100; index++) plan.consider({ hart: index % 2, instret: index, pc: BigInt(4 * index) });
  return plan;
}

test("filters choose the sites, and ids go through each site's actions", () => {
  const sitesOf = (plan) => plan.ids().map((id) => plan.job(id).site.instret);
  assert.equal(sitesOf(planOf({ hart: 1, nth: new Set([1, 3]) })), [1, 1, 5, 5]);
  assert.equal(sitesOf(planOf({ ranges: [[40n, 80n]], every: 6 })), [10, 10, 16, 16]);
  assert.equal(planOf({}).job(7).action, { skip: 2 });
  assert.throws(() => planOf({}).job(200), /ids are 0 to 199/);
  assert.throws(() => planOf({ hart: 2 }).ids(), /gives no experiment/);
});

test("a sample has no repeats, and follows its seed", () => {
  const [one, again, other] = [1, 1, 2].map((seed) => planOf({}, { count: 150, seed }).ids());
  assert.is(new Set(one).size, 150);
  assert.ok(one.every((id) => id >= 0 && id < 200));
  assert.equal(one, again);
  assert.not.equal(one, other);
});

test("the time left reads in the largest units", () => {
  assert.equal([0.2, 61, 7260].map(duration), ["1 s", "1 min 1 s", "2 h 1 min"]);
});

const withText = (text) => ({
  header: { name: text, experiments: 1, reference: { steps: 1, output: text } },
  rows: new Map([
    [
      0,
      {
        id: 0,
        hart: 0,
        instret: 0,
        steps: 1,
        pc: "0x10",
        outcome: text,
        fault: text,
        symbol: text,
        instruction: text,
        output: text,
      },
    ],
  ]),
});

test("markup in a symbol, a class or the guest's output adds no tag or attribute to the report", () => {
  const skeleton = (text) => htmlReport(withText(text)).replace(/[^<>"']/g, "");
  assert.is(skeleton(`</title></pre><script>alert('x')</script>" onload="x`), skeleton("plain"));
  assert.match(htmlReport(withText("a&lt;")), "a&#38;lt;");
});

test("a formula stays text in the CSV, and an escape sequence in the summary", () => {
  for (const lead of ["=", "+", "-", "@", "\t=", " =", "\n="]) {
    const cell = `"'${lead}SUM(""a"",1)"`;
    assert.is(csvLines(withText(`${lead}SUM("a",1)`))[1], `0,${cell},${cell},0,0,"0x10",${cell},${cell},1,${cell}\r\n`);
  }
  assert.match(csvLines(withText("\r=1"))[1], '"\\x0d=1"');
  assert.not.match(summaryText(withText("\x1b[2J")), "\x1b");
});

test("the stored results of format 1 still read", async () => {
  const { header, rows } = await readResults(STORED);
  assert.is(rows.size, header.experiments);
  assert.is(countOutcomes(rows.values()).get("bypass"), 1);
});

test("files of different campaigns, or that disagree, are not merged", async () => {
  const good = readFileSync(STORED, "utf8");
  const cases = [
    [good.replace('"identity":"', '"identity":"0'), "different campaigns"],
    [good.replace('"bypass"', '"masked"'), "disagrees"],
    [good.replace('"version":1', '"version":2'), "format version 2"],
    [good.replace('"id":1,', '"id":-1,'), "damaged at line 3"],
  ];
  for (const [text, cause] of cases) {
    assert.match((await rejection(mergeResults([STORED, scratch("other.jsonl", text)]))).message, cause);
  }
});

test("fuzzing: a changed or cut file is refused, or else can be reported", async () => {
  const good = readFileSync(STORED);
  const check = async (at, mask, isCut) => {
    const bytes = Buffer.from(isCut ? good.subarray(0, at) : good);
    if (!isCut) bytes[at] ^= mask;
    const results = await readResults(scratch("bad.jsonl", bytes)).catch((error) => assert.instance(error, InputError));
    if (!results) return;
    assert.is(csvLines(results).length, results.rows.size + 1);
    assert.match(htmlReport(results), `${results.rows.size} of`);
  };
  const property = fc.asyncProperty(fc.nat(good.length - 1), fc.integer({ min: 1, max: 255 }), fc.boolean(), check);
  await fc.assert(property, { seed: 9, numRuns: 300 });
});

test.run();
