// Imports run one way, from repl to plugins to core, and in no circle.

import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";

const ROOT = join(import.meta.dirname, "..");
const files = ["core", "plugins", "repl", "scripts"].flatMap((room) =>
  readdirSync(join(ROOT, room), { recursive: true })
    .filter((file) => file.endsWith(".ts"))
    .map((file) => join(room, file)),
);

const IMPORT = /^(?:import|export)\s[^;]*?from "(\.[^"]+)"|\bimport\("(\.[^"]+)"\)/gm;
const imports = files.flatMap((from) =>
  [...readFileSync(join(ROOT, from), "utf8").matchAll(IMPORT)].map(([, path, dynamicPath]) => ({
    from,
    to: join(dirname(from), path ?? dynamicPath),
  })),
);
const room = (file) => file.split("/")[0];
const breaking = (isBroken) => imports.filter(isBroken).map(({ from, to }) => `${from} imports ${to}`);

test("the scan finds the project's imports", () => {
  assert.ok(imports.some(({ from, to }) => from === "core/index.ts" && to === "core/machine.ts"));
});

test("no room imports from a room above it", () => {
  const order = ["core", "plugins", "repl", "scripts"];
  assert.equal(
    breaking(({ from, to }) => order.indexOf(room(from)) < order.indexOf(room(to))),
    [],
  );
});

test("outside core, only its index is imported, and the few files that must load without the rest", () => {
  assert.equal(
    breaking(
      ({ from, to }) =>
        room(from) !== "core" &&
        room(to) === "core" &&
        !/^core\/(index|decode-text|limits|modules|warm-up)\.ts$/.test(to),
    ),
    [],
  );
});

test("the IR and the definition compiler know no guest", () => {
  const isGeneric = (file) => /^core\/(ir\/|idef\/|memory\/struct\.ts|describe\.ts)/.test(file);
  assert.equal(
    breaking(({ from, to }) => isGeneric(from) && !isGeneric(to)),
    [],
  );
});

test("no modules import each other in a circle, even for types", () => {
  const finished = new Set();
  const visit = (file, path) => {
    assert.not(path.includes(file), `a circle: ${[...path.slice(path.indexOf(file)), file].join(" > ")}`);
    if (finished.has(file)) return;
    for (const { from, to } of imports) if (from === file) visit(to, [...path, file]);
    finished.add(file);
  };
  for (const file of files) visit(file, []);
});

test.run();
