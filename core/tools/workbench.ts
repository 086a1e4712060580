// A stand-in for a machine, on which an IR function runs by itself: by the reference interpreter, or as Wasm.

import type { Code } from "../codegen/code.ts";
import { emitFunction } from "../codegen/emit-function.ts";
import type { Emitter } from "../codegen/emit-ops.ts";
import { encodeModule, IMPORT_MODULE } from "../codegen/module.ts";
import { hex } from "../describe.ts";
import { bitsOf, type Helper, type IrFunction, livesInMemory, type Op, type Variable } from "../ir/ir.ts";
import { MEMOP_SIGNED, MEMOP_SWAPPED, memopBytes } from "../ir/memop.ts";
import type { OpName } from "../ir/ops.ts";
import { atomicResult, IrFault, ReferenceInterpreter, type Storage, type Surroundings } from "../ir/reference.ts";
import { littleEndianBigInt } from "../little-endian.ts";
import { fusedMultiplyAdd } from "./exact-fma.ts";

/** Host memory, globals and guest memory each have this many bytes, in that order. */
export const AREA_BYTES = 1 << 16;
const ENV = AREA_BYTES;

/** What a machine's back end would emit. Here each is a call to the workbench. */
const MACHINE_OPS: readonly OpName[] = [
  ...(["call", "qemu_ld", "qemu_st", "qemu_rmw", "qemu_cmpxchg", "qemu_probe"] as const),
  ...(["unwind", "insn_start", "exit_tb", "goto_tb", "asid_check", "lookup_and_goto_ptr"] as const),
  ...(["call_ptr", "call_tb", "return_ptr"] as const),
];

/** Thrown through the function to leave it. */
export class Exit extends Error {}

class Area implements Storage {
  readonly bytes: Uint8Array;
  private readonly name: string;

  constructor(name: string, bytes: Uint8Array) {
    this.name = name;
    this.bytes = bytes;
  }

  slice(address: number, count: number): Uint8Array {
    if (address >= 0 && address + count <= AREA_BYTES) return this.bytes.subarray(address, address + count);
    throw new IrFault(`${this.name} lies from 0x0 to ${hex(AREA_BYTES - 1)}, not at ${hex(address)}`);
  }

  read(address: number, count: number): bigint {
    return littleEndianBigInt(this.slice(address, count));
  }

  write(address: number, count: number, value: bigint): void {
    const bytes = this.slice(address, count);
    for (let index = 0; index < count; index++) bytes[index] = Number((value >> BigInt(8 * index)) & 0xffn);
  }
}

export interface Outcome {
  /** How the function ended, such as `ret 0x5` or `exit_tb 0x0`. */
  readonly ending: string;
  /** Each call that has side effects, in order. */
  readonly calls: readonly string[];
}

type HelperBody = (helper: Helper, args: readonly bigint[], workbench: Workbench) => bigint;

const sumOfArguments: HelperBody = (_helper, args) => args.reduce((sum, arg) => sum + arg, 0n);

/** Gives the code, and the op that each of its imports stands for. */
export function emitForWorkbench(fn: IrFunction): { code: Code; imports: Map<string, Op> } {
  const imports = new Map<string, Op>();
  const asCall: Emitter = (operands, op) => {
    const name = `${op.helper?.name ?? op.name}.${imports.size}`;
    imports.set(name, op);
    operands.pushAll(op.ins).call({ name, params: op.ins.map(({ type }) => type), result: op.outs.at(0)?.type });
  };
  const emitters = Object.fromEntries(MACHINE_OPS.map((name) => [name, asCall]));
  return { code: emitFunction(fn, { emitters }), imports };
}

export class Workbench implements Surroundings {
  readonly host: Area;
  readonly globals: Area;
  readonly guest: Area;
  /** After a run by the reference interpreter, the variables that have no value. */
  discarded: ReadonlySet<Variable> = new Set();

  private readonly memory = new WebAssembly.Memory({ initial: 3, maximum: 3, shared: true });
  private readonly helperBody: HelperBody;
  private calls: string[] = [];

  constructor(helperBody = sumOfArguments) {
    const area = (index: number): Uint8Array => new Uint8Array(this.memory.buffer, index * AREA_BYTES, AREA_BYTES);
    this.host = new Area("host memory", area(0));
    this.globals = new Area("the globals", area(1));
    this.guest = new Area("guest memory", area(2));
    this.helperBody = helperBody;
  }

  global(variable: Variable): bigint {
    return livesInMemory(variable) ? this.globals.read(variable.offset, bitsOf(variable.type) / 8) : 0n;
  }

  setGlobal(variable: Variable, value: bigint): void {
    if (livesInMemory(variable)) this.globals.write(variable.offset, bitsOf(variable.type) / 8, value);
  }

  private accessGuest(op: Op, ins: readonly bigint[]): bigint | undefined {
    const { guest } = this;
    const [flags] = op.params;
    const bytes = op.name === "qemu_st8" ? 1 : memopBytes(flags);
    const address = Number(ins[op.outs.length === 0 ? 1 : 0]);
    if (address + bytes > AREA_BYTES) throw new Exit(`a fault at ${hex(address)}`);
    const turnRound = (): unknown => flags & MEMOP_SWAPPED && guest.slice(address, bytes).reverse();
    turnRound();
    const old = guest.read(address, bytes);
    if (op.name !== "qemu_ld")
      guest.write(address, bytes, op.outs.length > 0 ? atomicResult(op, old, ins, bytes) : ins[0]);
    turnRound();
    return flags & MEMOP_SIGNED ? BigInt.asIntN(8 * bytes, old) : old;
  }

  perform(op: Op, ins: readonly bigint[]): bigint | undefined {
    const { name, helper, params } = op;
    if (helper) {
      if (helper.sideEffects) this.calls.push(`${helper.name}(${ins.map(hex).join(", ")})`);
      return this.helperBody(helper, ins, this);
    }
    if (name === "fmadd") return fusedMultiplyAdd(ins, bitsOf(op.type));
    if (name.startsWith("qemu_") && name !== "qemu_probe") return this.accessGuest(op, ins);
    // No link is ever filled, so a goto_tb goes on; and no guest address has a host address, so a probe leaves.
    if (name === "insn_start" || name === "goto_tb" || name === "asid_check") return undefined;
    throw new Exit([name, ...[...ins, ...params].map(hex)].join(" "));
  }

  private observe(run: () => bigint | undefined): Outcome {
    const calls: string[] = [];
    this.calls = calls;
    try {
      const result = run();
      return { ending: result === undefined ? "ret" : `ret ${hex(result)}`, calls };
    } catch (error) {
      if (error instanceof Exit) return { ending: error.message, calls };
      throw error;
    }
  }

  /** `args` are the parameters after `env`. Throws an `IrFault` for IR that has no meaning. */
  interpret(fn: IrFunction, args: readonly bigint[]): Outcome {
    const interpreter = new ReferenceInterpreter(fn, this);
    this.discarded = interpreter.discarded;
    return this.observe(() => interpreter.run([BigInt(ENV), ...args]));
  }

  /** Only for IR that `interpret` has run without a fault. */
  runAsWasm(fn: IrFunction, args: readonly bigint[]): Outcome {
    const toWasm = (value: bigint, { type }: Variable): bigint | number =>
      type === "i32" ? Number(BigInt.asIntN(32, value)) : BigInt.asIntN(64, value);
    const fromWasm = (value: bigint | number): bigint =>
      BigInt.asUintN(typeof value === "number" ? 32 : 64, BigInt(value));

    const { code, imports } = emitForWorkbench(fn);
    const machine: WebAssembly.ModuleImports = {
      memory: this.memory,
      table: new WebAssembly.Table({ element: "anyfunc", initial: 0 }),
    };
    for (const [name, op] of imports) {
      machine[name] = (...values: (bigint | number)[]) => {
        const result = this.perform(op, values.map(fromWasm));
        return op.outs.length > 0 ? toWasm(result ?? 0n, op.outs[0]) : undefined;
      };
    }
    const module = new WebAssembly.Module(encodeModule([{ name: "main", code, isExported: true }]));
    const { exports } = new WebAssembly.Instance(module, { [IMPORT_MODULE]: machine });
    const main = exports.main as (...values: (bigint | number)[]) => bigint | number | undefined;
    return this.observe(() => {
      const result = main(ENV, ...fn.params.slice(1).map((param, index) => toWasm(args[index] ?? 0n, param)));
      return result === undefined ? undefined : fromWasm(result);
    });
  }
}
