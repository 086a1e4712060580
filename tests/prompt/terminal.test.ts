// The prompt in a real terminal: editing, completion, history, paste, resizing, Ctrl-C, the console, and leaving.

import { readFileSync } from "node:fs";
import { suite } from "uvu";
import * as assert from "uvu/assert";
import { RUNTIMES, scratch } from "../support/command.ts";
import { closeScreens, hasPty, KEYS, openScreen, PROMPT, Screen } from "../support/terminal.ts";

const { UP, LEFT, BACKSPACE, CTRL_A, CTRL_C, CTRL_D, CTRL_U } = KEYS;
const RESTORED = { status: 0, isRestored: true };

function terminalSuite(name) {
  const tests = suite(name);
  tests.after(closeScreens);
  return { tests, test: hasPty ? tests : tests.skip };
}

for (const runtime of Object.keys(RUNTIMES)) {
  const { tests, test } = terminalSuite(`the terminal under ${runtime}`);
  const history = scratch(`history-${runtime}`, '"from an earlier run"\n');
  let screen: Screen;
  const typed = async (keys, line) => {
    screen.type(keys);
    await screen.shows(`hartscope> ${line}`.trimEnd());
  };

  test("it opens with a few lines and three things to try", async () => {
    screen = await openScreen([], { runtime, env: { HARTSCOPE_HISTORY: history } });
    assert.match(screen.text, /Try:\n {2}\.console .*\n {2}\.catch .*\n {2}\.run .*\nhartscope>$/);
    assert.ok(screen.lines.length < 10);
  });

  test("history comes from earlier runs, and goes to later ones", async () => {
    await typed(UP, '"from an earlier run"');
    await typed(CTRL_U, "");
    assert.is(await screen.enter("6 * 7"), "42");
    await typed(UP, "6 * 7");
    await typed(CTRL_U, "");
    assert.is(readFileSync(history, "utf8"), '"from an earlier run"\n6 * 7\n');
  });

  test("a line can be edited", async () => {
    await typed(`2 + 49${LEFT}${BACKSPACE}1${CTRL_A}10`, "102 + 19");
    assert.equal(await screen.after("\r"), ["hartscope> 102 + 19", "121"]);
  });

  test("Tab completes commands, symbols, registers, CSRs, files and the API", async () => {
    const file = scratch("completed-name.ts", "");
    const cases = [
      [".bre\ttotal_p\t", ".break total_price"],
      [".csr sscr\t", ".csr sscratch"],
      [".regs zer\t", ".regs zero"],
      [".plu\trel\t", ".plugin reload"],
      [`.load ${file.slice(0, -7)}\t`, `.load ${file}`],
      ["await seri\t.exp\t", "await serial.expect"],
      ["harts[0].csrs.stimec\t", "harts[0].csrs.stimecmp"],
      ['symbols.address("kall\t', 'symbols.address("kalloc"'],
    ];
    for (const [keys, line] of cases) {
      await typed(keys, line);
      await typed(CTRL_U, "");
    }
    screen.type(".st\t");
    await screen.until(() => /\nstats +step\nhartscope> \.st$/.test(screen.text));
    await typed(CTRL_U, "");
  });

  test("input may span lines, and Ctrl-C discards it", async () => {
    const lines = await screen.after("[1,\r2].length\r", /\n2\n/);
    assert.equal(lines, ["hartscope> [1,", "... 2].length", "2"]);
    assert.equal(await screen.after(`oops(\rmore${CTRL_C}`, /\^C/), ["hartscope> oops(", "... more^C"]);
  });

  test("a paste runs as a whole, with its tabs kept from completing", async () => {
    const text =
      "let total = 0;\nif (total) total = 1;\nelse\n\ttotal = [5, 6]\n\t\t.reduce((a, b) => a + b);\n.regs zero\ntotal\n";
    const lines = await screen.after(() => screen.paste(text), /\n11\n/);
    assert.is(lines[3], "...   total = [5, 6]");
    assert.equal(lines.slice(-2), ["zero  0x0", "11"]);
  });

  test("a long line is drawn again for a new width", async () => {
    const line = `"${"x".repeat(50)}".length`;
    await typed(line, line);
    screen.resize(40, 40);
    await screen.until(() => screen.buffer.cursorX === `hartscope> ${line}`.length - 40);
    await typed(`${CTRL_A}1+`, `1+${line}`);
    assert.equal(await screen.after("\r"), [`hartscope> 1+${line}`, "51"]);
    screen.resize(100, 40);
  });

  test("guest output goes above the line being typed", async () => {
    await screen.enter('machine.run(); serial.send("sleep 700\\necho late news\\n")');
    const line = `"${"y".repeat(120)}".length`;
    const start = screen.lines.length - 1;
    screen.type(line);
    await screen.until(() => screen.text.endsWith(`│ late news\nhartscope (running)> ${line}`));
    assert.is(screen.lines.slice(start).filter((row) => row.includes("yy")).length, 1);
    assert.is((await screen.after("\r")).at(-1), "120");
  });

  test("Ctrl-C pauses a busy guest, and shows where", async () => {
    await screen.enter(".run spin 1 99999 &");
    await screen.shows("hartscope (running)>");
    assert.match((await screen.after(CTRL_C, /=> /)).join("\n"), /Paused: hart 0 in . mode at guest\/.*:\d+\n=> 0x/);
    await screen.shows("hartscope>");
    assert.match((await screen.after(CTRL_C, /leaves/)).join(), "The guest is paused");
  });

  test("Ctrl-C ends a runaway loop and an endless await, and the variables stay", async () => {
    for (const code of ["for (;;) total++", 'await serial.expect("never")']) {
      screen.type(`console.log("under", "way"); await sleep(1); ${code}\r`);
      await screen.shows("under way");
      await screen.after(CTRL_C, /Interrupted|Paused/);
    }
    assert.is(await screen.enter("total >= 11"), "true");
  });

  test("Ctrl-C ends a command that waits, and drops the rest of a paste", async () => {
    screen.paste('console.log("waits", "now")\n.until 0\ntotal = -1\n');
    await screen.shows("waits now");
    await screen.after(CTRL_C, /Interrupted|Paused/);
    assert.is(await screen.enter("total > 0"), "true");
  });

  test("the console takes the keys, Ctrl-C included, until Ctrl-A c", async () => {
    await screen.enter(".reset");
    screen.type(".console\r");
    await screen.shows("$");
    screen.type("spin 1 99999\r");
    await screen.shows("$ spin 1 99999");
    screen.type(CTRL_C);
    await screen.shows("$");
    screen.type("echo hello\r");
    await screen.until(() => screen.text.endsWith("\nhello\n$"));
    assert.is((await screen.after(`${CTRL_A}c1 + 1\r`, /\n2\n/)).at(-1), "2");
  });

  test("a breakpoint brings the console back to the prompt", async () => {
    await screen.enter(".break check_pin");
    screen.type(`${CTRL_A}c`);
    await screen.shows("$");
    assert.match(
      (await screen.after("pin 1\r", /=> /)).join("\n"),
      /Breakpoint 1: hart 0 in U mode.*\n=> \S+ <check_pin>/,
    );
    await screen.enter(".delete");
  });

  test(".top fills a second screen until q", async () => {
    await screen.enter(".continue");
    await screen.enter(".run spin 1 99999 &");
    screen.type(".top\r");
    await screen.until(
      () => screen.buffer.type === "alternate" && /million instructions[\s\S]*\nchurn +\d/.test(screen.text),
    );
    screen.type("q");
    await screen.shows(PROMPT);
    assert.is(screen.buffer.type, "normal");
  });

  test("a signal during .top restores the terminal", async () => {
    screen.type(".top\r");
    await screen.until(() => screen.buffer.type === "alternate");
    screen.signal("SIGTERM");
    assert.equal(await screen.ended(), { status: 143, isRestored: true });
  });

  test("under -nographic, Ctrl-A c switches both ways and Ctrl-A x quits", async () => {
    screen = new Screen(["-nographic"], { runtime });
    await screen.shows("$");
    assert.is((await screen.after(`${CTRL_A}charts.length\r`, /\n1\n/)).at(-1), "1");
    screen.type(`${CTRL_A}cecho back\r`);
    await screen.until(() => screen.text.endsWith("\nback\n$"));
    screen.type(`${CTRL_A}x`);
    assert.equal(await screen.ended(), RESTORED);
  });
  tests.run();
}

const { tests, test } = terminalSuite("the terminal");

test("guest text cannot steer the terminal, and NO_COLOR leaves out colour", async () => {
  const screen = await openScreen([], { env: { NO_COLOR: "1" } });
  const attack = "\\x1b]0;title\\x07\\x1b[2J\\x1b[31mred\\x9b1m";
  // The guest's own print routine writes it to the console.
  await screen.enter(`intercept("insn", { at: "console_put", nth: 1 }, () => console.log("${attack}"))`);
  await screen.enter(`const text = [..."${attack}\\n"].map((c) => c.charCodeAt(0))`);
  await screen.enter(
    'intercept("insn", { at: "console_put" }, ({ hart }) => { if (text.length) hart.regs.a0 = text.shift() })',
  );
  const shown = await screen.enter(".run help");
  assert.match(shown, "\\x1b]0;title\\x07\\x1b[2J");
  assert.match(shown, /│ .*red/);
  for (const control of ["\x1b]", "\x1b[2J", "\x9b", "\x1b[31m", "\x1b[1m", "\x1b[2m"])
    assert.not(screen.raw.includes(control), control);
  screen.type(CTRL_D);
  assert.equal(await screen.ended(), RESTORED);
});

test("values have colour, an empty line steps again, and the guest's status is the exit status", async () => {
  const screen = await openScreen();
  assert.match(await screen.enter('symbols.address("kalloc")'), /^0x\w+ <kalloc>$/);
  assert.match(screen.raw, "\x1b[36m<kalloc>\x1b[0m");
  assert.is(await screen.enter('await serial.command("echo once")'), "│ $ echo once\n│ once");
  await screen.enter('serial.send("poweroff 7\\n"); await machine.runUntil("kalloc")');
  const [first, second] = [await screen.enter(".step"), await screen.enter("")];
  assert.is(/^=> (\S+)/m.exec(second)[1], /^ {3}(\S+)/m.exec(first)[1]);
  assert.match(await screen.enter(".continue"), "The guest powered off with status 7");
  assert.equal(await screen.quit(), { status: 7, isRestored: true });
});

test("a fault of the program itself restores the terminal", async () => {
  const fault = scratch("fault.mjs", 'process.on("SIGUSR2", () => { throw new Error("planted"); });');
  const screen = await openScreen([], { env: { NODE_OPTIONS: `--import ${fault}` } });
  screen.signal("SIGUSR2");
  assert.equal(await screen.ended(), { status: 1, isRestored: true });
});

tests.run();
