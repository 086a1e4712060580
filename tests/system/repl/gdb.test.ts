// Drives the real GDB, and compares what it prints with what it prints for QEMU.

import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:net";
import { fileURLToPath } from "node:url";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { DEMO_GUEST } from "../../../core/index.ts";
import { assemble, RAM } from "../../support/assemble.ts";
import { ROOT, scratch } from "../../support/command.ts";
import { startDebugged } from "../../support/gdb-client.ts";

const DEMO = fileURLToPath(DEMO_GUEST);
const PATIENCE = { timeout: 120_000, killSignal: "SIGKILL" };
const boot = (kernel, harts = 1) => [
  "-M",
  "virt",
  "-bios",
  "none",
  "-kernel",
  kernel,
  "-m",
  "16M",
  "-smp",
  `${harts}`,
  "-nographic",
];

function runGdb(port, commands) {
  const script = scratch(`${port}.gdb`, `set architecture riscv:rv64\ntarget remote 127.0.0.1:${port}\n${commands}\n`);
  const args = ["-nx", "-batch", "-ex", "set confirm off", "-x", script];
  return new Promise((resolve, reject) => {
    execFile("gdb-multiarch", args, { cwd: ROOT, ...PATIENCE }, (error, stdout) =>
      error ? reject(new Error(`${error.message}\n${stdout}`)) : resolve(stdout),
    );
  });
}

async function onHartscope(args, input, commands) {
  const emulator = await startDebugged(args);
  emulator.send(input);
  return runGdb(emulator.port, commands).finally(() => emulator.child.kill());
}

async function onQemu(args, input, commands) {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  const qemu = spawn("qemu-system-riscv64", [...args, "-S", "-gdb", `tcp:127.0.0.1:${port}`], PATIENCE);
  qemu.stdin.write(input);
  return runGdb(port, commands).finally(() => qemu.kill("SIGKILL"));
}

async function assertSameAsQemu(args, input, commands, expected) {
  const [ours, qemus] = await Promise.all([onHartscope(args, input, commands), onQemu(args, input, commands)]);
  assert.fixture(ours, qemus);
  for (const text of expected) assert.match(ours, text);
}

test("breakpoints in hot code, steps, a backtrace and a register write", () =>
  assertSameAsQemu(
    boot(DEMO),
    "rows 20\npin 1234\n",
    `x/6i $pc
     symbol-file ${DEMO}
     break make_matrix
     continue
     delete
     break print
     continue
     delete
     tbreak check_pin
     continue
     backtrace 2
     info registers a0 sp pc priv stvec
     stepi
     stepi
     set $a0 = 1242
     set $fa0.double = 2.5
     print $fa0
     finish
     break grant_access
     continue`,
    ["check_pin (guess=1234)", /stvec +0x[1-9a-f]/, "Value returned is $2 = true", /Breakpoint 4, grant_access/],
  ));

test("write, read and access watchpoints", () =>
  assertSameAsQemu(
    boot(DEMO),
    "forks 3\n",
    `symbol-file ${DEMO}
     watch untouched
     continue
     continue
     backtrace 2
     delete
     rwatch recycled
     continue
     delete
     awatch recycled_count
     continue
     continue
     x/i $pc`,
    ["Old value", "Hardware read watchpoint 2", "Hardware access (read/write) watchpoint 3", "in kalloc"],
  ));

test("harts are threads, and one can run alone", () =>
  assertSameAsQemu(
    boot(DEMO, 3),
    "",
    `symbol-file ${DEMO}
     info threads
     set scheduler-locking on
     thread 3
     hbreak kernel_main
     continue
     stepi
     thread apply all print $mhartid
     info threads`,
    ["Thread 3 hit Breakpoint 1, kernel_main", "CPU#2"],
  ));

test("a patch to linked code, and to its page table, takes effect", () => {
  const pte = (offset, flags) => (((RAM + BigInt(offset)) >> 12n) << 10n) | BigInt(flags);
  // Virtual page 1 is the function, 2 its caller and 3 the last level of the page table.
  const { bytes } = assemble(`
    openpmp; li t0, ${(8n << 60n) | ((RAM + 0x4000n) >> 12n)}; csrw satp, t0
    li t0, 0x800; csrw mstatus, t0; li t0, 0x2000; csrw mepc, t0; mret
    .org 0x1000
    add: addi a0, a0, 1; ret
    .org 0x2000
    round: sfence.vma zero, zero; li a0, 0; li s0, 300000
    again: jal ra, add; addi s0, s0, -1; bnez s0, again
    j done
    .org 0x2100
    done: j round
    .org 0x3000
    addi a0, a0, 3; ret
    .org 0x4000; .dword ${pte(0x5000, 1)}
    .org 0x5000; .dword ${pte(0x6000, 1)}
    .org 0x6000; .dword 0, ${pte(0x1000, 0xcf)}, ${pte(0x2000, 0xcf)}, ${pte(0x6000, 0xc7)}`);
  return assertSameAsQemu(
    boot(scratch("linked.bin", bytes)),
    "",
    `break *0x2100
     continue
     print $a0
     set *(int *)0x1000 = 0x00250513
     continue
     print $a0
     set *(long *)0x3008 = ${pte(0x3000, 0xcf)}
     continue
     print $a0
     break *0x1004
     ignore 2 5
     continue
     print $a0
     maintenance packet Qqemu.PhyMemMode:1
     x/2i 0x80001000`,
    ["$1 = 300000", "$2 = 600000", "$3 = 900000", "$4 = 18"],
  );
});

test("a deterministic run goes backwards, to a watchpoint, a breakpoint and its start", async () => {
  const { bytes, labels } = assemble(`
    la s0, count; li s1, 50000
    loop: addi a0, a0, 1
    store: sd a0, 0(s0)
    bne a0, s1, loop
    end: j end
    .org 0x1000
    count: .dword 0`);
  const output = await onHartscope(
    [...boot(scratch("count.bin", bytes)), "--deterministic"],
    "",
    `tbreak *${labels.end}
     continue
     reverse-stepi
     printf "step %lu\\n", $pc
     watch *(long *)${labels.count}
     reverse-continue
     printf "watch %lu %d %d\\n", $pc, $a0, *(long *)${labels.count}
     delete
     break *${labels.loop}
     reverse-continue
     reverse-continue
     printf "break %lu %d\\n", $pc, $a0
     delete
     reverse-continue
     printf "start %lu\\n", $pc`,
  );
  assert.equal(output.match(/^(step|watch|break|start) \d.*/gm), [
    `step ${labels.end - 4n}`,
    `watch ${labels.store} 50000 49999`,
    `break ${labels.loop} 49998`,
    "start 4096",
  ]);
  assert.match(output, "No more reverse-execution history");
});

test.run();
