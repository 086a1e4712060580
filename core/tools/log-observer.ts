// Logs each translation, on the translator's thread.

import { Assembly } from "../idef/assembly.ts";
import type { Program } from "../idef/program.ts";
import type { IrFunction } from "../ir/ir.ts";
import { printOps } from "../ir/print.ts";
import { littleEndian } from "../little-endian.ts";
import type { SharedMemory } from "../memory/shared.ts";
import type { ObservedTranslation, TranslationObserver } from "../tb/observer.ts";
import { hex16, isLogged, type LogChoice } from "./log-items.ts";
import { LogRing, RECORD, textRecords } from "./log-ring.ts";
import { printWasm } from "./wasm-text.ts";

const assemblies = new WeakMap<Program, Assembly>();

function guestCode({ program, region, code }: ObservedTranslation): string[] {
  const assembly = assemblies.get(program) ?? new Assembly(program);
  assemblies.set(program, assembly);
  const nodes = region.nodes.toSorted((a, b) => a.offset - b.offset);
  return nodes.map(({ offset, bytes }) => {
    const pc = region.page + BigInt(offset);
    const word = littleEndian(code.subarray(offset, offset + (bytes || 2)));
    const digits = word.toString(16).padStart(2 * (bytes || 2), "0");
    const text = (bytes > 0 && assembly.disassemble(word, pc)) || "(left to the interpreter)";
    return `0x${hex16(pc)}:  ${digits.padEnd(18)}${text.replace(/^\S+ /, (name) => name.padEnd(24))}`;
  });
}

/** Each guest instruction's ops stand under its address. */
function ops(fn: IrFunction, page: bigint): string[] {
  let current = -1;
  return printOps(fn).flatMap((line, index) => {
    const { name, params } = fn.ops[index];
    if (name !== "insn_start") return ` ${line}`;
    if (params[0] === current) return [];
    current = params[0];
    return ["", ` ---- ${hex16(page + BigInt(current))}`];
  });
}

export default function observe(choice: LogChoice, shared: SharedMemory): TranslationObserver {
  const ring = new LogRing(shared.descriptor.memory);
  const wants = new Set(choice.items);
  return {
    translated(translation) {
      const { key, region, lowered, optimized, wasm } = translation;
      if (!region.nodes.some(({ offset }) => isLogged(choice, region.page + BigInt(offset)))) return;
      const sections = [
        wants.has("in_asm") && guestCode(translation),
        wants.has("op") && ["OP:", ...ops(lowered, region.page)],
        wants.has("op_opt") && ["OP after optimization and liveness analysis:", ...ops(optimized, region.page)],
        wants.has("out_asm") && [`OUT: [size=${wasm.code.bytes.length}]`, printWasm(wasm.name, wasm.code)],
      ];
      const text = sections.map((lines) => (lines ? `${lines.join("\n")}\n\n` : "")).join("");
      // The reader has the symbols, so it writes the heading.
      const heading = { kind: RECORD.TRANSLATION, values: BigUint64Array.of(key.pc, BigInt(key.mode)) };
      ring.put([...(wants.has("in_asm") ? [heading] : []), ...textRecords(text)]);
    },
  };
}
