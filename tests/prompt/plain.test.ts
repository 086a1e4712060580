// The prompt over pipes.

import { test } from "uvu";
import * as assert from "uvu/assert";
import { API_HELP } from "../../repl/prompt/commands/table.ts";
import { assemble } from "../support/assemble.ts";
import { RUNTIMES, runCommand, scratch } from "../support/command.ts";

const prompt = (lines, args = [], settings = {}) => runCommand(args, { input: lines.join("\n"), ...settings });

for (const runtime of Object.keys(RUNTIMES)) {
  test(`under ${runtime}, stdout holds plain results alone, and the guest's output goes to stderr`, async () => {
    const lines = [
      "const n = 1",
      "const n = [2,",
      "3]",
      "n[1]",
      'await serial.command("echo hi")',
      "Uint8Array.of(65, 0)",
      "255n",
    ];
    const { status, stdout, stderr } = await prompt(lines, [], { runtime });
    assert.is(stdout, `3\nhi\n0000  41 00${" ".repeat(45)}A.\n0xff (255)\n`);
    assert.match(stderr, "$ echo hi\nhi\n");
    assert.is(status, 0);
  });
}

test(".load reads a script saved as UTF-16, or with a byte-order mark before its imports", async () => {
  const wide = scratch("my scripts/wide.ts", Buffer.from('\ufeffconst size = "Größe";\r\n', "utf16le"));
  const marked = scratch("marked.ts", '\ufeffexport const n = 1;\r\nconsole.log("module");\r\n');
  const { stdout } = await prompt([`.load ${wide}`, "console.log(size)", `.load ${marked}`]);
  assert.is(stdout, "Größe\nmodule\n");
});

test("x works with no dot, spelt as in GDB or as in QEMU's monitor", async () => {
  const { stdout } = await prompt([".x /1w 0x80000000", "x/1wx 0x80000000", "x /1wx 0x80000000"]);
  assert.match(stdout, /^(0x80000000 .*\n)\1\1$/);
});

test("a slip gets one clear line, and the prompt goes on", async () => {
  const slips = {
    ".brake kalloc": "did you mean .break?",
    ".re": ".re could be .reset or .regs",
    ".break kaloc": "'kaloc' is no symbol, register or variable; did you mean kalloc?",
    ".break kalloc if": "give a condition",
    ".break kalloc if a0 ==": "in the condition: SyntaxError",
    ".break kalloc+1": "odd address",
    ".break nothing.c:3": "no code comes from nothing.c:3",
    ".x 0": "0x0 is not mapped on hart 0",
    ".x/q sp": "'/q' is no form",
    ".x 0x10000000000000000": "does not fit in 64 bits",
    ".x sp 99999999": "from 1 to 65536",
    ".x [1]": "[1] is not an address",
    ".step -1": "the count must be a whole number",
    ".hart 1": "from 0 to 0",
    ".regs satp": "try .csr satp",
    ".csr sattp": "did you mean satp?",
    ".delete 9": "there is no stop 9",
    ".walk": "give an address",
    ".maps 0x123": "not the start of a page",
    ".bt 1 2": "too many words",
    ".back": "start with --deterministic",
    ".snapshot restore": "no snapshot is in memory",
    ".plugin load nowhere.ts": "nowhere.ts",
    ".load nowhere.ts": "there is no such file",
    ".save /nowhere/typed.ts": "cannot write",
  };
  const { stdout, stderr } = await prompt([...Object.keys(slips), "1 + 1", "oops("]);
  const errors = stderr.split("\n").filter((line) => /Error/.test(line));
  for (const [index, message] of [...Object.values(slips), "SyntaxError"].entries())
    assert.match(errors[index], message);
  assert.not.match(stderr, /\bat .*\.ts:\d/);
  assert.is(stdout, "2\n");
});

test("with a breakpoint, .run waits for it; FILE:LINE names a place; and the dot may be left out", async () => {
  const { stdout } = await prompt([
    'serial.send("crash\\n")',
    "break crash.c:15",
    ".run",
    "bt 2",
    ".continue",
    ".break",
  ]);
  assert.match(stdout, /^Breakpoint 1: hart 0 in U mode at guest\/programs\/crash\.c:15$/m);
  assert.match(stdout, /^#1 .* total_price\+/m);
  assert.match(stdout, /2 hits\n$/);
});

test(".next passes over an interrupt that .step follows", async () => {
  const program = `la t0, handler; csrw mtvec, t0; li t0, 8; csrw mie, t0; csrs mstatus, t0; li t1, 0x2000000; li t2, 1
    raise: sw t2, 0(t1); nop; nop; nop; j raise
    handler: addi s1, s1, 1; sw zero, 0(t1); mret`;
  const { bytes, labels } = assemble(program);
  const lines = [`.until ${labels.raise}`, ".next 3", ".regs s1", `.until ${labels.raise}`, ".step 2"];
  const { stdout } = await prompt(lines, ["-S", "-bios", "none", "-kernel", scratch("interrupts.bin", bytes)]);
  const stops = [...stdout.matchAll(/^=> (\S+)/gm)].map(([, pc]) => BigInt(pc));
  assert.equal(stops, [labels.raise, labels.raise + 12n, labels.raise, labels.handler + 4n]);
  assert.match(stdout, /^s1 +0x1$/m);
});

test("a condition that throws stops the guest and says so, also under an await", async () => {
  const { stdout } = await prompt([".break kalloc if missing > 1", 'await serial.command("ls")', ".bt 1"]);
  assert.match(stdout, /The condition threw ReferenceError.*\nBreakpoint 1: [\s\S]*\n#0 .* kalloc /);
});

test("a breakpoint whose hook was lost is attached again", async () => {
  const { stdout } = await prompt([".break check_pin", "__stopPoints.remove(1)", ".run pin 1"]);
  assert.match(stdout, "Breakpoint 1: hart 0");
});

test("each example of .help api runs", async () => {
  const examples = API_HELP.map(([code]) => code);
  const { stderr, stdout } = await prompt(["const f = () => {}", ...examples, "c", ".hooks"]);
  assert.not.match(stderr, "Error");
  assert.match(stdout, /^0 in all$/m);
  assert.match(stdout, /^prompt +intercept +insn +.*kalloc/m);
});

test("what .save writes does the same as a script", async () => {
  const path = scratch("saved.ts");
  const lines = [
    "const n = 1",
    "const n = 2",
    "nonsense",
    'const calls = count("insn", { where: { at: "price_of" } })',
  ];
  const typed = await prompt([...lines, 'void await serial.command("crash")', "calls.total() * n", `.save ${path}`]);
  const script = await runCommand(["run", path]);
  assert.match(typed.stdout, /^8\n/);
  assert.equal([script.status, script.stdout], [0, "8\n"]);
});

test("a guest that traps for ever is explained, and no later wait for it hangs", async () => {
  const kernel = scratch("traps.bin", assemble("nop; ld a0, 16(zero)").bytes);
  const { stderr, stdout } = await prompt(
    ["await machine.exited()", ".continue", ".csr mcause"],
    ["-bios", "none", "-kernel", kernel],
  );
  assert.match(
    stderr,
    "Hart 0 traps for ever.\nThe first trap came at 0x80000004: load access fault (a load from 0x10,",
  );
  assert.match(stdout, "instruction access fault");
});

test.run();
