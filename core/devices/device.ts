// What a device is. Its state lies in shared memory, and every thread builds its own half from a
// descriptor, so that a hart reaches a register without waiting for another thread.

import type { HostFunctions } from "../codegen/runtime.ts";
import type { PhysicalMemory } from "../memory/physical.ts";
import type { SharedMemory } from "../memory/shared.ts";
import type { Struct, View } from "../memory/struct.ts";
import { defaultExportOf } from "../modules.ts";

export type DeviceSignal =
  | { readonly kind: "serial" }
  | { readonly kind: "poweroff"; readonly status: number }
  | { readonly kind: "reboot" }
  /** A hart waits for the main thread to call `Bus.serve`. */
  | { readonly kind: "deviceCall" }
  | { readonly kind: "failed"; readonly reason: string };

/** What a thread offers its devices. */
export interface Platform {
  readonly shared: SharedMemory;
  readonly ram: PhysicalMemory;
  readonly clock: { now(): number; set(ticks: number): void };
  /** Tells the main thread. */
  signal(signal: DeviceSignal): void;
  /** Pauses the machine; the hart that made this access runs no further instruction. */
  halt(): void;
}

export interface DeviceContext<State extends Struct, Settings> extends Platform {
  readonly state: View<State>;
  readonly settings: Settings;
  setIrq(level: boolean): void;
  /** Other devices' registers, of up to 4 bytes. Only for `hostFunctions`, which hold no lock. */
  readonly bus: {
    read(address: number, bytes: number): number;
    write(address: number, bytes: number, value: number): void;
  };
}

/** Every method but `isCongested` runs under the device's lock. Values are unsigned. */
export interface Device {
  read(offset: number, bytes: number): number;
  write(offset: number, bytes: number, value: number): void;
  /** Without these, an 8-byte access is made as two of 4 bytes. */
  readWide?(offset: number): bigint;
  writeWide?(offset: number, value: bigint): void;
  /** Runs after the state's guest fields were cleared. */
  reset?(): void;
  /** The host must catch up with it before harts run another slice. */
  isCongested?(): boolean;
  /** For the interrupt controller. */
  setSource?(irq: number, level: boolean): void;
  /** Work that the host started, such as input that has arrived. */
  poll?(): void;
  /** On the main thread, serves the access that a hart waits in. That hart holds the lock. */
  serve?(): void;
  close?(): void;
  /** For `extern` functions of the board's definitions. These run without the lock. */
  readonly hostFunctions?: HostFunctions;
}

/** The default export of a device's module. Its settings must be plain data. */
export interface DeviceType<State extends Struct = Struct, Settings = never> {
  readonly module: string;
  readonly state: State;
  create(context: DeviceContext<State, Settings>): Device;
}

export interface Placement {
  readonly name: string;
  readonly base: number;
  readonly size: number;
  /** Its source on the interrupt controller. */
  readonly irq?: number;
  /** With this, the generated device tree has a node for it, named `nodeName` or else `name`. */
  readonly compatible?: string | readonly string[];
  readonly nodeName?: string;
}

export interface DeviceDescriptor extends Placement {
  readonly module: string;
  readonly settings: unknown;
  readonly lockAddress: number;
  readonly stateAddress: number;
}

export type LoadedType = DeviceType<Struct, unknown>;

export function defineDevice<State extends Struct, Settings = undefined>(
  type: DeviceType<State, Settings>,
): DeviceType<State, Settings> {
  return type;
}

export function loadDeviceTypes(descriptors: readonly DeviceDescriptor[]): Promise<LoadedType[]> {
  async function load({ name, module }: DeviceDescriptor): Promise<LoadedType> {
    const type = await defaultExportOf<LoadedType | undefined>(module);
    if (!type?.create) throw new Error(`the device ${name} must be the default export of ${module}`);
    return type;
  }
  return Promise.all(descriptors.map(load));
}
