import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { MAX_HARTS, MAX_RAM_BYTES, VIRTIO_SLOTS } from "../../core/limits.ts";
import { parseCommandLine } from "../../repl/options/parse.ts";
import { optionRemedy } from "../../repl/options/refusals.ts";
import { OPTIONS, withoutDashes } from "../../repl/options/table.ts";
import { MAIN, ROOT } from "../support/command.ts";

const [commandLine, qemu] = ["command-line.md", "qemu.md"].map((page) =>
  readFileSync(join(ROOT, "docs", page), "utf8"),
);

/** What stands in code marks in the first column of the table with this heading. */
function firstColumn(page, heading) {
  const [table] = page.slice(page.indexOf(`| ${heading} |`)).split("\n\n");
  return table.split("\n").flatMap((row) => [...row.split(" | ")[0].matchAll(/`([^`]+)`/g)].map(([, code]) => code));
}

const flags = firstColumn(qemu, "Flag");

test("the manual lists exactly the options that there are", () => {
  const listed = [...flags, ...firstColumn(commandLine, "Option")].map((form) =>
    OPTIONS.get(withoutDashes(form.split(" ")[0])),
  );
  assert.equal(
    [...new Set(listed.map((option) => option?.name))].sort(),
    [...new Set([...OPTIONS.values()].map(({ name }) => name))].sort(),
  );
});

test("each of QEMU's flags is accepted as the manual writes it", () => {
  const partners = {
    "-device virtio-blk": "-drive file=FILE,id=ID",
    "-device virtio-9p": "-fsdev local,id=ID,path=DIR",
    "-fsdev": "-device virtio-9p-device,fsdev=ID,mount_tag=TAG",
    "-object": "-device virtio-rng-device,rng=ID",
    "-D": "-d exec",
    "-dfilter": "-d exec",
  };
  for (const flag of flags) {
    const partner = Object.entries(partners).find(([start]) => flag.startsWith(start))?.[1] ?? "";
    assert.not.throws(() => parseCommandLine(`${flag} ${partner}`.trim().split(" ")), flag);
  }
});

test("each flag that the manual lists as missing is refused with a remedy", () => {
  const missing = firstColumn(qemu, "Not here");
  assert.ok(missing.length > 10);
  for (const flag of missing) assert.ok(optionRemedy(withoutDashes(flag)), flag);
});

test("the limits are the machine's", () => {
  const limits = readFileSync(new URL("../../docs/install.md", import.meta.url), "utf8");
  for (const row of [
    `RAM | 1 MiB to ${MAX_RAM_BYTES / 2 ** 30} GiB,`,
    `Harts | ${MAX_HARTS} |`,
    `devices | ${VIRTIO_SLOTS},`,
  ]) {
    assert.match(limits, row);
  }
});

for (const [, block] of (commandLine + qemu).matchAll(/```console\n(.*?)```/gs)) {
  for (const example of block.split(/^\$ (?=.*hartscope )/m).slice(1)) {
    const [command, ...shown] = example.split("\n");
    test(`the example '${command}' prints what the manual shows`, async () => {
      const script = `hartscope() { "$0" "$main" "$@"; }; main=$1; ${command} 2>&1`;
      const output = await new Promise((resolve) => {
        execFile("sh", ["-c", script, process.execPath, MAIN], { timeout: 120_000 }, (_, stdout) => resolve(stdout));
      });
      assert.is(output.slice(0, shown.join("\n").length), shown.join("\n"));
    });
  }
}

test.run();
