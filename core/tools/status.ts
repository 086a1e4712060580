// Finds how far each instruction gets: to IR, to Wasm, and through its examples on a machine of each tier.

import { emitFunction } from "../codegen/emit-function.ts";
import { encodeModule } from "../codegen/module.ts";
import { runtimeBackend } from "../codegen/runtime-backend.ts";
import { hex, messageOf } from "../describe.ts";
import type { Instruction } from "../idef/program.ts";
import type { Source } from "../idef/source.ts";
import { optimize } from "../ir/optimize.ts";
import { verify } from "../ir/verify.ts";
import { type OpenMachine, openMachine } from "../machine.ts";
import { RAM_BASE } from "../memory/layout.ts";
import { type Examination, lowerAlone } from "./definitions.ts";
import { EXAMPLE_DATA, EXAMPLE_PC, type Example, generateExamples, typicalWord, type Values } from "./examples.ts";

export interface InstructionStatus {
  readonly name: string;
  readonly stage: "not-emitted" | "emitted" | "compiled" | "tests-passed";
  readonly detail: string;
}

const RAM_BYTES = 8 << 20;
const IMAGE_BYTES = 0x6000;
const CODE_BYTES = 0x3000;
const HANDLER = BigInt(RAM_BASE + CODE_BYTES - 4);
/** `c.j` to itself. The code is full of them, so a hart stays wherever the instruction sends it. */
const STAY = 0xa001;
/** More than the longest path of the instruction's TB, which would otherwise leave it to the interpreter. */
const STEPS = 8;
const FLOATS_ON = 1n << 13n;
/** Pending and enabled but never taken, so that a `wfi` ends. */
const WAKE_UP = 2n;
const PATIENCE = { timeout: 60_000 };

const bytesOf = (value: bigint, count: number): Uint8Array => new Uint8Array(BigUint64Array.of(value).buffer, 0, count);

async function runExample(machine: OpenMachine, { instruction, word, before }: Example): Promise<Values> {
  const {
    memory,
    harts: [hart],
  } = machine;
  machine.reset();
  memory.write(EXAMPLE_PC, bytesOf(BigInt(word), instruction.encoding.bytes));
  for (const [name, value] of Object.entries({ mtvec: HANDLER, mstatus: FLOATS_ON, mie: WAKE_UP, mip: WAKE_UP })) {
    hart.setCsr(name, value);
  }
  hart.pc = EXAMPLE_PC;
  for (const [name, value] of before) {
    if (name === "memory") memory.write(EXAMPLE_DATA, bytesOf(value, 8));
    else if (name.startsWith("f")) hart.setFloatRegister(Number(name.slice(1)), value);
    else hart.setRegister(Number(name.slice(1)), value);
  }
  await machine.step(STEPS, PATIENCE);

  const pc = hart.pc === HANDLER ? hart.csr("mepc") : hart.pc;
  const after = new Map([["PC", pc]]);
  if (hart.pc === HANDLER && pc === EXAMPLE_PC) after.set("cause", hart.csr("mcause"));
  for (let index = 0; index < 32; index++) {
    after.set(`x${index}`, hart.register(index)).set(`f${index}`, hart.floatRegister(index));
  }
  for (const csr of ["mstatus", "mtval", "fcsr"]) after.set(csr, hart.csr(csr));
  const data = memory.read(BigInt(RAM_BASE + CODE_BYTES), IMAGE_BYTES - CODE_BYTES);
  new BigUint64Array(Uint8Array.from(data).buffer).forEach((value, index) => {
    const address = BigInt(RAM_BASE + CODE_BYTES + 8 * index);
    if (address === EXAMPLE_DATA) after.set("memory", value);
    else if (value !== 0n) after.set(`the memory at ${hex(address)}`, value);
  });
  return after;
}

const show = (value: bigint | undefined): string => (value === undefined ? "none" : hex(value));

function failureOf(
  { after, aliases, origin, word }: Example,
  interpreted: Values,
  compiled: Values,
): string | undefined {
  for (const name of new Set([...interpreted.keys(), ...compiled.keys()])) {
    const [a, b] = [interpreted.get(name), compiled.get(name)];
    if (a !== b) return `${origin}: ${hex(word >>> 0)} leaves ${name} ${show(a)} interpreted, but ${show(b)} compiled`;
  }
  // An example that names no cause expects none.
  for (const name of after ? ["cause", ...after.keys()] : []) {
    const [found, wanted] = [compiled.get(name), after?.get(name)];
    if (found !== wanted) return `${origin}: ${aliases.get(name) ?? name} is ${show(found)}, not ${show(wanted)}`;
  }
  return undefined;
}

/** Gives nothing when the instruction compiles. */
function stageShortOfWasm(instruction: Instruction): InstructionStatus | undefined {
  const { name } = instruction;
  let stage: InstructionStatus["stage"] = "not-emitted";
  try {
    const fn = lowerAlone(instruction, typicalWord(instruction));
    stage = "emitted";
    const [problem] = verify(fn);
    if (problem) return { name, stage, detail: problem.reason };
    const backend = runtimeBackend({ ramBytes: RAM_BYTES, hartCount: 1, isParallel: false }, undefined);
    const code = emitFunction(optimize(fn), {
      emitters: { ...backend.emitters, lookup_and_goto_ptr: ({ code }) => code.plain("return") },
    });
    new WebAssembly.Module(encodeModule([{ name, code }]));
    return undefined;
  } catch (error) {
    return { name, stage, detail: messageOf(error) };
  }
}

async function testOn(
  machines: readonly OpenMachine[],
  instruction: Instruction,
  all: readonly Example[],
): Promise<InstructionStatus> {
  const { name } = instruction;
  const own = all.filter((example) => example.instruction === instruction);
  const generated = generateExamples(instruction);
  for (const example of [...own, ...generated]) {
    const [interpreted, compiled] = await Promise.all(machines.map((machine) => runExample(machine, example)));
    const failure = failureOf(example, interpreted, compiled);
    if (failure) return { name, stage: "compiled", detail: failure };
  }
  return { name, stage: "tests-passed", detail: `${own.length} written, ${generated.length} generated` };
}

/** Yields the stage of each of `instructions`, which must be sound ones of the examined files, or built in. */
export async function* instructionStatuses(
  sources: readonly Source[],
  { examples }: Examination,
  instructions: readonly Instruction[],
): AsyncGenerator<InstructionStatus> {
  const kernel = new Uint8Array(new Uint16Array(IMAGE_BYTES / 2).fill(STAY, 0, CODE_BYTES / 2).buffer);
  const isa = sources.map(({ name, text }) => ({ name, text, skipsErrors: true }));
  const machines: OpenMachine[] = [];
  try {
    for (const tier of ["interp", "wasm"] as const) {
      machines.push(await openMachine({ bios: "none", kernel, ramBytes: RAM_BYTES, tier, parts: [{ sources: isa }] }));
    }
    for (const instruction of instructions)
      yield stageShortOfWasm(instruction) ?? (await testOn(machines, instruction, examples));
  } finally {
    await Promise.all(machines.map((machine) => machine.close()));
  }
}
