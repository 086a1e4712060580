// The log's thread: empties the ring into a file. It is not the main thread, which may be waiting
// for a hart that is waiting for room.

import { closeSync, openSync, writeSync } from "node:fs";
import { parentPort, workerData } from "node:worker_threads";
import type { ElfSymbol } from "../board/elf.ts";
import { Symbols } from "../board/symbols.ts";
import { fileErrorReason } from "../describe.ts";
import type { RuntimePart } from "../memory/part.ts";
import type { LogItem } from "./log-items.ts";
import { LogRing } from "./log-ring.ts";
import { LogText } from "./log-text.ts";

export interface LogSetup {
  readonly memory: WebAssembly.Memory;
  readonly items: readonly LogItem[];
  readonly file: string | undefined;
  readonly symbols: readonly ElfSymbol[];
  readonly parts: readonly RuntimePart[];
}

const STDERR = 2;
const RECORDS_PER_WRITE = 1000;

const setup: LogSetup = workerData;
const ring = new LogRing(setup.memory);

function writeAll(descriptor: number, text: string): void {
  const bytes = Buffer.from(text);
  for (let done = 0; done < bytes.length; ) {
    try {
      done += writeSync(descriptor, bytes, done);
    } catch (error) {
      // A pipe or a terminal that is full.
      if ((error as NodeJS.ErrnoException).code !== "EAGAIN") throw error;
      ring.nap();
    }
  }
}

function copyLog(): void {
  const text = new LogText(setup.items, new Symbols(setup.symbols), setup.parts);
  const descriptor = setup.file === undefined ? STDERR : openSync(setup.file, "a");
  for (let isLast = false; !isLast; ) {
    isLast = ring.isClosed;
    const records = ring.take();
    for (let start = 0; start < records.length; start += RECORDS_PER_WRITE) {
      const some = records.slice(start, start + RECORDS_PER_WRITE);
      writeAll(descriptor, some.map((record) => text.format(record)).join(""));
    }
    if (records.length === 0) ring.nap(5);
  }
  if (descriptor !== STDERR) closeSync(descriptor);
}

// Its one message says why the log stopped short, or is empty.
try {
  copyLog();
  parentPort?.postMessage("");
} catch (error) {
  ring.close();
  parentPort?.postMessage(fileErrorReason(error));
}
