// The reference interpreter: runs IR one op at a time, with no cleverness, for other ways of running
// it to be compared with. Globals are read and written in memory at every use.

import { holds } from "./conditions.ts";
import { bitsOf, type IrFunction, livesInMemory, type Op, type Value, type Variable } from "./ir.ts";
import { memopBytes, RMW_OPERATIONS } from "./memop.ts";
import { comparesPairs, OPS } from "./ops.ts";

const MAX_STEPS = 2_000_000;

/** The IR did something that has no meaning, or ran too long. */
export class IrFault extends Error {
  override readonly name = "IrFault";
  op: Op | undefined;
}

export interface Storage {
  /** Little-endian and unsigned. */
  read(address: number, bytes: number): bigint;
  write(address: number, bytes: number, value: bigint): void;
}

/** What surrounds a function. */
export interface Surroundings {
  readonly host: Storage;
  /** By their offset from `env`. */
  readonly globals: Storage;
  /** Carries out a call, a guest access or a TB exit. It throws to leave the function. */
  perform(op: Op, ins: readonly bigint[]): bigint | undefined;
}

/** What an atomic op stores. Its inputs are the address, and the operand or the expected and the new value. */
export function atomicResult({ name, params }: Op, old: bigint, [, a, b]: readonly bigint[], bytes: number): bigint {
  if (name.endsWith("cmpxchg")) return old === BigInt.asUintN(8 * bytes, a) ? b : old;
  return { xchg: a, add: old + a, and: old & a, or: old | a, xor: old ^ a }[RMW_OPERATIONS[params[params.length - 1]]];
}

function accessHost(op: Op, ins: readonly bigint[], host: Storage): bigint | undefined {
  const { access } = OPS[op.name];
  const isAtomic = op.name.startsWith("atomic");
  const vectorOrAtomicBytes = isAtomic ? memopBytes(op.params[1]) : 8 << op.params[1];
  const bytes = access?.bytes === "T" ? bitsOf(op.type) / 8 : (access?.bytes ?? vectorOrAtomicBytes);
  const isStore = op.outs.length === 0;
  const address = Number(ins[isStore ? 1 : 0]) + op.params[0];
  if (isAtomic && address % bytes !== 0) throw new IrFault("an atomic access must be aligned");
  if (isStore) {
    host.write(address, bytes, ins[0]);
    return undefined;
  }
  const old = host.read(address, bytes);
  if (ins.length > 1) host.write(address, bytes, atomicResult(op, old, ins, bytes));
  return access?.signed ? BigInt.asIntN(8 * bytes, old) : old;
}

const accessesHost = ({ name }: Op): boolean => OPS[name].access !== undefined || /^(atomic_|(ld|st)_vec)/.test(name);

export class ReferenceInterpreter {
  /** The variables whose value `discard` has given up. */
  readonly discarded = new Set<Variable>();
  private readonly fn: IrFunction;
  private readonly surroundings: Surroundings;
  private readonly values = new Map<Variable, bigint>();

  constructor(fn: IrFunction, surroundings: Surroundings) {
    this.fn = fn;
    this.surroundings = surroundings;
  }

  private read(value: Value): bigint {
    if (value.kind === "const") return value.value;
    if (this.discarded.has(value)) throw new IrFault(`'${value.name}' is read after it was discarded`);
    if (livesInMemory(value)) return this.surroundings.globals.read(value.offset, bitsOf(value.type) / 8);
    return this.values.get(value) ?? 0n;
  }

  private write(variable: Variable, value: bigint): void {
    const bits = bitsOf(variable.type);
    this.discarded.delete(variable);
    if (livesInMemory(variable)) this.surroundings.globals.write(variable.offset, bits / 8, value);
    else this.values.set(variable, BigInt.asUintN(bits, value));
  }

  /** Gives the label that the op jumps to, if it does. */
  private execute(op: Op): number | undefined {
    const { name, type, params, condition, labels } = op;
    const ins = op.ins.map((input) => this.read(input));
    if (name === "br") return labels[0];
    if (name === "br_table") return labels[Math.min(Number(ins[0]), labels.length - 1)];
    if (name === "brcond") return holds(condition ?? "eq", bitsOf(type), ins[0], ins[1]) ? labels[0] : undefined;
    if (name === "brcond2") return comparesPairs(ins, condition) ? labels[0] : undefined;
    if (name === "discard") this.discarded.add(op.outs[0]);
    if (name === "discard" || name === "set_label" || name === "mb") return undefined;

    const { evaluate } = OPS[name];
    let result = evaluate?.(ins, { bits: bitsOf(type), params, condition });
    result ??= accessesHost(op) ? accessHost(op, ins, this.surroundings.host) : this.surroundings.perform(op, ins);
    op.outs.forEach((out, index) => {
      this.write(out, (result ?? 0n) >> BigInt(index * bitsOf(type)));
    });
    return undefined;
  }

  /** `args` begins with `env`. Gives the function's result. */
  run(args: readonly bigint[]): bigint | undefined {
    const { ops, params } = this.fn;
    params.forEach((param, index) => {
      this.write(param, args[index] ?? 0n);
    });
    const placeOf = new Map(ops.flatMap((op, index) => (op.name === "set_label" ? [[op.labels[0], index]] : [])));
    let index = 0;
    try {
      for (let steps = 0; ops[index].name !== "ret"; steps++) {
        if (steps === MAX_STEPS) throw new IrFault(`the function is still running after ${MAX_STEPS} ops`);
        index = placeOf.get(this.execute(ops[index]) ?? -1) ?? index + 1;
      }
      return ops[index].ins.map((input) => this.read(input)).at(0);
    } catch (error) {
      if (error instanceof IrFault) error.op = ops[index];
      throw error;
    }
  }
}
