import { appendFileSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { ROOT, runCommand, scratch, startCommand } from "../../support/command.ts";

const PIN_SKIPS = join(ROOT, "scripts/campaigns/pin-skips.ts");
const FILES = ["results.jsonl", "results.csv", "report.html"];
const filesIn = (folder) => FILES.map((name) => readFileSync(join(folder, name), "utf8"));
const rowsOf = (text) => text.trim().split("\n").slice(1).map(JSON.parse);

async function campaign(args, settings) {
  const result = await runCommand(["campaign", ...args], settings);
  assert.is(result.status, 0, result.stderr);
  return result;
}

const whole = scratch("whole");
let wholeRun = { stdout: "" };
test.before(async () => {
  wholeRun = await campaign([PIN_SKIPS, "--out", whole, "--jobs", "1"]);
});
const bypasses = () => rowsOf(filesIn(whole)[0]).filter(({ outcome }) => outcome === "bypass");

test("the example finds the skipped instructions that defeat the PIN check", () => {
  const found = bypasses().map(({ symbol, instruction }) => `${symbol.split("+")[0]} ${instruction.split(" ")[0]}`);
  // Without the comparison's `seqz`, a mismatch is returned as true; without the branch, access is always granted.
  for (const expected of ["check_pin sltiu", "pin_main c.beqz"]) assert.ok(found.includes(expected), `${found}`);
  assert.match(wholeRun.stdout, new RegExp(`bypass +${found.length} `));
  assert.ok(
    rowsOf(filesIn(whole)[0]).every(({ outcome, output }) => (outcome === "masked") === (output === undefined)),
  );
});

test("merged shards equal the unsharded result, and a missing shard is reported", async () => {
  const out = scratch("shards");
  await campaign([PIN_SKIPS, "--out", out, "--shard", "2/2", "--jobs", "1"], { runtime: "bun" });
  const partial = await runCommand(["campaign", "merge", out]);
  assert.is(partial.status, 1);
  assert.match(partial.stderr, "experiments are missing");
  await campaign([PIN_SKIPS, "--out", out, "--shard", "1/2", "--jobs", "1"], { runtime: "deno" });
  await campaign(["merge", out]);
  assert.equal(filesIn(out), filesIn(whole));
});

test("a killed campaign resumes, on several threads, and ends with each experiment once", async () => {
  const out = scratch("killed");
  const source = readFileSync(PIN_SKIPS, "utf8").replace(
    /judge:.*/,
    // The pause lets the second thread start before the first has done everything.
    `judge: async ({ output }) => { console.log("judged"); await sleep(80); if (output.includes("granted")) return "bypass"; },`,
  );
  const args = [scratch("pin-skips.ts", source), "--out", out];
  const first = startCommand(["campaign", ...args, "--jobs", "1"]);
  await first.expect(/(judged\n){4}/, "stderr");
  first.child.kill("SIGKILL");
  await first.finished;
  const kept = rowsOf(readFileSync(join(out, FILES[0]), "utf8")).length;
  appendFileSync(join(out, FILES[0]), '{"id":56,"outco');

  const { stderr } = await campaign([...args, "--jobs", "2"]);
  const expected = rowsOf(filesIn(whole)[0]);
  assert.match(stderr, `holds ${kept} of ${expected.length}`);
  assert.is(stderr.match(/judged/g).length, expected.length - kept);
  assert.equal(rowsOf(filesIn(out)[0]), expected);

  writeFileSync(args[0], `${source}\n// changed`);
  const refused = await runCommand(["campaign", ...args]);
  assert.is(refused.status, 2);
  assert.match(refused.stderr, "the results of another script");
  assert.equal(rowsOf(filesIn(out)[0]), expected);
});

test("experiments are classed as masked, wrong output, crash and hang", async () => {
  const script = scratch(
    "classes.ts",
    `campaign({
      start: () => serial.expect("$ "),
      run: () => serial.command("pin 1234"),
      faults: [
        { at: "check_pin", flip: { reg: "t6", bit: 0 } },
        { at: "check_pin", flip: { reg: "a0", bit: 3 } },
        { at: "check_pin", flip: { reg: "ra", bit: 30 } },
        { at: "check_pin", write: { memory: "check_pin", size: 2, value: 0xa001 } },
        { at: "check_pin", flip: { reg: "t6", bit: 1 } },
      ],
    });`,
  );
  await campaign([script, "--jobs", "1", "-smp", "2"], { cwd: scratch("") });
  assert.equal(
    rowsOf(filesIn(scratch("classes.results"))[0]).map(({ outcome }) => outcome),
    ["masked", "wrong output", "crash", "hang", "masked"],
  );
});

test("an experiment opens in the REPL by its id, and goes on to its outcome", async () => {
  const input = 'console.log(JSON.stringify(await serial.expect("$ ")))\n';
  const { stdout, stderr } = await campaign([PIN_SKIPS, "--open", `${bypasses()[0].id}`], { input });
  assert.match(stderr, `skip at ${bypasses()[0].symbol}`);
  assert.match(stdout, 'access granted\\n$ "');
});

for (const [source, status, cause] of [
  ["const nothing = 0;", 2, "never calls campaign("],
  [
    'campaign({ run: () => serial.expect("never"), faults: { skip: true } });',
    1,
    "the reference run, with no fault, failed",
  ],
  ['campaign({ run: () => serial.expect("$ "), faults: { at: "kalloc", flip: { reg: "q9", bit: 0 } } });', 1, "q9"],
]) {
  test(`a bad campaign says: ${cause}`, async () => {
    const result = await runCommand([
      "campaign",
      scratch("bad.ts", source),
      "--out",
      scratch(`bad${cause.length}`),
      "--jobs",
      "1",
    ]);
    assert.match(result.stderr, cause);
    assert.is(result.status, status);
  });
}

test("a campaign whose second thread dies ends with status 1", async () => {
  const killer = `if (process.argv[1]?.includes("lane-worker")) process.exit(9);`;
  const env = { ...process.env, NODE_OPTIONS: `--import ${JSON.stringify(scratch("killer.mjs", killer))}` };
  const { status, stderr } = await runCommand(["campaign", PIN_SKIPS, "--out", scratch("dead"), "--jobs", "2"], {
    env,
  });
  assert.match(stderr, "hartscope: a thread of the campaign failed: it ended unexpectedly\n");
  assert.is(status, 1);
});

test.run();
