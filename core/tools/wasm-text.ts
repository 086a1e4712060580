// Prints a function that the back end built, in Wasm's text format.

import type { Code } from "../codegen/code.ts";
import * as codes from "../codegen/opcodes.ts";

const { CONTROL, VECTOR, VECTOR_PREFIX } = codes;
const SCALARS = ["i32", "i64"] as const;
const SHAPES = ["i8x16", "i16x8", "i32x4", "i64x2"];
const vectorCode = (code: number): number => (VECTOR_PREFIX << 16) | code;

function floatName(name: string, integer: "i32" | "i64"): string {
  const float = integer.replace("i", "f");
  if (name === "toBits") return `${integer}.reinterpret_${float}`;
  if (name === "fromBits") return `${float}.reinterpret_${integer}`;
  if (name === "fromOtherWidth") return float === "f32" ? "f32.demote_f64" : "f64.promote_f32";
  return name.startsWith("to_") ? `${name.slice(3, 6)}.trunc_sat_${float}${name.slice(6)}` : `${float}.${name}`;
}

function memoryName(family: string, type: "i32" | "i64", bytes: number): string {
  const width = 8 * bytes < Number(type.slice(1)) ? 8 * bytes : "";
  const sign = width ? (family === "loadSigned" ? "_s" : "_u") : "";
  if (family.startsWith("load")) return `${type}.load${width}${sign}`;
  if (family === "store") return `${type}.store${width}`;
  if (family === "atomicLoad") return `${type}.atomic.load${width}${sign}`;
  if (family === "atomicStore") return `${type}.atomic.store${width}`;
  return `${type}.atomic.rmw${width}.${family}${sign}`;
}

/** Turns the encoder's tables round. */
function nameCodes(): Map<number, string> {
  const names = new Map<number, string>();
  const add = (
    table: Readonly<Record<string, number>>,
    nameOf: (key: string) => string,
    place = (code: number): number => code,
  ): void => {
    for (const [key, code] of Object.entries(table)) if (code >= 0) names.set(place(code), nameOf(key));
  };
  add(CONTROL, (key) =>
    key === "fence" ? "atomic.fence" : key.replace(/[A-Z]/, (first) => `.${first.toLowerCase()}`),
  );
  add(codes.CONVERSIONS, (key) => (key === "wrap" ? "i32.wrap_i64" : `i64.${key.replace("_", "_i32_")}`));
  add(codes.DOUBLE_MEMORY, (key) => `f64.${key}`);
  for (const type of SCALARS) {
    add(codes.NUMERIC[type], (key) => `${type}.${key}`);
    add(codes.FLOAT[type], (key) => floatName(key, type));
    for (const [family, byType] of Object.entries(codes.MEMORY))
      add(byType[type], (key) => memoryName(family, type, Number(key)));
  }
  add(VECTOR, (key) => `${key.endsWith("_lane") ? "i64x2" : "v128"}.${key}`, vectorCode);
  for (const [shape, table] of Object.entries(codes.FLOAT_VECTOR)) add(table, (key) => `${shape}.${key}`, vectorCode);
  for (const [name, list] of Object.entries(codes.LANEWISE)) {
    add(Object.fromEntries(list.entries()), (lane) => `${SHAPES[Number(lane)]}.${name}`, vectorCode);
  }
  return names;
}

const NAMES = nameCodes();
const TYPE_NAMES = new Map(Object.entries(codes.VALUE_TYPES).map(([name, code]) => [code, name]));

class Reader {
  at = 0;
  readonly bytes: Uint8Array;

  constructor(bytes: Uint8Array) {
    this.bytes = bytes;
  }

  byte(): number {
    return this.bytes[this.at++];
  }

  number(isSigned = false): bigint {
    let [value, bits] = [0n, 0];
    for (let byte = 0x80; byte & 0x80; bits += 7) {
      byte = this.byte();
      value |= BigInt(byte & 0x7f) << BigInt(bits);
    }
    return isSigned ? BigInt.asIntN(bits, value) : value;
  }

  opcode(): number {
    const first = this.byte();
    if (first === VECTOR_PREFIX) return vectorCode(Number(this.number()));
    return first > 0xfb ? (first << 8) | this.byte() : first;
  }
}

const signature = ({ params, result }: Code["signature"]): string =>
  `(param ${params.join(" ")})${result ? ` (result ${result})` : ""}`;

const readable = (value: bigint): string =>
  value > -1024n && value < 1024n
    ? String(value)
    : `${value < 0n ? "-" : ""}0x${(value < 0n ? -value : value).toString(16)}`;

function immediates(name: string, reader: Reader, code: Code): string {
  if (/^(block|loop|if)$/.test(name)) {
    const type = TYPE_NAMES.get(reader.byte());
    return type ? `(result ${type})` : "";
  }
  if (name.includes("call")) {
    const reference = code.references.find(({ at }) => at === reader.at);
    reader.at += name.endsWith("indirect") ? 3 : 2;
    return !reference ? "" : "callee" in reference ? `$${reference.callee.name}` : signature(reference.signature);
  }
  if (name === "br_table") return Array.from({ length: Number(reader.number()) + 1 }, () => reader.number()).join(" ");
  if (name === "v128.const") return `i8x16 ${Array.from({ length: 16 }, () => reader.byte()).join(" ")}`;
  if (name.endsWith(".const")) return readable(reader.number(true));
  if (/^(br|local)|_lane$/.test(name)) return String(reader.number());
  if (name === "atomic.fence") reader.byte();
  if (!/load|store|rmw/.test(name)) return "";
  const [, offset] = [reader.number(), reader.number()];
  return offset ? `offset=${readable(offset)}` : "";
}

export function printWasm(name: string, code: Code): string {
  const lines = [`(func $${name} ${signature(code.signature)}`];
  if (code.locals.length > 0) lines.push(`  (local ${code.locals.join(" ")})`);
  const reader = new Reader(code.bytes.view());
  const hints = new Map(code.hints.map(({ at, isLikely }) => [at, isLikely ? " ;; likely" : " ;; unlikely"]));
  for (let depth = 1; reader.at < reader.bytes.length; ) {
    const hint = hints.get(reader.at) ?? "";
    const opcode = reader.opcode();
    const instruction = NAMES.get(opcode);
    if (!instruction) throw new Error(`no name is known for Wasm's code ${opcode}`);
    if (opcode === CONTROL.end || opcode === CONTROL.else) depth--;
    lines.push(
      `${"  ".repeat(Math.min(depth, 20))}${instruction} ${immediates(instruction, reader, code)}`.trimEnd() + hint,
    );
    if (/^(block|loop|if|else)$/.test(instruction)) depth++;
  }
  return `${lines.join("\n")})`;
}
