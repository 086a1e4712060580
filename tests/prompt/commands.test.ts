// Each command, typed in a real terminal at the demo guest. The tests of one runtime share a prompt, in order.

import { readFileSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { suite } from "uvu";
import * as assert from "uvu/assert";
import { COMMANDS } from "../../repl/prompt/commands/table.ts";
import { RUNTIMES, scratch } from "../support/command.ts";
import { closeScreens, hasPty, openScreen, type Screen } from "../support/terminal.ts";

for (const runtime of Object.keys(RUNTIMES)) {
  const tests = suite(`commands under ${runtime}`);
  tests.after(closeScreens);
  const test = hasPty ? tests : tests.skip;
  const file = (name, content) => scratch(`${runtime}/${name}`, content);
  const tried = new Set(["console", "quit"]);
  let screen: Screen;
  async function gives(line, ...patterns) {
    tried.add(/^\.(\w+)/.exec(line)?.[1]);
    const text = await screen.enter(line);
    for (const pattern of patterns) assert.match(text, pattern, `${line} should show ${pattern}, not:\n${text}`);
    return text;
  }

  test(".help lists every command within 80 columns, and tells more of one", async () => {
    screen = await openScreen(["--deterministic"], { runtime, cwd: dirname(file("empty.ts", "")) });
    const text = await gives(".help", ...COMMANDS.map(({ name }) => new RegExp(`^\\.${name}\\b`, "m")));
    assert.equal(
      text.split("\n").filter((line) => line.length > 80),
      [],
    );
    await gives(".help break", "also .b", "COND is script code");
  });

  test("the guest can be stepped at once, and a step of a sleeping hart says so", async () => {
    await gives(".step", "Stepped: hart 0");
    await gives(".step 1000000", "hart 0 sleeps in wfi");
  });

  test(".catch and .bt find the crash", async () => {
    await gives(".snapshot save", "in memory");
    await gives(".catch", "Catchpoint 1");
    await gives(
      ".run crash",
      /Trap at \S+ <price_of\+\w+> guest\/programs\/crash\.c:\d+:\n {2}load page fault \(a load from 0x8,/,
    );
    await gives(".bt", /#1 .* price_of\+.* trapped here\n#2 .* total_price\+.*crash\.c:\d+\n#3 .* crash_main/);
    await gives(".regs a0", /^a0 +0x0$/);
    await gives(".csr scause sstatus", /Cause .* 0xd +load page fault/, /SPP +8 +0 +sret goes to U mode/);
    await gives(".csr", /^stval +0x8$/m, /^stvec .*<trap_entry>$/m);
    await gives(".walk 8", /^Sv39, root table at/, /0x8 is not mapped: the level \d entry is not valid/);
    await gives(".continue", "crash: load page fault");
    await gives(".delete 1", "Deleted 1 stop.");
  });

  test("a breakpoint stops only when its condition holds", async () => {
    await gives("const wanted = symbols.address('melon')");
    await gives(".break price_of if a0 === wanted", /^Breakpoint 2 at \S+ <price_of>/);
    await gives(".run crash", /Breakpoint 2: hart 0 in U mode at guest\/programs\/crash\.c:\d+\n=> \S+ <price_of>/);
    await gives(".regs", /^pc +\S+ <price_of>/m, /a0 +\S+ <melon>/);
    await gives(".hooks", /Breakpoint 2 .* if a0 === wanted +1 hit/);
    await gives(".hart", /\* 0 +U .*<price_of>/);
  });

  test("memory, code and page tables show", async () => {
    await gives(".x melon 16", /^\w+ {2}78 05 00 00 00 00 00 00 {2}40 01 00 00 00 00 00 00 {2}x\.{7}@\.{7}$/);
    await gives(".x/3g a0", "(1400)", /<melon\+0x10> +0x\w{16} +<pear>$/);
    await gives(".dis total_price", /<total_price> .*crash\.c:\d+/, /jal.*<price_of>/);
    await gives(".walk pc", /^ +0 .* r-xu.* page 0x8/m, /<price_of> is at physical 0x8\w+, in a 4K page/);
    await gives(".maps", /^ *0x400000 +0x8\w+ +4K +r-xu-/m);
    await gives(".qasid", /^0 +0x\w+ +\d+ +Sv39, root 0x8/m, "watched tables");
  });

  test(".finish, .step, .next and .until move as they say", async () => {
    await gives(".finish", /^Returned with a0 = 0x140: .*\n=> \S+ <total_price\+/);
    await gives(".delete");
    const call = /(0x\w+) .*jal.*<price_of>/.exec(await gives(".dis total_price"))[1];
    await gives(`.until ${call}`, `=> ${call}`);
    await gives(".step", /=> \S+ <price_of> /);
    await gives(".back", `=> ${call}`);
    await gives(".next", `=> 0x${(Number(call) + 4).toString(16)}`);
    await gives(".regs a0", "(55)");
  });

  test(".watch stops before a write, and .back finds the last one", async () => {
    await gives(".snapshot restore", "Restored");
    await gives(".watch 0x490000 4", "Watchpoint 3 on writes to 4 bytes");
    await gives(".run race 3", /About to write \d bytes at 0x490000, now 0x0\nWatchpoint 3: /);
    await gives(".delete 3");
    await gives(".continue", "race: balance");
    await gives(".back write 0x490000", /^Before the last write to 0x490000: hart 0 in U mode.*\n=> \S+ <deposit/);
    await gives(".snapshot save kept.snap", "kept.snap");
    await gives(".reset", "at reset");
    await gives(".snapshot restore kept.snap", /^Restored: .*\n=> \S+ <deposit/);
    await gives(".snapshot restore");
  });

  test("a plugin is loaded, edited and reloaded without a reboot", async () => {
    const plugin = (word) => `const calls = count("syscall"); onExit(() => console.log("${word}", calls.total() > 0));`;
    const path = file("mine.ts", plugin("first"));
    await gives(".plugin load mine.ts", "Loaded mine.");
    await gives(".hooks", /mine .*syscall/);
    await gives(".run echo hi", "│ hi");
    writeFileSync(path, plugin("second"));
    await gives(".plugin reload mine", "first true\nReloaded mine.");
    await gives(".plugin list", /^Loaded\n {2}mine +mine\.ts\nBundled/);
    await gives(".plugin unload mine", "second false\nUnloaded mine.");
  });

  test("counters print as tables with bars, and the engine's views show a busy guest", async () => {
    await gives('const calls = count("jump", { where: { role: "call", priv: "U" }, by: ["to"] })');
    await gives(".run pingpong 50");
    await gives("calls.top(3)", /^to +count\n0x\w+ <\w+> +\d+ +█{20}\n/);
    await gives(".run spin 1 99999 &");
    await gives(".top 0.3", /^[\d.]+ million instructions a second/, /^H0 /m);
    await gives(".until pc");
    await gives(".tb", /Guest code\n[\s\S]*\nIR\n[\s\S]*_i64 [\s\S]*\nLinks\n/);
    await gives(".stats", /^instructions +[\d,]+$/m, /^asid_check /m);
    await gives(".run");
    await screen.shows("hartscope (running)>");
    await gives(".pause", /^Paused: hart 0/);
  });

  test(".load keeps a file's variables, and .save does not overwrite by accident", async () => {
    file("library.ts", "const twice = (n: number): number => 2 * n;");
    await gives(".load library.ts");
    await gives("twice(21)", /^42$/);
    await gives(".save library.ts", "library.ts exists");
    await gives(".save typed.ts", "hartscope run typed.ts");
    assert.match(readFileSync(file("typed.ts"), "utf8"), "console.log(twice(21));");
  });

  test("every command has been tried, and .quit leaves", async () => {
    assert.equal(await screen.quit(), { status: 0, isRestored: true });
    assert.equal(
      COMMANDS.map(({ name }) => name).filter((name) => !tried.has(name)),
      [],
    );
  });
  tests.run();
}
