// Puts devices on a board: checks their addresses, and gives each its lock and its state in shared memory.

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

function requireApart({ name, base, size }: Placement, others: readonly Placement[]): void {
  if (others.some((other) => other.name === name)) throw inputError(`two devices are named ${name}; rename one`);
  const overlapped = others.find((other) => other.base < base + size && base < other.base + other.size);
  if (overlapped)
    throw inputError(`the addresses of the devices ${name} and ${overlapped.name} overlap; give one another base`);
}

export function describeDevices(devices: readonly PlacedDevice[]): DeviceDescriptor[] {
  let next = alignUp(Shared.at.devices, CACHE_LINE);
  return devices.map(({ stateBytes, ...device }, index) => {
    checkPlacement(device);
    requireApart(device, devices.slice(0, index));
    const lockAddress = next;
    const stateAddress = lockAddress + CACHE_LINE;
    next = alignUp(stateAddress + stateBytes, CACHE_LINE);
    if (next > Shared.at.devices + fieldSize(Shared.fields.devices))
      throw inputError(`there is no room for the state of ${device.name}; make it smaller, or leave out a device`);
    return { ...device, lockAddress, stateAddress };
  });
}
