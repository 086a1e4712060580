// How a module on the translator's thread watches translations, or takes the optimiser's place.

import type { ModuleFunction } from "../codegen/module.ts";
import type { Program } from "../idef/program.ts";
import type { IrFunction } from "../ir/ir.ts";
import type { SharedMemory } from "../memory/shared.ts";
import type { Region } from "./region.ts";
import type { TbKey } from "./store.ts";

export interface ObservedTranslation {
  readonly key: TbKey;
  readonly program: Program;
  readonly region: Region;
  /** The bytes of the region's page. */
  readonly code: Uint8Array;
  readonly lowered: IrFunction;
  /** As it was compiled: optimised and linked. */
  readonly optimized: IrFunction;
  readonly wasm: ModuleFunction;
}

export interface TranslationObserver {
  optimize?(fn: IrFunction): IrFunction;
  translated?(translation: ObservedTranslation): void;
  close?(): void;
}

export type MakeObserver = (settings: unknown, shared: SharedMemory) => TranslationObserver;

/** The module's default export is a `MakeObserver`, and `settings` must be plain data. */
export interface ObserverDescriptor {
  readonly module: string;
  readonly settings?: unknown;
}
