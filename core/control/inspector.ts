// Direct access to a machine's state from any thread. A worker imports the descriptor's module and
// calls its default export, and so needs neither Effect nor the main thread.

import type { ElfSymbol } from "../board/elf.ts";
import { Symbols } from "../board/symbols.ts";
import { Runtime, type RuntimeDescriptor, type RuntimeExports } from "../codegen/runtime.ts";
import { PhysicalMemory } from "../memory/physical.ts";
import { type MemoryDescriptor, SharedMemory } from "../memory/shared.ts";
import { Gate } from "../scheduler/gate.ts";
import { HartView } from "./hart.ts";
import { readStats, type Stats } from "./stats.ts";

/** Plain data, which can be posted to a worker. */
export interface InspectorDescriptor {
  readonly module: string;
  readonly memory: MemoryDescriptor;
  readonly runtime: RuntimeDescriptor;
  readonly symbols: readonly ElfSymbol[];
}

export const INSPECTOR_MODULE = import.meta.url;

export class Inspector {
  readonly descriptor: InspectorDescriptor;
  readonly shared: SharedMemory;
  readonly gate: Gate;
  readonly runtime: RuntimeExports;
  readonly memory: PhysicalMemory;
  readonly harts: readonly HartView[];
  private symbolTable: Symbols | undefined;

  constructor(descriptor: InspectorDescriptor) {
    this.descriptor = descriptor;
    this.shared = new SharedMemory(descriptor.memory);
    this.gate = new Gate(this.shared);
    this.runtime = new Runtime(this.shared, descriptor.runtime, {
      readClock: () => BigInt(this.gate.clock.now()),
    }).exports;
    this.memory = new PhysicalMemory(this.shared, {
      beginWrite: this.runtime.beginWrite,
      endWrite: (env, offset, bytes) => {
        this.runtime.endWrite(env, offset, bytes);
        this.gate.noteChange();
      },
    });
    this.harts = this.shared.harts.map((state, id) => new HartView(id, state, this.runtime, this.memory, this.gate));
  }

  get symbols(): Symbols {
    this.symbolTable ??= new Symbols(this.descriptor.symbols);
    return this.symbolTable;
  }

  stats(): Stats {
    return readStats(this.shared);
  }
}

export default function openInspector(descriptor: InspectorDescriptor): Inspector {
  return new Inspector(descriptor);
}
