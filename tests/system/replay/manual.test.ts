// Runs the examples of docs/replay.md and docs/campaigns.md, and the example scripts.

import { spawnSync } from "node:child_process";
import { chmodSync, readFileSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { MAIN, ROOT, scratch } from "../../support/command.ts";

const command = scratch("bin/hartscope", `#!/bin/sh\nexec '${process.execPath}' '${MAIN}' "$@"\n`);
chmodSync(command, 0o755);
symlinkSync(join(ROOT, "scripts"), scratch("scripts"));

function shell(text) {
  const env = { ...process.env, PATH: `${dirname(command)}:${process.env.PATH}` };
  const options = { cwd: scratch(""), env, encoding: "utf8", input: "", timeout: 300_000 };
  const { status, stdout, stderr } = spawnSync("sh", ["-ec", text], options);
  assert.is(status, 0, `${text}\n${stderr}`);
  return stdout;
}

function examples(page, language) {
  const text = readFileSync(join(ROOT, "docs", page), "utf8");
  return Array.from(text.matchAll(new RegExp(`^\`\`\`${language}\\n(.*?)^\`\`\``, "gms")), ([, body]) => body);
}

test("the race is found by seed and repeated, and a replay prints what its recording did", () => {
  const [race, recording] = examples("replay.md", "sh");
  assert.match(shell(race), /seed (\d+): race: balance \d+, lost \d+\nseed \1 repeats it/);
  const printed = shell(recording);
  assert.match(printed, "race: balance");
  assert.is(printed.slice(0, printed.length / 2), printed.slice(printed.length / 2));
});

test("the snapshot example holds", () => {
  shell(`hartscope run '${scratch("snapshot.ts", examples("replay.md", "ts")[0])}'`);
});

test("the campaign examples run, and the shards merge to the same report", () => {
  for (const text of examples("campaigns.md", "sh")) assert.match(shell(text), /bypass +[1-9]/);
  assert.is(
    readFileSync(scratch("shards/report.html"), "utf8"),
    readFileSync(scratch("pin-skips.results/report.html"), "utf8"),
  );
  const [shown, lists] = examples("campaigns.md", "ts");
  assert.ok(readFileSync(join(ROOT, "scripts/campaigns/pin-skips.ts"), "utf8").includes(shown));
  assert.match(shell(`hartscope campaign '${scratch("lists.ts", lists)}'`), /wrong output +[1-9]/);
  assert.match(shell("hartscope campaign scripts/campaigns/soft-errors.ts --shard 1/10"), "200 of 2000 experiments");
  assert.match(shell("hartscope campaign scripts/campaigns/pin-flips.ts --shard 1/5"), "flip reg=a0 bit=3");
});

test.run();
