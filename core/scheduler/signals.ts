// What a hart's thread tells the main thread.

import type { DeviceSignal } from "../devices/device.ts";

export type Signal =
  | DeviceSignal
  /** A hook stopped a hart, which stays held until it is released. The machine is paused. */
  | { readonly kind: "stopped"; readonly hart: number; readonly code: number }
  /** A hart has used up its budget. The machine is paused. */
  | { readonly kind: "stepped"; readonly hart: number }
  | { readonly kind: "needsRenewal" }
  | { readonly kind: "failed"; readonly reason: string };
