// The devices of the `virt` board, at QEMU's addresses.

import clint from "../devices/clint.ts";
import type { Placement } from "../devices/device.ts";
import finisher from "../devices/finisher.ts";
import firmware from "../devices/firmware.ts";
import plic from "../devices/plic.ts";
import rom from "../devices/rom.ts";
import rtc from "../devices/rtc.ts";
import uart from "../devices/uart.ts";
import type { BootPlan } from "./boot.ts";
import { type PlacedDevice, place } from "./placement.ts";
import { RESET_VECTOR, resetVector } from "./reset-vector.ts";
import type { BoardSettings } from "./settings.ts";

export const CONSOLE = "uart";

export const MAP = {
  rom: { name: "rom", base: RESET_VECTOR, size: 0xf000 },
  finisher: {
    name: "finisher",
    base: 0x10_0000,
    size: 0x1000,
    nodeName: "test",
    compatible: ["sifive,test1", "sifive,test0", "syscon"],
  },
  rtc: { name: "rtc", base: 0x10_1000, size: 0x1000, irq: 11, compatible: "google,goldfish-rtc" },
  clint: { name: "clint", base: 0x0200_0000, size: 0x1_0000, compatible: ["sifive,clint0", "riscv,clint0"] },
  plic: { name: "plic", base: 0x0c00_0000, size: 0x60_0000, compatible: ["sifive,plic-1.0.0", "riscv,plic0"] },
  uart: { name: CONSOLE, base: 0x1000_0000, size: 0x100, irq: 10, nodeName: "serial", compatible: "ns16550a" },
  firmware: { name: "firmware", base: 0, size: 0 },
} as const satisfies Record<string, Placement>;

/** The date at which a deterministic run starts. */
const FIXED_DATE = Date.UTC(2025, 0, 1);

/** The devices that the device tree describes. */
export function virtDevices(settings: BoardSettings, virtio: readonly PlacedDevice[]): PlacedDevice[] {
  return [
    place(uart, MAP.uart, undefined),
    place(plic, MAP.plic, undefined),
    place(clint, MAP.clint, undefined),
    ...virtio,
    place(rtc, MAP.rtc, { startDate: settings.deterministic ? FIXED_DATE : undefined }),
    place(finisher, MAP.finisher, { noReboot: settings.noReboot === true }),
    ...(settings.extraDevices ?? []),
  ];
}

/** The devices that start the harts. */
export function bootDevices(plan: BootPlan): PlacedDevice[] {
  const { entry, kernelEntry, deviceTreeAddress: deviceTree, starts, tohost } = plan;
  const sbi = plan.usesSbi ? { entry, deviceTree } : undefined;
  return [
    place(firmware, MAP.firmware, { uart: MAP.uart.base, finisher: MAP.finisher.base, sbi, starts, tohost }),
    place(rom, MAP.rom, { content: resetVector(entry, deviceTree, kernelEntry) }),
  ];
}
