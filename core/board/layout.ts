// Gives each of a board's devices its lock and its state in shared memory.

import type { DeviceDescriptor, DeviceType, Placement } from "../devices/device.ts";
import { inputError } from "../errors.ts";
import { Shared } from "../memory/layout.ts";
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

const CACHE_LINE = 64;

export function describeDevices(devices: readonly PlacedDevice[]): DeviceDescriptor[] {
  let next = alignUp(Shared.at.devices, CACHE_LINE);
  return devices.map(({ stateBytes, ...device }, index) => {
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
