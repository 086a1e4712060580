// QEMU's options for the machine and what it boots.

import { UsageError } from "../status.ts";
import { answersHelp, type CommandLine, set } from "./command-line.ts";
import type { OptionGroup } from "./option.ts";
import { Properties } from "./properties.ts";
import { choice, integer, path, size } from "./values.ts";

/** QEMU rounds RAM up to this. */
const RAM_GRAIN = 8192;
const TOPOLOGY = ["sockets", "cores", "threads"];

const count = (text: string, what: string): number => integer(text, what === "cpus" ? "the number of harts" : what, 1);

function setMachine(line: CommandLine, value: string): void {
  if (answersHelp(line, value, ["virt"])) return;
  const properties = new Properties(value, "type").allowing("type", "dumpdtb", "accel", "aclint", "aia", "acpi");
  choice(properties.get("type") ?? "virt", "machine", ["virt"]);
  properties.limit("accel", "tcg");
  properties.limit("aclint", "off");
  properties.limit("aia", "none");
  properties.limit("acpi", "off");
  line.deviceTreeDump = properties.map("dumpdtb", path) ?? line.deviceTreeDump;
}

function setCpu(line: CommandLine, value: string): void {
  if (answersHelp(line, value, ["rv64"])) return;
  choice(value.split(",")[0], "CPU", ["rv64"]);
  if (value !== "rv64") throw new UsageError("the CPU's extensions are fixed; use -cpu rv64, and add yours with --isa");
}

function setHarts(line: CommandLine, value: string): void {
  const properties = new Properties(value, "cpus").allowing("cpus", "maxcpus", ...TOPOLOGY);
  const product = TOPOLOGY.reduce((total, key) => total * (properties.map(key, count) ?? 1), 1);
  const most = properties.map("maxcpus", count);
  const harts = properties.map("cpus", count) ?? most ?? product;
  if (harts % product !== 0) throw new UsageError(`sockets, cores and threads make ${product}; give that many cpus`);
  if ((most ?? harts) !== harts) throw new UsageError("harts cannot be added later; leave maxcpus out");
  line.machine.harts = harts;
}

function setAccelerator(line: CommandLine, value: string): void {
  if (answersHelp(line, value, ["tcg"])) return;
  const properties = new Properties(value, "accel").allowing("accel", "thread");
  choice(properties.required("accel"), "accelerator", ["tcg"]);
  properties.limit("thread", "single", "multi");
  if (properties.get("thread")) line.machine.parallel = properties.get("thread") === "multi";
}

export const MACHINE_OPTIONS: OptionGroup = {
  title: "Machine",
  options: [
    {
      name: "-machine",
      aliases: ["-M"],
      value: "virt[,dumpdtb=FILE]",
      help: "the board; dumpdtb writes its device tree and exits",
      apply: setMachine,
    },
    { name: "-cpu", value: "rv64", help: "the CPU, which is RV64GC", apply: setCpu },
    {
      name: "-m",
      value: "SIZE",
      help: "RAM, such as 128M (the default) or 2G",
      apply({ machine }, value) {
        const bytes = size(new Properties(value, "size").allowing("size").required("size"));
        machine.ramBytes = Math.ceil(bytes / RAM_GRAIN) * RAM_GRAIN;
      },
    },
    { name: "-smp", value: "N", help: "the number of harts; 1 by default", apply: setHarts },
    {
      name: "-accel",
      value: "tcg[,thread=single|multi]",
      help: "all harts on one thread, or each on its own (the default)",
      apply: setAccelerator,
    },
    {
      name: "-no-reboot",
      help: "exit when the guest reboots",
      apply: ({ machine }) => set(machine, { noReboot: true }),
    },
    {
      name: "-semihosting",
      help: "serve semihosting calls for the console and exit",
      apply: ({ machine }) => set(machine, { semihosting: true }),
    },
    {
      name: "-semihosting-config",
      value: "enable=on|off",
      help: "the same, in its longer form",
      apply({ machine }, value) {
        const properties = new Properties(value, "enable").allowing("enable", "target");
        properties.limit("target", "native", "auto");
        machine.semihosting = properties.isOn("enable") ?? true;
      },
    },
  ],
};

export const BOOT_OPTIONS: OptionGroup = {
  title: "Booting (with no -kernel and no -bios, the demo guest boots)",
  options: [
    {
      name: "-bios",
      value: "none|default|FILE",
      help: "firmware for M mode; default is the built-in SBI",
      apply: ({ machine }, value) => set(machine, { bios: path(value) }),
    },
    {
      name: "-kernel",
      value: "FILE",
      help: "an ELF file, a raw binary or a Linux Image",
      apply: ({ machine }, value) => set(machine, { kernel: path(value) }),
    },
    {
      name: "-initrd",
      value: "FILE",
      help: "the initial RAM disk",
      apply: ({ machine }, value) => set(machine, { initrd: path(value) }),
    },
    {
      name: "-append",
      value: "TEXT",
      help: "the kernel's command line",
      apply: ({ machine }, value) => set(machine, { append: value }),
    },
    {
      name: "-dtb",
      value: "FILE",
      help: "a device tree in place of the generated one",
      apply: ({ machine }, value) => set(machine, { dtb: path(value) }),
    },
  ],
};
