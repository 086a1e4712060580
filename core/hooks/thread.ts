// The hooks' half on a thread that runs harts.

import type { HostFunctions } from "../codegen/runtime.ts";
import type { HartState, SharedMemory } from "../memory/shared.ts";

/** A module with this default export can be named by the Hooks layer. */
export type MakeHookThread = (shared: SharedMemory) => HookThread;

export interface HookThread {
  /** For `extern` functions that hooks declare. */
  readonly hostFunctions: HostFunctions;
  /** How many instructions the hart may run before hooks need attention; 0 makes it wait for its bell. */
  fuelLimit(hart: HartState): number;
  afterSlice(hart: HartState): void;
  /** Deals with a hart that a hook has stopped and held. False leaves that to the main thread. */
  takesStop(hart: HartState): boolean;
}

const make: MakeHookThread = () => ({
  hostFunctions: {},
  fuelLimit: () => Number.POSITIVE_INFINITY,
  afterSlice() {},
  takesStop: () => false,
});

export default make;
