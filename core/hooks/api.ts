// The public part of hooks.

export type { ClientDescriptor, HookChange } from "./attacher.ts";
export type { CacheModel, CacheStats } from "./cache.ts";
export type { HookClient, OpenHookClient } from "./client.ts";
export type { Counter, CountRow } from "./counter.ts";
export type { Injection } from "./injection.ts";
export { type Names, unknownName } from "./names.ts";
export type { FieldLayout } from "./records.ts";
export { type ClientSeat, type MainHooks, openHooks, seatClient } from "./seat.ts";
export { type Hook, type HookLabel, Hooks } from "./service.ts";
export type { Delivered, HookEvent } from "./subscriptions.ts";
