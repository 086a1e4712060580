// Turns the log's records into lines, laid out as QEMU lays out its own.

import type { Symbols } from "../board/symbols.ts";
import { buildProgram } from "../codegen/program.ts";
import { hex } from "../describe.ts";
import { Decoder } from "../idef/decoder.ts";
import { ACCESS, MODE } from "../memory/codes.ts";
import type { RuntimePart } from "../memory/part.ts";
import { CSR_NAMES } from "../riscv/csrs.ts";
import { INTEGER_REGISTERS } from "../riscv/registers.ts";
import { hex16, type LogItem } from "./log-items.ts";
import { LOGGED_CSRS, type LogRecord, RECORD } from "./log-ring.ts";

const EXCEPTIONS = [
  ...["misaligned_fetch", "fault_fetch", "illegal_instruction", "breakpoint", "misaligned_load", "fault_load"],
  ...["misaligned_store", "fault_store", "user_ecall", "supervisor_ecall", "hypervisor_ecall", "machine_ecall"],
  ...["exec_page_fault", "load_page_fault", "reserved", "store_page_fault"],
];
const INTERRUPTS: Readonly<Record<number, string>> = {
  1: "s_software",
  3: "m_software",
  5: "s_timer",
  7: "m_timer",
  9: "s_external",
  11: "m_external",
};
const REFUSED: Readonly<Record<string, string>> = { fault_fetch: "fetch", fault_load: "read", fault_store: "write" };

function cpuText([pc, ...values]: BigUint64Array): string {
  const named = (name: string, value: bigint): string => ` ${name.padEnd(8)} ${hex16(value)}`;
  const registers = INTEGER_REGISTERS.map(
    (name, index) => named(`x${index}/${name}`, values[index]) + (index % 4 === 3 ? "\n" : ""),
  );
  const csrs = LOGGED_CSRS.map((name, index) => `${named(name, values[32 + index])}\n`);
  return `${named("pc", pc)}\n${csrs.join("")}${registers.join("")}`;
}

export class LogText {
  private readonly items: ReadonlySet<LogItem>;
  private readonly symbols: Symbols;
  private readonly decoder: Decoder | undefined;

  constructor(items: readonly LogItem[], symbols: Symbols, parts: readonly RuntimePart[]) {
    this.items = new Set(items);
    this.symbols = symbols;
    this.decoder = this.items.has("unimp") ? new Decoder(buildProgram(parts).instructions) : undefined;
  }

  private nameAt(pc: bigint): string {
    return this.symbols.containing(pc)?.name.replace(/\p{Cc}/gu, "?") ?? "";
  }

  /** What an illegal instruction asked for, unless it is one that we have and the guest may not use. */
  private lacking(word: number): string | undefined {
    const instruction = this.decoder?.decode(word);
    if (!instruction) return `instruction 0x${word.toString(16).padStart(8, "0")}`;
    const csr = word >>> 20;
    const hasCsr = instruction.encoding.operands.some(({ name }) => name === "csr");
    return hasCsr && !CSR_NAMES.has(csr) ? `CSR ${hex(csr)}` : undefined;
  }

  private trapText(hart: number, [pc, cause, tval]: BigUint64Array): string {
    const [isInterrupt, code] = [cause >> 63n, BigInt.asUintN(63, cause)];
    const name = (isInterrupt ? INTERRUPTS : EXCEPTIONS)[Number(code)] ?? "unknown";
    const where = `(hart ${hart}, pc 0x${hex16(pc)})`;
    const lacking = this.decoder && name === "illegal_instruction" && this.lacking(Number(BigInt.asUintN(32, tval)));
    const trap = `hart:${hart}, async:${isInterrupt}, cause:${hex16(code)}, epc:0x${hex16(pc)}, tval:0x${hex16(tval)}`;
    return [
      this.items.has("guest_errors") && REFUSED[name] ? `Invalid ${REFUSED[name]} at addr ${hex(tval)} ${where}\n` : "",
      lacking ? `Unimplemented ${lacking} ${where}\n` : "",
      this.items.has("int") ? `riscv_cpu_do_interrupt: ${trap}, desc=${name}\n` : "",
    ].join("");
  }

  format({ kind, hart, values }: LogRecord): string {
    const [pc, first, second, third] = values;
    switch (kind) {
      case RECORD.TRANSLATION:
        return `----------------\nIN: ${this.nameAt(pc)}\nPriv: ${first >> BigInt(MODE.PRIV_SHIFT)}; Virt: 0\n`;
      case RECORD.BLOCK: {
        const flags = first.toString(16).padStart(8, "0");
        return `Trace ${hart}: 0x0 [${hex16(second)}/${hex16(pc)}/${flags}/00000000] ${this.nameAt(pc)}\n`;
      }
      case RECORD.CPU:
        return cpuText(values);
      case RECORD.TRAP:
        return this.trapText(hart, values);
      case RECORD.TLB_MISS: {
        const result = third >> 63n ? "unmapped" : `physical ${hex16(third)}`;
        const writes = Number(second === BigInt(ACCESS.WRITE));
        return `riscv_cpu_tlb_fill hart ${hart} ad ${first.toString(16)} rw ${writes} ${result}\n`;
      }
      default:
        return new TextDecoder().decode(values).replace(/\0+$/, "");
    }
  }
}
