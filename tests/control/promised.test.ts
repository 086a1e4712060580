// Every name that the library's page promises exists. The page's tables are the list.

import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import * as device from "../../core/devices/api.ts";
import * as hartscope from "../../core/index.ts";
import { scratch } from "../support/command.ts";
import { closeMachines, sharedMachine } from "../support/machines.ts";

const ROOT = join(import.meta.dirname, "../..");
const [, section] = readFileSync(join(ROOT, "docs/library.md"), "utf8").split("## What is promised");
const rows = section.split("\n").map((line) => line.replaceAll("`", "").split(/ ?\| /));

/** The names in the rows whose first cell is `owner`. */
function promised(owner) {
  const names = rows.flatMap(([, first, second]) => (first === owner ? second.split(", ") : []));
  assert.ok(names.length > 0, `the page promises nothing of ${owner}`);
  return names;
}

function assertHasAll(objects) {
  for (const [owner, object] of Object.entries(objects)) {
    assert.equal({ owner, missing: promised(owner).filter((name) => !(name in object)) }, { owner, missing: [] });
  }
}

test("the package exports the promised values", () => {
  assertHasAll({ hartscope, "hartscope/device": device });
  const { exports } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
  for (const entry of [".", "./device", "./script"]) assert.type(exports[entry].types, "string");
});

test("an open machine and its hooks have the promised members", async () => {
  const machine = await sharedMachine();
  const hooks = await hartscope.openHooks(machine);
  await hooks.close();
  assertHasAll({
    machine,
    hooks,
    "machine.serial": machine.serial,
    "machine.harts[i]": machine.harts[0],
    "machine.memory": machine.memory,
    "machine.symbols": machine.symbols,
  });
});

test("the promised types and options exist", () => {
  const importing = (owner, file) => `import type { ${promised(owner)} } from ${JSON.stringify(join(ROOT, file))};`;
  const program = `
    ${importing("hartscope, types", "core/index.ts")}
    ${importing("hartscope/device, types", "core/devices/api.ts")}
    export const options: (keyof MachineOptions)[] = ${JSON.stringify(promised("options"))};`;
  const config = {
    extends: join(ROOT, "tsconfig.json"),
    compilerOptions: {
      noEmit: true,
      noUnusedLocals: false,
      rewriteRelativeImportExtensions: false,
      allowImportingTsExtensions: true,
      rootDir: "/",
      typeRoots: [join(ROOT, "node_modules/@types")],
    },
    include: [scratch("promised/names.mts", program)],
  };
  const project = scratch("promised/tsconfig.json", JSON.stringify(config));
  const { status, stdout } = spawnSync(join(ROOT, "node_modules/.bin/tsc"), ["-p", project], { encoding: "utf8" });
  assert.equal({ status, stdout }, { status: 0, stdout: "" });
});

test.after(closeMachines);
test.run();
