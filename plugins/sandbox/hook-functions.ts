// The host functions behind a script's hooks. The script knows each handle by a number.

import type { CacheModel, Counter, HookClient, Injection } from "../../core/index.ts";
import type { LocalFunctions } from "./local-functions.ts";

export function hookFunctions(hooks: HookClient): LocalFunctions {
  const handles = new Map<unknown, { off(): void }>();
  const keep = (handle: { off(): void }): number => handles.set(handles.size, handle).size - 1;
  const subscribe = (kind: "on" | "intercept") => (event: unknown, where: unknown) => {
    const subscription = hooks[kind](event, where);
    return { handle: keep(subscription), id: subscription.id, fields: subscription.fields };
  };
  const counter = (handle: unknown): Counter => handles.get(handle) as Counter;
  const cache = (handle: unknown): CacheModel => handles.get(handle) as CacheModel;

  return {
    on: subscribe("on"),
    intercept: subscribe("intercept"),
    off: (handle) => handles.get(handle)?.off(),
    count: (event, options) => keep(hooks.count(event, options)),
    "count.total": (handle) => counter(handle).total(),
    "count.top": (handle, limit) => counter(handle).top(limit),
    "count.reset": (handle) => counter(handle).reset(),
    cache: (config) => keep(hooks.cache(config)),
    "cache.id": (handle) => cache(handle).id,
    "cache.stats": (handle) => cache(handle).stats(),
    "cache.top": (handle, limit, by) => cache(handle).top(limit, by),
    "cache.reset": (handle) => cache(handle).reset(),
    inject: (fault) => keep(hooks.inject(fault)),
    "inject.fired": (handle) => (handles.get(handle) as Injection).fired,
  };
}
