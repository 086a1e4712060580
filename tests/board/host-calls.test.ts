import { test } from "uvu";
import * as assert from "uvu/assert";
import { assembleElf } from "../support/elf-file.ts";
import {
  closeMachines,
  load,
  openBareMachine,
  PATIENCE,
  registers,
  sharedMachine,
  TIERS,
} from "../support/machines.ts";

const bytesOf = (text) => `.byte ${[...Buffer.from(text)].join(", ")}, 0; .align 3`;

async function finish(machine) {
  let output = "";
  const stopListening = machine.serial.output.add((bytes) => (output += Buffer.from(bytes)));
  const status = await machine.exited(PATIENCE);
  stopListening();
  return { status, output, regs: registers(machine.harts[0]) };
}

test.after(closeMachines);

for (const tier of TIERS) {
  test(`a store to tohost prints, or exits with the program's status at once (${tier})`, async () => {
    const kernel = assembleElf(`
      la s0, tohost; li t0, 0x0101000000000041; sd t0, 0(s0); ld s1, 0(s0); ld s2, 8(s0)
      sd t0, 16(s0)
      la t0, request; sd t0, 0(s0); ld s3, 0(t0); ld s4, 8(s0)
      li t0, 15; sw t0, 0(s0); li s5, 1
      .align 12; tohost: .dword 0; fromhost: .dword 0; .dword 0
      request: .dword 64, 1, text, 3; text: ${bytesOf("bcd")}`);
    const machine = await openBareMachine({ kernel, tier, bios: undefined });
    for (const _boot of [1, 2]) {
      const { status, output, regs } = await finish(machine);
      assert.equal([status, output], [7, "Abcd"]);
      assert.equal([regs.s1, regs.s2, regs.s3, regs.s4, regs.s5], [0n, 0x0101_0000_0000_0141n, 3n, 1n, 0n]);
      machine.reset();
    }
    await machine.close();
  });
}

const semihost = (call, label) => `li a0, ${call}; la a1, ${label}; slli zero, zero, 0x1f; ebreak; srai zero, zero, 7;`;
const exit = (status) => `${semihost(0x18, "reason")} .align 3; reason: .dword 0x20026, ${status};`;

async function start(text, semihosting = true) {
  const machine = await sharedMachine({ semihosting });
  load(machine, text);
  return machine;
}

test("semihosting prints, waits for input, and exits with a status", async () => {
  const machine = await start(`
    ${semihost(4, "hello")} ${semihost(7, "hello")} mv s0, a0; ${semihost(3, "hello")}
    ${semihost(1, "open")} la t0, write; sd a0, 0(t0); ${semihost(5, "write")} mv s1, a0; ${exit(9)}
    hello: ${bytesOf("hello? ")}; tt: ${bytesOf(":tt")}; open: .dword tt, 4, 3; write: .dword 99, hello, 4`);
  await machine.serial.expect("hello? ", PATIENCE);
  machine.serial.send("y");
  const { status, output, regs } = await finish(machine);
  assert.equal([status, output, regs.s0, regs.s1], [9, "hhell", 121n, 0n]);
});

test("semihosting prints a text that is longer than the console's ring", async () => {
  const machine = await start(`${semihost(4, "0x80100000")} ${exit(0)}`);
  const text = "0123456789".repeat(120_000);
  machine.memory.write(0x8010_0000, Buffer.from(`${text}\0`));
  assert.ok((await finish(machine)).output === text);
});

test("semihosting names its features, and opens no host file", async () => {
  const { regs } = await finish(
    await start(`
      ${semihost(1, "openHost")} mv s0, a0; ${semihost(1, "open")} la t0, read; sd a0, 0(t0)
      ${semihost(0x0c, "read")} mv s1, a0; ${semihost(6, "read")} mv s2, a0; la t0, buffer; ld s3, 0(t0); ${exit(0)}
      host: ${bytesOf("package.json")}; features: ${bytesOf(":semihosting-features")}
      openHost: .dword host, 0, 12; open: .dword features, 0, 21; read: .dword 0, buffer, 8; buffer: .dword 0`),
  );
  assert.equal([regs.s0, regs.s1, regs.s2, regs.s3], [2n ** 64n - 1n, 5n, 3n, 0x03_4246_4853n]);
});

test("an ebreak traps as usual without the markers, in U mode, or with semihosting off", async () => {
  const toUser = "openpmp; la t0, user; csrw mepc, t0; mret; user:";
  for (const [code, semihosting] of [
    ["ebreak; nop;", true],
    [`${toUser} ${exit(1)}`, true],
    [exit(1), false],
  ]) {
    const text = `la t0, trap; csrw mtvec, t0; ${code} trap: csrr s0, mcause; poweroff`;
    const { status, regs } = await finish(await start(text, semihosting));
    assert.equal([status, regs.s0], [0, 3n]);
  }
});

test.run();
