// Builds the body of one Wasm function, with typed locals and labels in place of branch depths.

import { Bytes } from "./bytes.ts";
import {
  CONTROL,
  CONVERSIONS,
  DOUBLE_MEMORY,
  FLOAT,
  type FloatOp,
  FORMAT,
  MEMORY,
  type MemoryOp,
  NUMERIC,
  type NumericOp,
  type ScalarType,
  VALUE_TYPES,
  type ValueType,
  VECTOR,
  VECTOR_PREFIX,
} from "./opcodes.ts";

export interface Signature {
  readonly params: readonly ValueType[];
  readonly result: ValueType | undefined;
}

export interface Callee extends Signature {
  readonly name: string;
}

export interface WasmLocal {
  readonly index: number;
  readonly type: ValueType;
}

export interface WasmLabel {
  readonly depth: number;
}

/** Whether a branch is nearly always taken (1), nearly never (-1), or neither is known (0). */
export type Likelihood = number;

/** An index that the module fills in, in two bytes, once it knows all its functions and types. */
export type Reference = { readonly at: number } & ({ readonly callee: Callee } | { readonly signature: Signature });

// Maps, because indexing an object by a name that varies is slow.
const I32_CODES = new Map(Object.entries(NUMERIC.i32));
const I64_CODES = new Map(Object.entries(NUMERIC.i64));
const MEMORY_CODES = new Map(Object.entries(MEMORY));

export class Code {
  readonly signature: Signature;
  readonly params: readonly WasmLocal[];
  readonly locals: ValueType[] = [];
  readonly bytes = new Bytes();
  readonly references: Reference[] = [];
  readonly hints: { readonly at: number; readonly isLikely: boolean }[] = [];

  private depth = 0;
  private lastSet = { index: -1, start: 0, end: 0 };
  /** So that a double goes to and from memory without passing through an integer register. */
  private lastWideLoad = { start: 0, end: -1 };
  private lastToBitsEnd = -1;

  constructor(signature: Signature) {
    this.signature = signature;
    this.params = signature.params.map((type, index) => ({ index, type }));
  }

  private opcode(code: number): this {
    if (code > 0xff) this.bytes.byte(code >> 8);
    this.bytes.byte(code & 0xff);
    return this;
  }

  local(type: ValueType): WasmLocal {
    return { index: this.params.length + this.locals.push(type) - 1, type };
  }

  get(local: WasmLocal): this {
    const { lastSet, bytes } = this;
    if (lastSet.index === local.index && lastSet.end === bytes.length) {
      bytes.data[lastSet.start] = CONTROL.localTee;
      lastSet.index = -1;
    } else {
      bytes.byte(CONTROL.localGet).unsigned(local.index);
    }
    return this;
  }

  set({ index }: WasmLocal): this {
    const start = this.bytes.length;
    this.bytes.byte(CONTROL.localSet).unsigned(index);
    this.lastSet = { index, start, end: this.bytes.length };
    return this;
  }

  tee(local: WasmLocal): this {
    return this.set(local).get(local);
  }

  i32(value: number): this {
    this.bytes.byte(NUMERIC.i32.const).signed(value);
    return this;
  }

  constant(type: ValueType, value: bigint | number): this {
    if (type === "i32") return this.i32(Number(value));
    if (type === "v128") return this.vectorConstant(BigInt(value));
    this.bytes.byte(NUMERIC.i64.const).signedWide(BigInt(value));
    return this;
  }

  private vectorConstant(value: bigint): this {
    this.vector(VECTOR.const);
    for (let at = 0n; at < 128n; at += 8n) this.bytes.byte(Number((value >> at) & 0xffn));
    return this;
  }

  /** Takes a code from `VECTOR` or `LANEWISE`. */
  vector(code: number, ...immediates: number[]): this {
    this.bytes.byte(VECTOR_PREFIX).unsigned(code);
    for (const immediate of immediates) this.bytes.unsigned(immediate);
    return this;
  }

  op(type: ValueType, name: NumericOp): this {
    return this.opcode((type === "i32" ? I32_CODES : I64_CODES).get(name) as number);
  }

  float(type: ValueType, name: FloatOp): this {
    const { bytes, lastWideLoad } = this;
    if (type === "i64" && name === "fromBits") {
      if (this.undoToBits()) return this;
      if (lastWideLoad.end === bytes.length) {
        bytes.data[lastWideLoad.start] = DOUBLE_MEMORY.load;
        lastWideLoad.end = -1;
        return this;
      }
    }
    this.opcode(FLOAT[type as ScalarType][name]);
    if (type === "i64" && name === "toBits") this.lastToBitsEnd = bytes.length;
    return this;
  }

  /** If the last thing emitted took a double's bits, takes that back, which leaves the double. */
  private undoToBits(): boolean {
    if (this.lastToBitsEnd !== this.bytes.length) return false;
    this.bytes.length--;
    this.lastToBitsEnd = -1;
    return true;
  }

  convert(name: keyof typeof CONVERSIONS): this {
    return this.opcode(CONVERSIONS[name]);
  }

  plain(name: "select" | "drop" | "return" | "unreachable"): this {
    return this.opcode(CONTROL[name]);
  }

  memory(name: MemoryOp, type: ValueType, offset: number, bytes = type === "i32" ? 4 : 8): this {
    const family = MEMORY_CODES.get(name) as (typeof MEMORY)["add"];
    const storesDouble = name === "store" && bytes === 8 && this.undoToBits();
    const start = this.bytes.length;
    this.opcode(storesDouble ? DOUBLE_MEMORY.store : (type === "i32" ? family.i32 : family.i64)[bytes]);
    this.bytes.byte(31 - Math.clz32(bytes)).unsigned(offset);
    if (name === "load" && bytes === 8) this.lastWideLoad = { start, end: this.bytes.length };
    return this;
  }

  fence(): this {
    this.opcode(CONTROL.fence).bytes.byte(0);
    return this;
  }

  private hint(likelihood: Likelihood): void {
    if (likelihood !== 0) this.hints.push({ at: this.bytes.length, isLikely: likelihood > 0 });
  }

  /** Starts a construct; `end` closes it. A branch to a block's label goes to its end, and to a loop's, to its top. */
  open(kind: "block" | "loop" | "if", result?: ValueType): WasmLabel {
    this.bytes.byte(CONTROL[kind]).byte(result ? VALUE_TYPES[result] : FORMAT.noResult);
    return { depth: ++this.depth };
  }

  end(): this {
    this.depth--;
    return this.opcode(CONTROL.end);
  }

  if(likelihood: Likelihood, yes: () => void, no?: () => void, result?: ValueType): this {
    this.hint(likelihood);
    this.open("if", result);
    yes();
    if (no) {
      this.opcode(CONTROL.else);
      no();
    }
    return this.end();
  }

  br(label: WasmLabel): this {
    this.bytes.byte(CONTROL.br).unsigned(this.depth - label.depth);
    return this;
  }

  brIf(label: WasmLabel, likelihood: Likelihood = 0): this {
    this.hint(likelihood);
    this.bytes.byte(CONTROL.br_if).unsigned(this.depth - label.depth);
    return this;
  }

  /** The last label is the default. */
  brTable(labels: readonly WasmLabel[]): this {
    this.bytes.byte(CONTROL.br_table).unsigned(labels.length - 1);
    for (const label of labels) this.bytes.unsigned(this.depth - label.depth);
    return this;
  }

  call(callee: Callee, kind: "call" | "return_call" = "call"): this {
    this.opcode(CONTROL[kind]);
    this.references.push({ at: this.bytes.length, callee });
    this.bytes.byte(0).byte(0);
    return this;
  }

  callIndirect(signature: Signature, kind: "call_indirect" | "return_call_indirect" = "call_indirect"): this {
    this.opcode(CONTROL[kind]);
    this.references.push({ at: this.bytes.length, signature });
    const table = 0;
    this.bytes.byte(0).byte(0).byte(table);
    return this;
  }
}
