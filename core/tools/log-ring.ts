// The ring in shared memory through which harts and the translator hand records, in order, to one
// reader. A record is a word with its kind, hart and length, and then that many words.

import { Shared } from "../memory/layout.ts";
import { type RuntimePart, readTrustedSources } from "../memory/part.ts";

export const RECORD = { TEXT: 0, BLOCK: 1, CPU: 2, TRAP: 3, TLB_MISS: 4, STATE: 5, TRANSLATION: 6 } as const;

export const LOGGED_CSRS = [
  ...["mhartid", "mstatus", "mip", "mie", "mideleg", "medeleg", "mtvec", "stvec", "mepc", "sepc"],
  ...["mcause", "scause", "mtval", "stval", "mscratch", "sscratch", "satp"],
];

/** Places in `Shared.log`, in words. */
const LOG = {
  LOCK: 0,
  WRITTEN: 1,
  TAKEN: 2,
  CLOSED: 3,
  NEXT_PC: 8,
  STORES: 16,
  CSRS: 64,
  RING: 128,
  RING_WORDS: 1 << 19,
};
const TEXT_PIECE_BYTES = 1 << 16;

export interface LogRecord {
  readonly kind: number;
  readonly hart: number;
  readonly values: BigUint64Array;
}

export function logPart(): RuntimePart {
  const prefixed = (prefix: string, table: object) =>
    Object.entries(table).map(([name, value]) => [prefix + name, value]);
  return {
    sources: readTrustedSources([new URL("./log.idef", import.meta.url)]),
    constants: {
      ...Object.fromEntries([...prefixed("LOG_", LOG), ...prefixed("RECORD_", RECORD)]),
      LOG_ADDRESS: Shared.at.log,
      LOGGED_CSR_COUNT: LOGGED_CSRS.length,
    },
  };
}

export class LogRing {
  /** Two for each word. */
  private readonly cells: Int32Array;
  private readonly words: BigUint64Array;

  constructor(memory: WebAssembly.Memory) {
    this.cells = new Int32Array(memory.buffer, Shared.at.log, 2 * LOG.RING);
    this.words = new BigUint64Array(memory.buffer, Shared.at.log, LOG.RING + LOG.RING_WORDS);
  }

  private cell(index: number): number {
    return Atomics.load(this.cells, 2 * index);
  }

  get isClosed(): boolean {
    return this.cell(LOG.CLOSED) !== 0;
  }

  /** From now on no writer waits for room. */
  close(): void {
    Atomics.store(this.cells, 2 * LOG.CLOSED, 1);
  }

  setLoggedCsrs(numbers: readonly number[]): void {
    this.words.set(numbers.map(BigInt), LOG.CSRS);
  }

  /** Blocks this thread for a moment. */
  nap(milliseconds = 1): void {
    Atomics.wait(this.cells, 2 * LOG.CLOSED, 0, milliseconds);
  }

  take(): LogRecord[] {
    const records: LogRecord[] = [];
    const word = (at: number): bigint => this.words[LOG.RING + (at & (LOG.RING_WORDS - 1))];
    const end = this.cell(LOG.WRITTEN);
    for (let at = this.cell(LOG.TAKEN); ((end - at) | 0) > 0; ) {
      const header = word(at);
      const values = new BigUint64Array(Number(header >> 32n));
      for (let index = 0; index < values.length; index++) values[index] = word(at + 1 + index);
      records.push({ kind: Number(header & 0xffn), hart: Number((header >> 8n) & 0xffn), values });
      at += 1 + values.length;
    }
    Atomics.store(this.cells, 2 * LOG.TAKEN, end);
    return records;
  }

  /** Adds records with no other between them. */
  put(records: readonly Omit<LogRecord, "hart">[]): void {
    while (Atomics.compareExchange(this.cells, 2 * LOG.LOCK, 0, 1) !== 0) this.nap(0.05);
    for (const { kind, values } of records) {
      let at = this.cell(LOG.WRITTEN);
      while (((at + values.length - this.cell(LOG.TAKEN)) | 0) >= LOG.RING_WORDS && !this.isClosed) this.nap();
      for (const value of [(BigInt(values.length) << 32n) | BigInt(kind), ...values]) {
        this.words[LOG.RING + (at++ & (LOG.RING_WORDS - 1))] = value;
      }
      Atomics.store(this.cells, 2 * LOG.WRITTEN, at);
    }
    Atomics.store(this.cells, 2 * LOG.LOCK, 0);
  }
}

/** ASCII text as records, padded with zeros. */
export function textRecords(text: string): Omit<LogRecord, "hart">[] {
  const records = [];
  for (let start = 0; start < text.length; start += TEXT_PIECE_BYTES) {
    const piece = text.slice(start, start + TEXT_PIECE_BYTES);
    const values = new BigUint64Array(Math.ceil(piece.length / 8));
    new TextEncoder().encodeInto(piece, new Uint8Array(values.buffer));
    records.push({ kind: RECORD.TEXT, values });
  }
  return records;
}
