// Every computing instruction of F and D against exact fractions: in each tier and rounding mode, and
// with the inexact flag both clear and set, since only the second lets a TB use the host's floating point.
// HARTSCOPE_FLOAT_ROUNDS=N repeats it with N seeds.

import * as Layer from "effect/Layer";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { buildProgram } from "../../core/index.ts";
import { Mmu, mmuPart } from "../../core/mmu/service.ts";
import { RAM } from "../support/assemble.ts";
import { Dice } from "../support/dice.ts";
import { evaluate, FORMATS, NX, ROUNDING_MODES } from "../support/float-reference.ts";
import { closeMachines, load, openBareMachine, PATIENCE, sharedMachine, TIERS } from "../support/machines.ts";

test.after(closeMachines);

const ROUNDS = Number(process.env.HARTSCOPE_FLOAT_ROUNDS ?? 1);
const [INPUTS, OUTPUTS] = [RAM + 0x10000n, RAM + 0x100000n];
const REGISTERS = { Fd: "f0", Rd: "a0", Fs1: "f1", Rs1: "a1", Fs2: "f2", Fs3: "f3" };

const instructions = buildProgram().instructions.filter(({ name }) => /^f\w+\.[sdwlx]/.test(name));
const hex = (value) => `0x${value.toString(16)}`;

/** Each way to run an instruction. A static mode runs with another in frm, which it must ignore. */
function variantsOf(rounds) {
  if (!rounds) return [0, NX].map((flags) => ({ frm: 0, flags }));
  return ROUNDING_MODES.flatMap((mode, frm) => [
    { rm: "dyn", mode, frm, flags: 0 },
    { rm: "dyn", mode, frm, flags: NX },
    { rm: mode, mode, frm: 0, flags: NX },
    { rm: mode, mode, frm: (frm + 1) % 8, flags: 0 },
  ]);
}

/**
 * A product within a hair of 2^exponent, and an addend for which that is about half of the last place.
 * These tell one rounding from two, and a tiny result from the smallest normal one.
 */
function nearPowerOfTwo(format, exponent, dice) {
  const power = (of) => format.box | (BigInt(of + format.bias) << BigInt(format.fractionBits));
  const step = dice.oneIn(3) ? 0n : dice.bits(dice.below(8));
  const a = power(exponent >> 1) + step;
  const b = power(exponent - (exponent >> 1)) - 2n * step + BigInt(dice.pick([0, 0, 0, -1, -1, 1]));
  return [a, b, dice.float(format, exponent + format.fractionBits + dice.between(0, 2))];
}

/** Operands that are related, so that results cancel, tie, underflow and overflow. */
function operandsFor(name, dice) {
  const suffix = name.split(".").at(-1);
  const format = FORMATS[name === "fmv.x.w" ? "s" : suffix];
  if (!format) return [dice.integer(), 0n, 0n];
  const { bias, fractionBits, sign } = format;
  const nudged = (bits) => BigInt.asUintN(64, (bits ^ (dice.oneIn(2) ? sign : 0n)) + BigInt(dice.between(-1, 1)));
  if (dice.oneIn(3)) return [dice.float(format), dice.float(format), dice.float(format)];
  if (!/^f(n?m(add|sub)|mul|div)/.test(name)) {
    const exponent = dice.exponent(fractionBits, bias);
    const a = dice.float(format, exponent);
    return [a, dice.oneIn(3) ? nudged(a) : dice.float(format, exponent - dice.between(0, fractionBits + 3)), 0n];
  }
  if (dice.oneIn(4)) return nearPowerOfTwo(format, dice.pick([0, 0, 1 - bias, -bias - fractionBits]), dice);
  const target = dice.pick([0, 0, 0, -bias, bias, -bias - dice.below(fractionBits)]) + dice.between(-1, 1);
  const first = (target >> 1) + dice.between(-20, 20);
  const a = dice.float(format, first);
  const b = dice.float(format, name.startsWith("fdiv") ? first - target : target - first);
  const gap = dice.oneIn(2) ? dice.between(-2, 2) * fractionBits + dice.between(-3, 3) : dice.between(-130, 70);
  const [product] = evaluate(`fmul.${suffix}`, [a, b], "rne");
  return [a, b, dice.oneIn(4) ? nudged(product) : dice.float(format, target + gap)];
}

function programFor({ name, encoding }, variants, count) {
  const names = encoding.operands.map((operand) => operand.name);
  const steps = variants.map(
    ({ rm, frm, flags }, index) => `
      li t0, ${(frm << 5) | flags}; csrw fcsr, t0
      ${name} ${names.map((operand) => REGISTERS[operand] ?? rm).join(", ")}
      ${names[0] === "Fd" ? "fsd f0" : "sd a0"}, ${16 * index}(s1)
      csrr t0, fflags; sd t0, ${16 * index + 8}(s1)`,
  );
  return `
    li t0, 0x2000; csrs mstatus, t0
    li s0, ${INPUTS}; li s1, ${OUTPUTS}; li s2, ${count}
    next: fld f1, 0(s0); ld a1, 0(s0); fld f2, 8(s0); fld f3, 16(s0)
    ${steps.join("")}
    addi s0, s0, 24; addi s1, s1, ${16 * variants.length}; addi s2, s2, -1; bnez s2, next
    poweroff`;
}

async function check(instruction, machines, seed) {
  const { name, encoding } = instruction;
  const dice = new Dice(seed);
  const variants = variantsOf(encoding.operands.some((operand) => /rm$/i.test(operand.name)));
  const cases = Array.from({ length: encoding.operands.length > 4 ? 1500 : 500 }, () => operandsFor(name, dice));
  const expected = cases.flatMap((operands) => {
    const known = {};
    return variants.flatMap(({ mode, flags }) => {
      known[mode] ??= evaluate(name, operands, mode);
      return [known[mode][0], BigInt(known[mode][1] | flags)];
    });
  });
  for (const [label, machine] of Object.entries(machines)) {
    load(machine, programFor(instruction, variants, cases.length));
    machine.memory.write(INPUTS, new Uint8Array(BigUint64Array.from(cases.flat()).buffer));
    await machine.exited(PATIENCE);
    const actual = new BigUint64Array(Uint8Array.from(machine.memory.read(OUTPUTS, 8 * expected.length)).buffer);
    const wrong = expected.findIndex((value, index) => value !== actual[index]) >> 1;
    if (wrong < 0) continue;
    const [got, wanted] = [actual, expected].map((all) => [all[2 * wrong], all[2 * wrong + 1]].map(hex).join(" "));
    const operands = cases[Math.floor(wrong / variants.length)].map(hex).join(", ");
    assert.is(got, wanted, `${label}: ${name} ${operands} with ${JSON.stringify(variants[wrong % variants.length])}`);
  }
}

test("the reference agrees with JavaScript's doubles and with known values", () => {
  const dice = new Dice(1);
  const number = (bits) => new Float64Array(BigUint64Array.of(bits).buffer)[0];
  const operations = { fadd: (x, y) => x + y, fmul: (x, y) => x * y, fdiv: (x, y) => x / y, fsqrt: Math.sqrt };
  for (const [name, operation] of Object.entries(operations)) {
    for (let round = 0; round < 500; round++) {
      const operands = operandsFor(`${name}.d`, dice);
      assert.ok(Object.is(number(evaluate(`${name}.d`, operands, "rne")[0]), operation(...operands.map(number))));
    }
  }
  const [one, three] = [0xffffffff3f800000n, 0xffffffff40400000n];
  assert.equal(evaluate("fdiv.s", [one, three], "rtz"), [0xffffffff3eaaaaaan, NX]);
  assert.equal(evaluate("fdiv.s", [one, three], "rup"), [0xffffffff3eaaaaabn, NX]);
  assert.is(instructions.length, 58);
});

test("the software routines touch no globals, so a TB keeps its registers in locals across them", () => {
  const program = buildProgram();
  const routines = program.functionNames().filter((name) => /^soft[A-Z]/.test(name));
  assert.ok(routines.length > 0);
  assert.equal(
    routines.filter((name) => program.required(name).helper.readsGlobals),
    [],
  );
});

for (const [index, instruction] of instructions.entries()) {
  test(`${instruction.name} gives the exact bits and flags`, async () => {
    const machines = {};
    for (const tier of TIERS) machines[tier] = await sharedMachine({ tier });
    for (let round = 0; round < ROUNDS; round++) await check(instruction, machines, 1000 * round + index);
  });
}

test("fused multiply-add is as exact on a host that has no such instruction", async () => {
  // Any layer's constants override the built-in ones.
  const { sources, constants } = mmuPart();
  const mmu = Layer.succeed(Mmu, { part: { sources, constants: { ...constants, HOST_HAS_FMA: 0 } } });
  const emulating = await openBareMachine({ tier: "wasm" }, { mmu });
  try {
    for (const [index, instruction] of instructions.filter(({ name }) => /^fn?m(add|sub)/.test(name)).entries()) {
      for (let round = 0; round < ROUNDS; round++) await check(instruction, { emulating }, 1000 * round + 100 + index);
    }
  } finally {
    await emulating.close();
  }
});

test.run();
