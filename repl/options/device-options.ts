// QEMU's options for devices. Each is checked here by itself; `plug.ts` then joins them up.

import type { Loader } from "../../core/index.ts";
import { UsageError } from "../status.ts";
import { answersHelp, type CommandLine, set } from "./command-line.ts";
import type { OptionGroup } from "./option.ts";
import { Properties, splitPair } from "./properties.ts";
import { deviceRemedy } from "./refusals.ts";
import { choice, integer, path, suggestion, toggle, uint64 } from "./values.ts";

/** The properties of each virtio device, besides `id` and `bus`. */
const VIRTIO_DEVICES = new Map([
  ["virtio-blk-device", { required: ["drive"], optional: [] }],
  ["virtio-rng-device", { required: [], optional: ["rng"] }],
  ["virtio-9p-device", { required: ["fsdev", "mount_tag"], optional: [] }],
]);
const DRIVERS = [...VIRTIO_DEVICES.keys(), "loader"];

function loaderData(properties: Properties): Uint8Array | undefined {
  const value = properties.map("data", uint64);
  if (value === undefined && properties.get("data-len") === undefined && !properties.isOn("data-be")) return undefined;
  if (value === undefined) throw new UsageError("data-len and data-be describe a value; add data=…");
  const length = integer(properties.required("data-len"), "data-len", 1, 8);
  if (value >> BigInt(8 * length)) throw new UsageError("the data does not fit in data-len bytes; raise data-len");
  const bytes = Uint8Array.from({ length }, (_, index) => Number((value >> BigInt(8 * index)) & 0xffn));
  return properties.isOn("data-be") ? bytes.reverse() : bytes;
}

function readLoader(properties: Properties): Loader {
  properties.allowing("driver", "id", "file", "addr", "force-raw", "cpu-num", "data", "data-len", "data-be");
  const loader = {
    file: properties.map("file", path),
    isRaw: properties.isOn("force-raw"),
    data: loaderData(properties),
    address: properties.map("addr", uint64),
    hart: properties.map("cpu-num", integer),
  };
  if (loader.file && loader.data) throw new UsageError("one loader takes a file or data; use two loaders");
  if (!loader.file) properties.required("addr");
  if (!loader.file && !loader.data) properties.required("cpu-num");
  return loader;
}

function addDevice(line: CommandLine, value: string): void {
  if (answersHelp(line, value, DRIVERS)) return;
  const properties = new Properties(value, "driver");
  const driver = properties.required("driver");
  const keys = VIRTIO_DEVICES.get(driver);
  if (driver === "loader") {
    line.devices.loaders.push(readLoader(properties));
  } else if (keys) {
    properties.allowing("driver", "id", "bus", ...keys.required, ...keys.optional);
    for (const key of keys.required) properties.required(key);
    line.devices.virtio.push({ driver, properties });
  } else {
    throw new UsageError(
      `the device '${driver}' is not supported; ${deviceRemedy(driver) ?? suggestion(driver, DRIVERS)}`,
    );
  }
}

function addDrive({ devices }: CommandLine, value: string): void {
  const properties = new Properties(value);
  properties.allowing("file", "format", "if", "id", "readonly", "read-only", "snapshot", "media", "cache");
  const format = properties.get("format") ?? "raw";
  if (format !== "raw") {
    throw new UsageError(`the format '${format}' is not supported; convert the image with 'qemu-img convert -O raw'`);
  }
  properties.required("file");
  properties.limit("if", "none", "virtio");
  properties.limit("media", "disk");
  properties.limit("cache", "writeback");
  devices.drives.push(properties);
}

function addFsdev({ devices }: CommandLine, value: string): void {
  const properties = new Properties(value, "fsdriver").allowing("fsdriver", "id", "path", "security_model", "readonly");
  choice(properties.required("fsdriver"), "file system driver", ["local"]);
  properties.required("id");
  properties.required("path");
  properties.limit("security_model", "none", "passthrough");
  devices.fsdevs.push(properties);
}

function addObject({ devices }: CommandLine, value: string): void {
  const properties = new Properties(value, "qom-type");
  choice(properties.required("qom-type"), "object", ["rng-random", "rng-builtin"]);
  properties.allowing("qom-type", "id", "filename").required("id");
  properties.limit("filename", "/dev/urandom", "/dev/random");
  devices.objects.push(properties);
}

function setGlobal({ machine }: CommandLine, value: string): void {
  const long = new Properties(value);
  const [name, setting] = long.get("driver")
    ? [`${long.allowing("driver", "property", "value").get("driver")}.${long.get("property")}`, long.required("value")]
    : splitPair(value);
  machine.legacyVirtio = toggle(setting, choice(name, "property", ["virtio-mmio.force-legacy"]));
}

export const DEVICE_OPTIONS: OptionGroup = {
  title: "Devices",
  options: [
    {
      name: "-drive",
      value: "file=FILE[,if=none,id=ID][,format=raw][,readonly=on][,snapshot=on]",
      help: "a raw disk image; with if=none, a -device must name it",
      apply: addDrive,
    },
    {
      name: "-snapshot",
      help: "leave every disk image unchanged",
      apply: ({ devices }) => set(devices, { snapshotsAll: true }),
    },
    {
      name: "-device",
      value: "DRIVER[,KEY=VALUE...]",
      help: DRIVERS.join(", "),
      apply: addDevice,
    },
    {
      name: "-fsdev",
      value: "local,id=ID,path=DIR[,security_model=none][,readonly=on]",
      help: "a folder for a virtio-9p-device to share",
      apply: addFsdev,
    },
    { name: "-object", value: "rng-random,id=ID", help: "a source for a virtio-rng-device", apply: addObject },
    {
      name: "-global",
      value: "virtio-mmio.force-legacy=false",
      help: "virtio-mmio version 2; the default is version 1",
      apply: setGlobal,
    },
  ],
};
