import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { suite, test } from "uvu";
import * as assert from "uvu/assert";
import { parseElf } from "../../core/board/elf.ts";
import { type OpenMachine, openMachine } from "../../core/index.ts";
import { PATIENCE } from "../support/machines.ts";

const kernel = fileURLToPath(new URL("../../guest/demo.elf", import.meta.url));
const [RA, A0] = [1, 10];
const MATRIX_SUM = 2 * 256 * ((255 * 256) / 2);

async function boot(harts) {
  const machine = await openMachine({ kernel, harts, ramBytes: 16 << 20 });
  await machine.serial.expect("$ ", PATIENCE);
  return machine;
}

function xorshift(steps) {
  let state = 1n;
  for (let step = 0; step < steps; step++) {
    state = BigInt.asUintN(64, state ^ (state << 13n));
    state ^= state >> 7n;
    state = BigInt.asUintN(64, state ^ (state << 17n));
  }
  return state.toString(16);
}

const OUTPUTS = [
  ["echo  one   two ", "one two\n"],
  ["rows", `rows: sum ${MATRIX_SUM}\n`],
  ["columns 2", `columns: sum ${2 * MATRIX_SUM}\n`],
  ["pin 1234", "access denied\n"],
  ["pin 11242", "access denied\n"],
  ["pin 1242", "access granted\n"],
  ["pin", "usage: pin NUMBER\n"],
  ["pin 12x4", "usage: pin NUMBER\n"],
  ["pingpong 200", "pingpong: 400 messages\n"],
  ["forks 40", "forks: 40 tasks\n"],
  ["grow 600", "grow: 600 pages\n"],
  ["grow 5000", "grow: out of memory\n"],
  ["spin 3", `spin: 3 of 3 tasks got ${xorshift(1e6)}\n`],
  ["sleep 5", ""],
  ["kill 1", "kill: bad argument\n"],
  ["row", "shell: no such program: row (try help)\n"],
  ["ecx\x7fho a\x1b[Ab", "ab\n"],
];

for (const harts of [1, 3]) {
  const check = suite(`the demo guest on ${harts} harts`);
  let machine: OpenMachine;
  const run = (line) => machine.serial.command(line, PATIENCE);
  check.before(async () => {
    machine = await boot(harts);
  });
  check.after(() => machine.close());

  check("each program prints its result, and gives all its pages back", async () => {
    const free = await run("free");
    assert.match(free, /^\d{4} pages free\n$/);
    for (const [line, output] of OUTPUTS) assert.is(await run(line), output, line);
    assert.is(await run("free"), free);
  });

  check("help, ls and the manual name the same programs", async () => {
    const names = (await run("ls")).trim().split("\n");
    assert.equal((await run("help")).match(/^[a-z]+/gm), names);
    const manual = readFileSync(new URL("../../docs/demo-guest.md", import.meta.url), "utf8");
    assert.equal(manual.match(/(?<=^\| `)[a-z]+(?=[ `])/gm).sort(), names);
  });

  check("crash reads through a null pointer in price_of, and the shell goes on", async () => {
    const [, pc] = /^crash: load page fault at pc (\w+), stval 0x8\n$/.exec(await run("crash"));
    assert.is(machine.symbols.containing(BigInt(pc)).name, "price_of");
  });

  check("race accounts for every deposit", async () => {
    const [, balance, lost = 0] = /^race: balance (\d+), (?:ok|lost (\d+))\n$/.exec(await run("race 300"));
    assert.is(Number(balance) + Number(lost), 600);
  });

  check("busy tasks are pre-empted, and killing their parent ends them all", async () => {
    const [, id] = /^\[(\d+)\]\n$/.exec(await run("spin 4 999999 &"));
    const countSpinners = async () => (await run("ps")).match(/ spin$/gm)?.length ?? 0;
    while ((await countSpinners()) < 4);
    assert.is(await run(`kill ${id}`), "");
    while ((await countSpinners()) > 0);
  });

  check("Ctrl-C ends a program", async () => {
    machine.serial.send("spin 1 999999\n");
    await machine.runUntil(machine.symbols.find("churn").address, PATIENCE);
    machine.serial.send("\x03");
    assert.is(await machine.serial.expect("$ ", PATIENCE), "spin 1 999999\n^C\n$ ");
  });

  check("running out of tasks is reported", async () => {
    assert.is(await run("spin 32 0"), "spin: too many tasks\n");
    while ((await run("ps")).includes("spin"));
  });

  check("input typed far ahead is not lost", async () => {
    const lines = Array.from({ length: 60 }, (_, index) => `echo line ${index}`);
    machine.serial.send(`${lines.join("\r\n")}\r\n`);
    const transcript = lines.map((line) => `${line}\n${line.slice(5)}\n$ `).join("");
    assert.is(await machine.serial.expect("\nline 59\n$ ", PATIENCE), transcript);
  });

  check("poweroff passes on its status", async () => {
    machine.serial.send("poweroff 7\n");
    assert.is(await machine.exited(PATIENCE), 7);
  });
  check.run();
}

let single: OpenMachine;
const addressOf = (name) => single.symbols.find(name).address;

async function stepTo(instruction) {
  const [hart] = single.harts;
  for (let steps = 0; Buffer.from(hart.read(hart.pc, 4)).readUInt32LE() !== instruction; steps++) {
    assert.ok(steps < 100, "the instruction is near");
    await single.step(1, PATIENCE);
  }
}

test.before(async () => {
  single = await boot(1);
});
test.after(() => single.close());

test("it boots in few instructions, and then waits in wfi with no timer set", async () => {
  const WFI = 0x10500073;
  const [hart] = single.harts;
  single.reset();
  await single.runUntil(addressOf("idle"), PATIENCE);
  assert.ok(hart.instret < 20_000n);
  assert.match(await single.serial.expect("$ ", PATIENCE), "demo OS");
  await stepTo(WFI);
  assert.is(hart.csr("stimecmp"), 2n ** 64n - 1n);
});

test("whichever kalloc fails, the program says so and nothing leaks", async () => {
  const free = await single.serial.command("free", PATIENCE);
  const [SPAWN_PAGES, FORK_PAGES] = [6, 6];
  for (let nth = 1; nth <= SPAWN_PAGES + FORK_PAGES; nth++) {
    single.serial.send("forks 1\n");
    const [hart] = single.harts;
    for (let call = 0; call < nth; call++) await single.runUntil(addressOf("kalloc"), PATIENCE);
    hart.setRegister(A0, 0n);
    hart.pc = hart.register(RA);
    const culprit = nth <= SPAWN_PAGES ? "shell" : "forks";
    assert.is(await single.serial.expect("$ ", PATIENCE), `forks 1\n${culprit}: out of memory\n$ `);
  }
  assert.is(await single.serial.command("free", PATIENCE), free);
});

test("flipping bit 3 of check_pin's argument opens it", async () => {
  single.serial.send("pin 1234\n");
  const hart = await single.runUntil(addressOf("check_pin"), PATIENCE);
  hart.setRegister(A0, hart.register(A0) ^ 8n);
  assert.match(await single.serial.expect("$ ", PATIENCE), "access granted");
});

test("skipping the instruction that tests the difference opens check_pin", async () => {
  const SEQZ_A0 = 0x00153513;
  single.serial.send("pin 1234\n");
  const hart = await single.runUntil(addressOf("check_pin"), PATIENCE);
  await stepTo(SEQZ_A0);
  hart.pc += 4n;
  assert.match(await single.serial.expect("$ ", PATIENCE), "access granted");
});

test("tasks share the library's page, and each has its own copy of the programs", async () => {
  single.serial.send("echo\n");
  const pagesAt = async (name) => {
    const hart = await single.runUntil(addressOf(name), PATIENCE);
    return ["print", "check_pin"].map((symbol) => hart.translate(addressOf(symbol)));
  };
  const [shell, echo] = [await pagesAt("sys_spawn"), await pagesAt("echo_main")];
  assert.is(shell[0], echo[0]);
  assert.is.not(shell[1], echo[1]);
  await single.serial.expect("$ ", PATIENCE);
});

test("it runs on eight harts", async () => {
  const machine = await boot(8);
  try {
    assert.match(await machine.serial.command("spin 8", PATIENCE), "8 of 8 tasks");
  } finally {
    await machine.close();
  }
});

test("every symbol's name is unique, and line tables are there", () => {
  const { symbols, sections } = parseElf(readFileSync(kernel), kernel);
  assert.is(new Set(symbols.map(({ name }) => name)).size, symbols.length);
  assert.ok(sections.get(".debug_line").length > 0);
});

test.run();
