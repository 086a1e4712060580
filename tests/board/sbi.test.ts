import { test } from "uvu";
import * as assert from "uvu/assert";
import { assemble, RAM } from "../support/assemble.ts";
import { closeMachines, PATIENCE, registers, sharedMachine } from "../support/machines.ts";

const KERNEL = RAM + 0x20_0000n;
const [BASE, TIME, IPI, RFENCE, HSM, SRST, DBCN] = [
  0x10, 0x54494d45, 0x735049, 0x52464e43, 0x48534d, 0x53525354, 0x4442434e,
];
const THREADINGS = [{ tier: "wasm" }, { tier: "interp", parallel: false }];

/** An argument is a number or a label. */
function sbi(extension, call, ...args) {
  const loads = args.map((arg, index) => `${typeof arg === "string" ? "la" : "li"} a${index}, ${arg}`);
  return `${loads.join(";")}; li a6, ${call}; li a7, ${extension}; ecall;`;
}
const SHUT_DOWN = sbi(SRST, 0, 0, 0);

async function runKernel(text, options = THREADINGS[0], input = "") {
  const machine = await sharedMachine({ bios: "default", harts: 3, ...options });
  machine.reset();
  machine.memory.write(KERNEL, new Uint8Array(1 << 20));
  machine.memory.write(KERNEL, assemble(text, KERNEL).bytes);
  let output = "";
  const stopListening = machine.serial.output.add((bytes) => (output += Buffer.from(bytes)));
  machine.serial.send(input);
  const status = await machine.exited(PATIENCE);
  stopListening();
  const signed = (hart) => Object.entries(registers(hart)).map(([name, value]) => [name, BigInt.asIntN(64, value)]);
  const [regs, ...others] = machine.harts.map((hart) => Object.fromEntries(signed(hart)));
  return { machine, status, output, regs, others };
}

test.after(closeMachines);

test("the kernel starts in S mode on hart 0 alone, with the device tree, and takes its own traps", async () => {
  const { machine, regs } = await runKernel(`
    mv s0, a0; lwu s1, 0(a1); la t0, trap; csrw stvec, t0
    csrr t0, mstatus
    trap: csrr s2, scause; ${SHUT_DOWN}`);
  assert.equal([regs.s0, regs.s1, regs.s2], [0n, 0xedfe_0dd0n, 2n]);
  assert.equal([machine.harts[0].priv, machine.harts[1].instret], ["S", 0n]);
});

test("each call gives the error and value that the specification asks for", async () => {
  const cases = [
    [sbi(BASE, 0), 0n, 0x200_0000n],
    ...[TIME, IPI, RFENCE, HSM, SRST, DBCN, 1].map((extension) => [sbi(BASE, 3, extension), 0n, 1n]),
    [sbi(BASE, 3, 0x504d55), 0n, 0n],
    [sbi(0x504d55, 0), -2n],
    [sbi(BASE, 7), -2n],
    [sbi(IPI, 0, 8, 0), -3n],
    [sbi(IPI, 0, 1, 64), -3n],
    [sbi(RFENCE, 1, 0, -1), 0n],
    [sbi(RFENCE, 3, 1, 0), -2n],
    [sbi(HSM, 0, 0, KERNEL), -6n],
    [sbi(HSM, 0, 3, KERNEL), -3n],
    [sbi(HSM, 0, 1, 0x1000), -5n],
    [sbi(HSM, 2, 0), 0n, 0n],
    [sbi(HSM, 2, 2), 0n, 1n],
    [sbi(HSM, 3, 5), -3n],
    [sbi(SRST, 0, 3, 0), -3n],
    [sbi(DBCN, 0, 1, 0x1000, 0), -3n],
    [sbi(DBCN, 1, -1, KERNEL, 0), -3n],
  ];
  for (const [call, error, value] of cases) {
    const { regs } = await runKernel(`${call} mv s0, a0; mv s1, a1; ${SHUT_DOWN}`);
    assert.equal([regs.s0, regs.s1], [error, value ?? regs.s1], call);
  }
});

test("a system failure exits with 1, and the legacy shutdown with 0", async () => {
  assert.is((await runKernel(sbi(SRST, 0, 0, 1))).status, 1);
  assert.is((await runKernel(sbi(8, 0))).status, 0);
});

test("the debug console and the legacy calls print and read", async () => {
  const { output, regs } = await runKernel(
    `${sbi(2, 0)} mv s0, a0; ${sbi(DBCN, 1, 8, "buffer", 0)} mv s1, a1; li a1, 77; ${sbi(2, 0)} mv s2, a0; mv s3, a1
     ${sbi(1, 0, 60)} ${sbi(DBCN, 0, 2, "buffer", 0)} ${sbi(DBCN, 2, 62)} ${SHUT_DOWN} buffer: .dword 0`,
    THREADINGS[0],
    "abc",
  );
  assert.equal([output, regs.s0, regs.s1, regs.s2, regs.s3], ["<bc>", 97n, 2n, -1n, 77n]);
});

test("a legacy call with a bad mask address faults at its ecall", async () => {
  const { regs } = await runKernel(`la t0, trap; csrw stvec, t0; ${sbi(4, 0, 0x4000_0000)}
    trap: csrr s0, scause; csrr s1, stval; csrr s2, sepc; la s3, trap; ${SHUT_DOWN}`);
  assert.equal([regs.s0, regs.s1, regs.s2], [5n, 0x4000_0000n, regs.s3 - 4n]);
});

for (const threading of THREADINGS) {
  const how = JSON.stringify(threading);

  test(`the timer wakes a suspended hart, and setting it again clears the interrupt ${how}`, async () => {
    const { regs } = await runKernel(
      `li t0, 0x20; csrw sie, t0; csrr s0, time; addi s0, s0, 2000; mv a0, s0; ${sbi(TIME, 0)}
       ${sbi(HSM, 3, 0x8000_0000, "resumed", 55)} ${sbi(SRST, 0, 0, 1)}
       resumed: mv s4, a1; csrr s1, time; csrr s2, sip; ${sbi(TIME, 0, -1)} csrr s3, sip; ${SHUT_DOWN}`,
      threading,
    );
    assert.ok(regs.s1 >= regs.s0);
    assert.equal([regs.s2, regs.s3, regs.s4], [0x20n, 0n, 55n]);
  });

  test(`a hart is started, woken by an IPI, stopped and started again ${how}`, async () => {
    const round = (name, argument) => `
      ${sbi(HSM, 0, 2, "second", argument)}
      ${name}Up: lw t0, 0(s0); beqz t0, ${name}Up; sw zero, 0(s0); ${sbi(IPI, 0, 1, 2)}
      ${name}Down: ${sbi(HSM, 2, 2)} li t0, 1; bne a1, t0, ${name}Down`;
    const { others } = await runKernel(
      `la s0, flag; ${round("first", 10)}; ${round("again", 20)}; ${SHUT_DOWN}
       second: mv s0, a0; add s1, s1, a1; li t0, 2; csrw sie, t0; la t1, flag; sw t0, 0(t1)
       sleep: wfi; csrr s2, sip; beqz s2, sleep; csrc sip, t0; csrr s3, sip; ${sbi(HSM, 1)} li s1, 0
       flag: .word 0`,
      threading,
    );
    const { s0, s1, s2, s3 } = others[1];
    assert.equal([s0, s1, s2, s3], [2n, 30n, 2n, 0n]);
  });

  test(`after a remote fence returns, no hart reads through the old mapping, also when all fence at once ${how}`, async () => {
    // Gigapages: 0x80000000 is itself, and 0 is in turn the start of RAM and nothing. Hart 0 counts its rounds,
    // odd while the mapping is certainly gone. A reader that sees the same odd count around a good load is stale.
    const { status, others } = await runKernel(
      `li t0, 0x80280000; li t1, 0x200000cf; sd t1, 16(t0)
       ${sbi(HSM, 0, 1, "reader", 0)} ${sbi(HSM, 0, 2, "reader", 0)}
       li s0, 0x80280000; li s1, 0x80281000; li s2, 100
       round: li t1, 0x200000cf; sd t1, 0(s0); sd zero, 8(s1)
       used: ld t0, 8(s1); beqz t0, used
       sd zero, 0(s0); ${sbi(RFENCE, 1, 6, 0, 0, 4096)} li t1, 1; amoadd.d.aqrl zero, t1, (s1); sd zero, 16(s1)
       missed: ld t0, 16(s1); beqz t0, missed
       amoadd.d.aqrl zero, t1, (s1); addi s2, s2, -1; bnez s2, round; ${SHUT_DOWN}

       reader: li t0, 0x8000000000080280; csrw satp, t0; la t0, fault; csrw stvec, t0; li s1, 0x80281000; li s2, 1
       read: amoadd.d.aqrl t0, zero, (s1); ld t2, 0(zero); amoadd.d.aqrl t1, zero, (s1); sd s2, 8(s1); addi s3, s3, 1
       bne t0, t1, read; andi t0, t0, 1; beqz t0, read; ${sbi(SRST, 0, 0, 1)}
       fault: sd s2, 16(s1); ${sbi(RFENCE, 0, 0, -1)} j read`,
      threading,
    );
    assert.is(status, 0);
    assert.ok(others[0].s3 + others[1].s3 >= 90n);
  });
}

test.run();
