// Where an IR function's values are in Wasm: its locals, and the globals that those now hold.

import { type IrFunction, livesInMemory, type Op, type Type, type Value, type Variable } from "../ir/ir.ts";
import type { Code, WasmLocal } from "./code.ts";
import { findFloatVariables } from "./float-locals.ts";
import type { GlobalsPlan } from "./globals.ts";

export class Operands {
  readonly code: Code;
  /** The globals whose locals are up to date at this point of the code. */
  held = 0n;

  private readonly plan: GlobalsPlan;
  private readonly env: Variable;
  private readonly fixedEnv: number | undefined;
  private readonly globals: readonly (Variable & { offset: number })[];
  private readonly floats: ReadonlySet<Value>;
  private readonly locals: (WasmLocal | undefined)[] = [];
  private readonly free: Record<string, WasmLocal[]> = { i32: [], i64: [], f64: [], v128: [] };
  private readonly scratches = new Map<string, WasmLocal>();

  /** With `fixedEnv`, the code is only ever run with that `env`, which frees a host register. */
  constructor(code: Code, fn: IrFunction, plan: GlobalsPlan, fixedEnv: number | undefined) {
    this.code = code;
    this.plan = plan;
    this.env = fn.params[0];
    this.fixedEnv = fixedEnv;
    this.globals = fn.variables.filter(livesInMemory);
    this.floats = findFloatVariables(fn);
    fn.params.forEach((param, index) => {
      this.locals[param.id] = code.params[index];
    });
  }

  private localOf(variable: Variable): WasmLocal {
    let local = this.locals[variable.id];
    if (!local) {
      const type = this.floats.size > 0 && this.floats.has(variable) ? "f64" : variable.type;
      local = (variable.kind === "temp" && this.free[type].pop()) || this.code.local(type);
      this.locals[variable.id] = local;
    }
    return local;
  }

  /** Lets another temp have this one's local. Few locals keep the baseline compiler's frames small. */
  release(temp: Variable): void {
    const local = this.locals[temp.id];
    if (local) this.free[local.type].push(local);
    this.locals[temp.id] = undefined;
  }

  /** A local for use within the code of one op. */
  scratch(name: string, type: Type): WasmLocal {
    const local = this.scratches.get(name) ?? this.code.local(type);
    this.scratches.set(name, local);
    return local;
  }

  pushEnv(): Code {
    return this.fixedEnv === undefined ? this.code.get(this.code.params[0]) : this.code.i32(this.fixedEnv);
  }

  /** Makes the number on the stack relative to `env`, and returns what to add to the access's offset. */
  addEnv(): number {
    if (this.fixedEnv === undefined) this.pushEnv().op("i32", "add");
    return this.fixedEnv ?? 0;
  }

  push(value: Value): Code {
    if (value.kind === "const") return this.code.constant(value.type, value.value);
    if (value === this.env) return this.pushEnv();
    const local = this.localOf(value);
    this.code.get(local);
    return local.type === "f64" ? this.code.float("i64", "toBits") : this.code;
  }

  private pop(variable: Variable): void {
    const local = this.localOf(variable);
    if (local.type === "f64") this.code.float("i64", "fromBits");
    this.code.set(local);
  }

  pushAll(values: readonly Value[]): Code {
    for (const value of values) this.push(value);
    return this.code;
  }

  private load(global: Variable & { offset: number }): void {
    this.pushEnv().memory("load", global.type, global.offset);
    this.pop(global);
    this.held |= this.plan.bitOf[global.id];
  }

  /** Loads those of a set of globals that are not in their locals. */
  hold(wanted: bigint): void {
    if (!(wanted & ~this.held)) return;
    for (const global of this.globals) if (wanted & ~this.held & this.plan.bitOf[global.id]) this.load(global);
  }

  holdInputs(op: Op): void {
    for (const input of op.ins) if (livesInMemory(input) && !(this.held & this.plan.bitOf[input.id])) this.load(input);
  }

  /** Takes an op's result off the stack. */
  define(op: Op, out: Variable): void {
    this.pop(out);
    if (!livesInMemory(out)) return;
    this.held |= this.plan.bitOf[out.id];
    if (this.plan.skipsStore.has(op)) return;
    this.pushEnv();
    this.push(out).memory("store", out.type, out.offset);
  }
}
