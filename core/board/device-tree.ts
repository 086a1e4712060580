// Describes the board to the guest, with the node names that QEMU uses.

import { FINISHER } from "../devices/finisher.ts";
import { PLIC_SOURCES } from "../devices/plic.ts";
import { RAM_BASE } from "../memory/layout.ts";
import { ISA_EXTENSIONS, ISA_STRING, MMU_TYPE } from "../riscv/extensions.ts";
import { TICKS_PER_SECOND } from "../scheduler/clock.ts";
import { type DeviceTree, node, type TreeNode, twoCells } from "./fdt.ts";
import type { PlacedDevice } from "./placement.ts";
import { MAP } from "./virt.ts";

const PHANDLE = { PLIC: 1, FINISHER: 2, FIRST_HART: 0x10, FIRST_INTERRUPTS: 0x20 } as const;
const IRQ = { MACHINE_SOFTWARE: 3, MACHINE_TIMER: 7, SUPERVISOR_EXTERNAL: 9, MACHINE_EXTERNAL: 11 } as const;
const UART_HERTZ = 3_686_400;
const TWO_CELLS = { "#address-cells": 2, "#size-cells": 2 } as const;

const unitName = (name: string, base: number): string => `${name}@${base.toString(16)}`;

function cpu(id: number): TreeNode {
  const interrupts = node("interrupt-controller", {
    compatible: "riscv,cpu-intc",
    "#address-cells": 0,
    "#interrupt-cells": 1,
    "interrupt-controller": [],
    phandle: PHANDLE.FIRST_INTERRUPTS + id,
  });
  const properties = {
    device_type: "cpu",
    reg: id,
    status: "okay",
    compatible: "riscv",
    "riscv,isa": ISA_STRING,
    "riscv,isa-base": "rv64i",
    "riscv,isa-extensions": ISA_EXTENSIONS,
    "mmu-type": MMU_TYPE,
    phandle: PHANDLE.FIRST_HART + id,
  };
  return node(unitName("cpu", id), properties, interrupts);
}

function cpus(harts: readonly number[]): TreeNode {
  const cores = harts.map((id) => node(`core${id}`, { cpu: PHANDLE.FIRST_HART + id }));
  const properties = { "#address-cells": 1, "#size-cells": 0, "timebase-frequency": TICKS_PER_SECOND };
  return node("cpus", properties, ...harts.map(cpu), node("cpu-map", {}, node("cluster0", {}, ...cores)));
}

/** What the board's own devices add to their nodes, by the node's name. */
function bindings(harts: readonly number[]): Map<string, TreeNode["properties"]> {
  const wires = (...irqs: number[]): number[] =>
    harts.flatMap((id) => irqs.flatMap((irq) => [PHANDLE.FIRST_INTERRUPTS + id, irq]));
  const plic = {
    "#address-cells": 0,
    "#interrupt-cells": 1,
    "interrupt-controller": [],
    "interrupts-extended": wires(IRQ.MACHINE_EXTERNAL, IRQ.SUPERVISOR_EXTERNAL),
    "riscv,ndev": PLIC_SOURCES - 1,
    phandle: PHANDLE.PLIC,
  };
  return new Map<string, TreeNode["properties"]>([
    [MAP.plic.name, plic],
    [MAP.clint.name, { "interrupts-extended": wires(IRQ.MACHINE_SOFTWARE, IRQ.MACHINE_TIMER) }],
    [MAP.uart.name, { "clock-frequency": UART_HERTZ }],
    [MAP.finisher.name, { phandle: PHANDLE.FINISHER }],
  ]);
}

function soc(devices: readonly PlacedDevice[], harts: readonly number[]): TreeNode {
  const added = bindings(harts);
  // Linux names its disks in the order of their nodes, and QEMU lists the highest slot first.
  const described = devices.filter(({ compatible }) => compatible).sort((a, b) => b.base - a.base);
  const nodes = described.map(({ name, nodeName = name, compatible, base, size, irq }) =>
    node(unitName(nodeName, base), {
      compatible,
      reg: [...twoCells(base), ...twoCells(size)],
      interrupts: irq,
      "interrupt-parent": irq && PHANDLE.PLIC,
      ...added.get(name),
    }),
  );
  return node("soc", { ...TWO_CELLS, compatible: "simple-bus", ranges: [] }, ...nodes);
}

const powerSwitch = (name: string, value: number): TreeNode =>
  node(name, { compatible: `syscon-${name}`, regmap: PHANDLE.FINISHER, offset: 0, value });

export function describeBoard(devices: readonly PlacedDevice[], hartCount: number, ramBytes: number): DeviceTree {
  const harts = Array.from({ length: hartCount }, (_, id) => id);
  const root = node(
    "",
    { ...TWO_CELLS, compatible: "riscv-virtio", model: "riscv-virtio,hartscope" },
    node("chosen", { "stdout-path": `/soc/${unitName(MAP.uart.nodeName, MAP.uart.base)}` }),
    node(unitName("memory", RAM_BASE), { device_type: "memory", reg: [...twoCells(RAM_BASE), ...twoCells(ramBytes)] }),
    cpus(harts),
    powerSwitch("poweroff", FINISHER.PASS),
    powerSwitch("reboot", FINISHER.RESET),
    soc(devices, harts),
  );
  return { root };
}
