// What passes between the main thread and the translator's.

import type { MessagePort } from "node:worker_threads";
import type { RuntimeDescriptor } from "../codegen/runtime.ts";
import type { RuntimePart } from "../memory/part.ts";
import type { MemoryDescriptor } from "../memory/shared.ts";
import type { ObserverDescriptor } from "./observer.ts";
import type { CacheSettings } from "./settings.ts";

export interface TranslatorSetup {
  readonly memory: MemoryDescriptor;
  readonly parts: readonly RuntimePart[];
  readonly cache: CacheSettings;
  /** The runtime, when it was found on disk and already posted; otherwise where to keep it. */
  readonly runtime: RuntimeDescriptor | undefined;
  readonly cacheFile: string | undefined;
  readonly tableSize: number;
  readonly countsHits: boolean;
  readonly observer: ObserverDescriptor | undefined;
  /** One for each thread that runs harts. The first message is the runtime, and each later one a module to install. */
  readonly modulePorts: readonly MessagePort[];
  readonly commandPort: MessagePort;
}

/** Virtual addresses, the end excluded. */
export type AddressRange = readonly [start: bigint, end: bigint];

/** No hart may run while one of these is carried out. */
export type TranslatorCommand =
  | {
      readonly kind: "setHooks";
      /** Definition text that the bodies use. */
      readonly declarations: string;
      /** By probe: the statements to run there, which see the probe's parameters. */
      readonly bodies: Readonly<Record<string, string>>;
      /** The guest code whose hooks have changed. */
      readonly outdates: readonly AddressRange[] | "all";
    }
  | { readonly kind: "addInstructions"; readonly name: string; readonly text: string }
  | { readonly kind: "countHits" }
  | { readonly kind: "retireAll" };

/** Each command is answered, in order, by `done` or `refused`. */
export type TranslatorReply =
  | { readonly kind: "ready"; readonly runtime: RuntimeDescriptor }
  | { readonly kind: "done" }
  | { readonly kind: "refused"; readonly reason: string };
