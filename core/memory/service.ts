// The Memory service: one shared Wasm memory of fixed size, which holds the whole machine.

import * as Context from "effect/Context";
import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import { messageOf } from "../describe.ts";
import { type InputError, inputError } from "../errors.ts";
import { RAM_START, WASM_PAGE_SIZE } from "./layout.ts";
import { type RuntimePart, readTrustedSources } from "./part.ts";
import { type MemoryDescriptor, SharedMemory } from "./shared.ts";

export type MemorySettings = Omit<MemoryDescriptor, "memory">;

const FILES = ["sync", "physical"].map((name) => new URL(`./${name}.idef`, import.meta.url));

function allocate(settings: MemorySettings): SharedMemory {
  // A spare page lets a four-byte read start at the last halfword of RAM.
  const pages = Math.ceil((RAM_START + settings.ramBytes) / WASM_PAGE_SIZE) + 1;
  const shared = new SharedMemory({
    ...settings,
    memory: new WebAssembly.Memory({ initial: pages, maximum: pages, shared: true }),
  });
  Object.assign(shared.state, { epoch: 1, versionFloor: 1, lastVersion: 1 });
  return shared;
}

export function memoryPart({ ramBytes, hartCount, isParallel }: MemorySettings): RuntimePart {
  return {
    sources: readTrustedSources(FILES),
    constants: { RAM_BYTES: ramBytes, HART_COUNT: hartCount, IS_PARALLEL: Number(isParallel) },
  };
}

export class Memory extends Context.Service<Memory, { readonly shared: SharedMemory; readonly part: RuntimePart }>()(
  "hartscope/Memory",
) {
  static layer(settings: MemorySettings): Layer.Layer<Memory, InputError> {
    const make = Effect.try({
      try: () => ({ shared: allocate(settings), part: memoryPart(settings) }),
      catch: (error) => inputError(`cannot reserve the machine's memory (${messageOf(error)}); try a smaller -m`),
    });
    return Layer.effect(Memory, make);
  }
}
