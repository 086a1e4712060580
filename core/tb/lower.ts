// The way from a region to the IR that is compiled, for the translator and for whoever shows a TB.

import type { IrFunction } from "../ir/ir.ts";
import { optimize as defaultOptimize } from "../ir/optimize.ts";
import { MODE } from "../memory/codes.ts";
import { assembleRegion, type LinkTarget, linkDirectJumps } from "./assemble.ts";
import { groupAccesses } from "./group-accesses.ts";
import type { Region } from "./region.ts";
import { keyText, type TbKey } from "./store.ts";

export interface LoweredTb {
  readonly unoptimized: IrFunction;
  readonly fn: IrFunction;
  readonly links: readonly LinkTarget[];
}

export function lowerTb(
  key: TbKey,
  region: Region,
  mayLinkAcrossPages: (target: bigint) => boolean,
  optimize = defaultOptimize,
): LoweredTb {
  const unoptimized = assembleRegion(region, keyText(key));
  const optimized = optimize(unoptimized);
  const grouped = key.mode & MODE.CAREFUL ? optimized : groupAccesses(optimized);
  return { unoptimized, ...linkDirectJumps(grouped, region.page, mayLinkAcrossPages) };
}
