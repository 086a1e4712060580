// Checks the Spin model of the relink protocol, whole and with each rule taken out.

import { execFileSync } from "node:child_process";
import { copyFileSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";

function verify(weakening) {
  const cwd = mkdtempSync(join(tmpdir(), "hartscope-spin-"));
  const run = (command, ...args) => execFileSync(command, args, { cwd, encoding: "utf8" });
  try {
    copyFileSync(new URL("models/relink.pml", import.meta.url), join(cwd, "relink.pml"));
    run("spin", ...(weakening ? [`-DWEAKEN_${weakening}`] : []), "-a", "relink.pml");
    run("cc", weakening ? "-O0" : "-O1", "-w", "-DSAFETY", "-o", "pan", "pan.c");
    return run("./pan", "-m100000");
  } finally {
    rmSync(cwd, { recursive: true });
  }
}

test("the protocol has no deadlock and no jump to a wrong target", () => {
  const report = verify();
  assert.match(report, /errors: 0/);
  assert.not.match(report, /search depth too small|Search not completed/);
});

for (const [weakening, finding] of Object.entries({
  LOAD_ORDER: /assertion violated/,
  CLEAR_CACHES: /assertion violated/,
  RECHECK: /assertion violated/,
  LIVE_CHECK: /assertion violated/,
  TRY_LOCK: /invalid end state/,
})) {
  test(`Spin finds the fault when ${weakening} is taken out`, () =>
    assert.match(verify(weakening), new RegExp(`pan:1: ${finding.source}`)));
}

test.run();
