// Gives each of a board's devices its lock and its state in shared memory.

import { hex } from "../describe.ts";
import closure, { closureSettings, type MakeDevice } from "../devices/closure.ts";
import type { DeviceDescriptor, DeviceType, Placement } from "../devices/device.ts";
import { PLIC_SOURCES } from "../devices/plic.ts";
import { inputError } from "../errors.ts";
import { RAM_BASE, Shared } from "../memory/layout.ts";
import { alignUp, fieldSize, type Struct } from "../memory/struct.ts";

export interface PlacedDevice extends Placement {
  readonly module: string;
  readonly stateBytes: number;
  readonly settings: unknown;
}

export function place<State extends Struct, Settings>(
  type: DeviceType<State, Settings>,
  placement: Placement,
  settings: Settings,
): PlacedDevice {
  return { ...placement, module: type.module, stateBytes: type.state.size, settings };
}

/** A device that lives on the main thread. */
export const placeClosure = (placement: Placement, make: MakeDevice): PlacedDevice =>
  place(closure, placement, closureSettings(placement.name, make));

const CACHE_LINE = 64;

function checkPlacement({ name, base, size, irq }: Placement): void {
  if (![base, size].every((value) => Number.isInteger(value) && value >= 0) || base + size > RAM_BASE)
    throw inputError(`the device ${name} must lie below RAM, which begins at ${hex(RAM_BASE)}`);
  if (irq !== undefined && !(Number.isInteger(irq) && irq >= 1 && irq < PLIC_SOURCES))
    throw inputError(`the interrupt of the device ${name} must be from 1 to ${PLIC_SOURCES - 1}, not ${irq}`);
}

export function describeDevices(devices: readonly PlacedDevice[]): DeviceDescriptor[] {
  let next = alignUp(Shared.at.devices, CACHE_LINE);
  return devices.map(({ stateBytes, ...device }, index) => {
    checkPlacement(device);
    if (devices.slice(0, index).some(({ name }) => name === device.name))
      throw inputError(`two devices are named ${device.name}`);
    const other = devices
      .slice(0, index)
      .find(({ base, size }) => base < device.base + device.size && device.base < base + size);
    if (other) throw inputError(`the addresses of the devices ${device.name} and ${other.name} overlap`);
    const lockAddress = next;
    const stateAddress = lockAddress + CACHE_LINE;
    next = alignUp(stateAddress + stateBytes, CACHE_LINE);
    if (next > Shared.at.devices + fieldSize(Shared.fields.devices))
      throw inputError(`there is no room for the state of ${device.name}`);
    return { ...device, lockAddress, stateAddress };
  });
}
