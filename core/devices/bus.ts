// One thread's half of the devices: finds the one at an address, and calls it under its lock.

import type { HostFunctions } from "../codegen/runtime.ts";
import { YIELD } from "../memory/codes.ts";
import { Hart } from "../memory/layout.ts";
import type { Device, DeviceDescriptor, LoadedType, Platform } from "./device.ts";

interface Mounted {
  readonly descriptor: DeviceDescriptor;
  readonly type: LoadedType;
  readonly device: Device;
}

/** Moves a value between a device and the `ioValue` of the hart at `env`. */
type Transfer = (
  device: Device,
  offset: number,
  bytes: number,
  views: Platform["shared"]["views"],
  env: number,
) => void;

/** The index of the low half of `ioValue`, which spares most accesses a BigInt. */
const ioWord = (env: number): number => (env + Hart.at.ioValue) >> 2;

const load: Transfer = (device, offset, bytes, views, env) => {
  if (bytes === 8 && device.readWide) {
    views.at(Hart, env).ioValue = device.readWide(offset);
    return;
  }
  const mask = bytes < 4 ? (1 << (8 * bytes)) - 1 : -1;
  views.words[ioWord(env)] = device.read(offset, Math.min(bytes, 4)) & mask;
  views.words[ioWord(env) + 1] = bytes === 8 ? device.read(offset + 4, 4) : 0;
};

const store: Transfer = (device, offset, bytes, views, env) => {
  if (bytes === 8 && device.writeWide) {
    device.writeWide(offset, views.at(Hart, env).ioValue);
    return;
  }
  device.write(offset, Math.min(bytes, 4), views.words[ioWord(env)] >>> 0);
  if (bytes === 8) device.write(offset + 4, 4, views.words[ioWord(env) + 1] >>> 0);
};

export class Bus {
  private readonly platform: Platform;
  private readonly mounted: readonly Mounted[];
  private readonly congestible: readonly Device[];
  private readonly served: readonly Device[];
  /** The `env` of the hart whose access is being served. */
  private accessor: number | undefined;

  constructor(descriptors: readonly DeviceDescriptor[], types: readonly LoadedType[], platform: Platform) {
    this.platform = platform;
    const { views } = platform.shared;
    const halt = (): void => {
      if (this.accessor !== undefined) views.at(Hart, this.accessor).yield = YIELD.HOST;
      platform.halt();
    };
    const bus = { read: this.read.bind(this), write: this.write.bind(this) };
    this.mounted = descriptors.map((descriptor, index) => {
      const type = types[index];
      const state = views.at(type.state, descriptor.stateAddress);
      const setIrq = (level: boolean): void => this.setSource(descriptor.irq, level);
      return {
        descriptor,
        type,
        device: type.create({ ...platform, halt, state, settings: descriptor.settings, setIrq, bus }),
      };
    });
    this.served = this.mounted.map(({ device }) => device).filter((device) => device.serve);
    this.congestible = this.mounted.map(({ device }) => device).filter((device) => device.isCongested);
  }

  private locked<T>({ descriptor, device }: Mounted, work: (device: Device) => T): T {
    return this.platform.shared.withLock(descriptor.lockAddress, () => work(device));
  }

  private setSource(irq: number | undefined, level: boolean): void {
    const controller = this.mounted.find(({ device }) => device.setSource);
    if (controller && irq !== undefined) this.locked(controller, (device) => device.setSource?.(irq, level));
  }

  private find(address: number, bytes: number): Mounted | undefined {
    if (bytes & (bytes - 1)) return undefined;
    return this.mounted.find(({ descriptor: { base, size } }) => address >= base && address + bytes <= base + size);
  }

  private read(address: number, bytes: number): number {
    const found = this.find(address, bytes);
    return found ? this.locked(found, (device) => device.read(address - found.descriptor.base, bytes)) : 0;
  }

  private write(address: number, bytes: number, value: number): void {
    const found = this.find(address, bytes);
    if (found) this.locked(found, (device) => device.write(address - found.descriptor.base, bytes, value));
  }

  /** Serves a hart's access under the device's lock. False when no device is there. */
  private access(env: number, address: number, bytes: number, transfer: Transfer): boolean {
    const found = this.find(address, bytes);
    if (!found) return false;
    const { views } = this.platform.shared;
    this.accessor = env;
    this.locked(found, (device) => transfer(device, address - found.descriptor.base, bytes, views, env));
    this.accessor = undefined;
    return true;
  }

  /** The runtime's `deviceRead`. */
  readFor(env: number, address: number, bytes: number): boolean {
    return this.access(env, address, bytes, load);
  }

  /** The runtime's `deviceWrite`. */
  writeFor(env: number, address: number, bytes: number): boolean {
    return this.access(env, address, bytes, store);
  }

  get hostFunctions(): HostFunctions {
    const served = this.mounted.flatMap(({ device }) => Object.entries(device.hostFunctions ?? {}));
    const forHart =
      (serve: HostFunctions[string]): HostFunctions[string] =>
      (env, ...args) => {
        this.accessor = env;
        const result = serve(env, ...args);
        this.accessor = undefined;
        return result;
      };
    return Object.fromEntries(served.map(([name, serve]) => [name, forHart(serve)]));
  }

  isCongested(): boolean {
    return this.congestible.some((device) => device.isCongested?.());
  }

  poll(name: string): void {
    for (const found of this.mounted)
      if (found.descriptor.name === name) this.locked(found, (device) => device.poll?.());
  }

  serve(): void {
    for (const device of this.served) device.serve?.();
  }

  reset(): void {
    for (const { type, descriptor } of this.mounted)
      this.platform.shared.views.clearGuestState(type.state, descriptor.stateAddress);
    for (const found of this.mounted) this.locked(found, (device) => device.reset?.());
  }

  close(): void {
    for (const { device } of this.mounted) device.close?.();
  }
}
