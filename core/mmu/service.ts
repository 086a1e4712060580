// The Mmu service: the page walk, the TLBs, PMP, and QASID with its page-table watch.

import * as Context from "effect/Context";
import * as Layer from "effect/Layer";
import { type RuntimePart, readTrustedSources } from "../memory/part.ts";

const FILES = ["pmp", "walk", "tlb", "access", "fetch", "qasid"].map(
  (name) => new URL(`./${name}.idef`, import.meta.url),
);

/** Far enough below 2^32 that no version can wrap while the harts come to a stop. */
const VERSION_LIMIT = 0xf000_0000;

export interface MmuSettings {
  /** The QASID version at which all caches are emptied and versions start again. */
  readonly versionLimit?: number;
}

export function mmuPart({ versionLimit = VERSION_LIMIT }: MmuSettings = {}): RuntimePart {
  return { sources: readTrustedSources(FILES), constants: { VERSION_LIMIT: versionLimit } };
}

export class Mmu extends Context.Service<Mmu, { readonly part: RuntimePart }>()("hartscope/Mmu") {
  static layer(settings?: MmuSettings): Layer.Layer<Mmu> {
    return Layer.sync(Mmu, () => ({ part: mmuPart(settings) }));
  }
}
