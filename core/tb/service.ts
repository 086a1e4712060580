// The TbCache service: H0, H1, H2, links, and the life of a TB.

import * as Context from "effect/Context";
import * as Layer from "effect/Layer";
import { choiceConstants, type RuntimePart, readTrustedSources } from "../memory/part.ts";
import { type CacheSettings, DEFAULT_CACHE_SETTINGS, JUMP_MODES, TIERS } from "./settings.ts";

const FILES = ["heat", "lookup", "link", "lifetime", "dispatch"].map(
  (name) => new URL(`./${name}.idef`, import.meta.url),
);

export interface TbCacheShape {
  readonly settings: CacheSettings;
  readonly part: RuntimePart;
}

function makeTbCache(chosen: Partial<CacheSettings> = {}): TbCacheShape {
  const given = Object.entries(chosen).filter(([, value]) => value !== undefined);
  const settings: CacheSettings = { ...DEFAULT_CACHE_SETTINGS, ...Object.fromEntries(given) };
  const constants = {
    ...choiceConstants("JUMPS", JUMP_MODES, settings.jumps),
    ...choiceConstants("TIER", TIERS, settings.tier),
    HOT_AFTER: settings.hotAfter,
  };
  return { settings, part: { sources: readTrustedSources(FILES), constants } };
}

export class TbCache extends Context.Service<TbCache, TbCacheShape>()("hartscope/TbCache") {
  static layer(settings?: Partial<CacheSettings>): Layer.Layer<TbCache> {
    return Layer.sync(TbCache, () => makeTbCache(settings));
  }
}
