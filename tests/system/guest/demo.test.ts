import { execFileSync, spawnSync } from "node:child_process";
import { cpSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";

const ROOT = join(import.meta.dirname, "../../..");
const IMAGE = join(ROOT, "guest/demo.elf");

test("the committed image is what its sources build, in any folder", () => {
  const copy = mkdtempSync(join(tmpdir(), "hartscope another checkout-"));
  try {
    for (const part of ["guest", "scripts/guest", "package.json"]) {
      cpSync(join(ROOT, part), join(copy, part), { recursive: true, filter: (path) => path !== IMAGE });
    }
    execFileSync(process.execPath, [join(copy, "scripts/guest/demo.ts")]);
    const isSame = readFileSync(join(copy, "guest/demo.elf")).equals(readFileSync(IMAGE));
    assert.ok(isSame, "guest/demo.elf is out of date; run npm run guest:demo");
  } finally {
    rmSync(copy, { recursive: true });
  }
});

test("it runs on QEMU", () => {
  const flags = ["-machine", "virt", "-bios", "none", "-kernel", IMAGE, "-m", "16M", "-smp", "3", "-nographic"];
  const input = "rows\npingpong 50\nsleep 5\ncrash\npoweroff 3\n";
  const { stdout, status } = spawnSync("qemu-system-riscv64", flags, { input, encoding: "utf8", timeout: 60_000 });
  for (const text of ["rows: sum 16711680", "pingpong: 100 messages", "crash: load page fault"]) {
    assert.match(stdout, text);
  }
  assert.is(status, 3);
});

test.run();
