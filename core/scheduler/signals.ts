// What a hart's thread tells the main thread.

import type { DeviceSignal } from "../devices/device.ts";

export type Signal =
  | DeviceSignal
  /** A hook stopped a hart, which stays held until it is released. The machine is paused. */
  | { readonly kind: "stopped"; readonly hart: number; readonly code: number }
  /** A hart has used up its budget. The machine is paused. */
  | { readonly kind: "stepped"; readonly hart: number }
  | { readonly kind: "needsRenewal" }
  /** In deterministic mode: the harts wait for the main thread; every hart sleeps with no timer set. */
  | { readonly kind: "due" }
  | { readonly kind: "idle" }
  /** A replay has reached the end of its recording. The guest now takes live input. */
  | { readonly kind: "replayEnded" }
  /** The steps that `limitSteps` allowed are used up, or never will be. */
  | { readonly kind: "outOfSteps" }
  | { readonly kind: "failed"; readonly reason: string };
