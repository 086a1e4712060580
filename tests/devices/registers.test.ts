import { test } from "uvu";
import * as assert from "uvu/assert";
import { CLINT, openBoard, PLIC, RTC, UART, virtioBase, virtioDriver } from "../support/devices.ts";

const [UART_IRQ, RTC_IRQ] = [10, 11];
const [MSIP, SEIP] = [1n << 3n, 1n << 9n];
const [ENABLE, THRESHOLD, CLAIM] = [PLIC + 0x2080, PLIC + 0x20_1000, PLIC + 0x20_1004];

const board = await openBoard({ harts: 2, rngs: [{}, { slot: 0 }], deterministic: true, keepsHistory: false });
const { machine, read, write } = board;
const isRaised = (line, hart = 0) => (machine.harts[hart].csr("mip") & line) !== 0n;
const advance = (ticks) => machine.inspector.gate.clock.set(machine.inspector.gate.clock.now() + ticks);

test.before.each(() => machine.reset());
test.after(board.close);

test("every PLIC register write works the line out again while a source is pending", () => {
  write(UART + 1, 2, 1);
  const steps = [
    [ENABLE, 1 << UART_IRQ, false],
    [PLIC + 4 * UART_IRQ, 2, true],
    [THRESHOLD, 2, false],
    [THRESHOLD, 1, true],
    [ENABLE, 0, false],
    [ENABLE, 1 << UART_IRQ, true],
    [PLIC + 4 * UART_IRQ, 0, false],
    [PLIC + 4 * UART_IRQ, 7, true],
  ];
  for (const [register, value, level] of steps) {
    write(register, value);
    assert.equal([isRaised(SEIP), isRaised(SEIP, 1)], [level, false], `after ${value} to ${register.toString(16)}`);
  }
});

test("a claim takes the most urgent source, and one raised while claimed comes after completion", () => {
  write(ENABLE, (1 << UART_IRQ) | (1 << RTC_IRQ));
  write(PLIC + 4 * UART_IRQ, 1);
  write(PLIC + 4 * RTC_IRQ, 2);
  write(UART + 1, 2, 1);
  write(RTC + 0x10, 1);
  write(RTC + 8, 0);
  assert.equal([read(CLAIM), read(CLAIM), read(CLAIM), isRaised(SEIP)], [RTC_IRQ, UART_IRQ, 0, false]);
  write(UART, 65, 1);
  assert.not(isRaised(SEIP));
  write(CLAIM, UART_IRQ);
  assert.equal([isRaised(SEIP), read(CLAIM)], [true, UART_IRQ]);
});

test("the UART keeps its transmit interrupt while it reports a received byte", () => {
  write(UART + 1, 3, 1);
  write(UART + 4, 0x10, 1);
  write(UART, 120, 1);
  assert.equal(
    [2, 2, 0, 2, 2].map((register) => read(UART + register, 1)),
    [4, 4, 120, 2, 1],
  );
});

test("the CLINT raises and lowers one hart's software interrupt", () => {
  write(CLINT + 4, 1);
  assert.equal([isRaised(MSIP, 0), isRaised(MSIP, 1), read(CLINT + 4)], [false, true, 1]);
  write(CLINT + 4, 0);
  assert.not(isRaised(MSIP, 1));
});

const readDate = (from = board) => BigInt(from.read(RTC)) | (BigInt(from.read(RTC + 4)) << 32n);

test("in a deterministic run the RTC starts in 2025, follows the guest's clock, and can be set", () => {
  assert.is(readDate(), 1_735_689_600_000_000_000n);
  advance(25);
  assert.is(readDate(), 1_735_689_600_000_002_500n);
  write(RTC + 4, 7);
  write(RTC, 100);
  advance(1);
  assert.is(readDate(), (7n << 32n) + 200n);
});

test("the RTC's alarm goes off once it is due, and can be cancelled", () => {
  const isPending = () => (read(PLIC + 0x1000) & (1 << RTC_IRQ)) !== 0;
  const arm = () => {
    const due = readDate() + 1000n;
    write(RTC + 0xc, due >> 32n);
    write(RTC + 8, BigInt.asUintN(32, due));
  };
  write(RTC + 0x10, 1);
  arm();
  advance(9);
  assert.equal([read(RTC + 0x18), isPending()], [1, false]);
  advance(1);
  assert.equal([read(RTC + 0x18), isPending()], [0, true]);
  write(RTC + 0x1c, 1);
  arm();
  write(RTC + 0x14, 1);
  advance(100);
  assert.equal([read(RTC + 0x18), isPending()], [0, false]);
});

const draw = (from, slot) => virtioDriver(from, slot).request(new Uint8Array(), 13).toString("hex");

test("in a deterministic run each virtio-rng has its own stream, which a reset starts again", () => {
  assert.equal(
    [0, 1, 7].map((slot) => read(virtioBase(slot) + 8)),
    [4, 0, 4],
  );
  const drawn = [draw(board, 7), draw(board, 7), draw(board, 0)];
  // The first output of SplitMix64 from the seed 0 is 0xe220a8397b1dcdaf.
  assert.match(drawn[0], /^afcd1d7b39a820e2.{10}$/);
  assert.is(new Set(drawn).size, 3);
  machine.reset();
  assert.is(draw(board, 7), drawn[0]);
});

test("otherwise the date and the random bytes are the host's", async () => {
  const before = BigInt(Date.now());
  const other = await openBoard({ rngs: [{}] });
  const date = readDate(other) / 1_000_000n;
  assert.ok(date >= before && date <= BigInt(Date.now()));
  const first = draw(other, 7);
  other.machine.reset();
  assert.is.not(draw(other, 7), first);
  await other.close();
});

test.run();
