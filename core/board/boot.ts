// Decides how a machine boots: which firmware runs, where each file goes in RAM, and where the harts start.

import { fileURLToPath } from "node:url";
import { inputError } from "../errors.ts";
import { RAM_BASE } from "../memory/layout.ts";
import { alignUp } from "../memory/struct.ts";
import { type DeviceTree, flatten, type Property, twoCells, unflatten, withChosen } from "./fdt.ts";
import {
  endOf,
  type Image,
  type ImageSource,
  rawImage,
  readImage,
  readImageFile,
  readProgram,
  requireApart,
  requireFit,
  requireLoadable,
} from "./images.ts";
import type { BoardSettings, Loader } from "./settings.ts";

export const DEMO_GUEST = new URL("../../guest/demo.elf", import.meta.url);

export interface BootPlan {
  /** Everything that goes in RAM, the kernel first. */
  readonly images: readonly Image[];
  readonly usesSbi: boolean;
  /** The first code to run: the firmware's, or else the kernel's. */
  readonly entry: bigint;
  /** Where firmware from a file hands over, or 0. */
  readonly kernelEntry: bigint;
  readonly starts: readonly { readonly hart: number; readonly pc: bigint }[];
  readonly deviceTree: Uint8Array;
  readonly deviceTreeAddress: bigint;
  /** The offsets in RAM of the HTIF's two words. */
  readonly tohost?: number;
  readonly fromhost?: number;
}

const MEGAPAGE = 2 << 20;
/** A program that starts in the room that QEMU's default firmware takes is meant to run in its place. */
const FIRMWARE_ROOM = 512 << 10;
/** As in QEMU, the initrd lies this far above the kernel, or half of RAM if that is less. */
const INITRD_DISTANCE = 128 << 20;
/** The device tree lies within this much of the start of RAM, where a kernel's first mapping reaches it. */
const DEVICE_TREE_REACH = 1 << 30;
/** Firmware adds to the device tree where it lies. */
const DEVICE_TREE_GROWTH = 8 << 10;
const SEED_BYTES = 32;

const alignDown = (value: number, alignment: number): number => value - (value % alignment);
const endOfAll = (images: readonly Image[]): number => Math.max(RAM_BASE, ...images.map(endOf));

/** Gives nothing for a loader that only starts a hart. */
function loaderImage({ file, isRaw, data, address, hart }: Loader): Image | undefined {
  if (file !== undefined && data !== undefined) throw inputError("a loader takes a file or data, not both");
  if (file !== undefined && !isRaw) {
    const image = readImage(file, "loader's file", address ?? 0n);
    if (address !== undefined || image.entry !== 0n) return image;
  } else if (address !== undefined) {
    if (file !== undefined) return rawImage(readImageFile(file, "loader's file"), address);
    if (data !== undefined) return rawImage({ name: "the loader's data", bytes: data }, address);
    if (hart !== undefined) return undefined;
    throw inputError("a loader needs a file, data, or a hart to start");
  }
  throw inputError("a loader needs an address, unless its file is an ELF file");
}

/** The first of these addresses at which `bytes` lie in RAM and clear of the images. */
function firstFree(addresses: number[], bytes: number, images: readonly Image[], ramBytes: number): number | undefined {
  const segments = images.flatMap((image) => image.segments);
  return addresses.find(
    (start) =>
      start >= RAM_BASE &&
      start + bytes <= RAM_BASE + ramBytes &&
      segments.every(({ address, size }) => start + bytes <= address || start >= Number(address) + size),
  );
}

function placeInitrd(source: ImageSource, kernel: Image, images: readonly Image[], ramBytes: number): Image {
  const file = readImageFile(source, "initrd");
  const usual = alignUp(Number(kernel.entry) + Math.min(ramBytes / 2, INITRD_DISTANCE), MEGAPAGE);
  const afterAll = alignUp(endOfAll(images), MEGAPAGE);
  const address = firstFree([usual], file.bytes.length + MEGAPAGE, images, ramBytes) ?? afterAll;
  return rawImage(file, BigInt(address));
}

function placeDeviceTree(bytes: Uint8Array, images: readonly Image[], ramBytes: number): Image {
  const room = bytes.length + DEVICE_TREE_GROWTH;
  const tops = [Math.min(ramBytes, DEVICE_TREE_REACH), ramBytes].map((top) => RAM_BASE + top - room);
  const usual = tops.map((top) => alignDown(top, MEGAPAGE)).filter((address) => address > RAM_BASE);
  const afterAll = alignUp(endOfAll(images), 8);
  const address = firstFree([...usual, alignDown(tops[1], 8)], room, images, ramBytes) ?? afterAll;
  return rawImage({ name: "the device tree", bytes }, BigInt(address));
}

function chosenProperties(
  settings: BoardSettings,
  initrd: Image | undefined,
  hasSeed: boolean,
): Record<string, Property> {
  const chosen: Record<string, Property> = {};
  if (settings.append !== undefined) chosen.bootargs = settings.append;
  if (initrd) {
    chosen["linux,initrd-start"] = twoCells(Number(initrd.entry));
    chosen["linux,initrd-end"] = twoCells(endOf(initrd));
  }
  if (hasSeed) {
    const seed = Uint8Array.from({ length: SEED_BYTES }, (_, index) => index);
    chosen["rng-seed"] = settings.deterministic ? seed : crypto.getRandomValues(seed);
  }
  return chosen;
}

/** The offset in RAM of an aligned word that the program names. */
function wordNamed(name: string, program: Image | undefined, ramBytes: number): number | undefined {
  const symbol = program?.symbols.find((candidate) => candidate.name === name);
  if (!program || !symbol) return undefined;
  const offset = Number(symbol.address - program.virtualEntry + program.entry) - RAM_BASE;
  return offset >= 0 && offset < ramBytes && offset % 8 === 0 ? offset : undefined;
}

function readPrograms({ bios, kernel, loaders = [] }: BoardSettings): { firmware?: Image; kernel?: Image } {
  const isBuiltIn = bios === undefined || bios === "default";
  const firmware = isBuiltIn || bios === "none" ? undefined : readProgram(bios, "firmware", BigInt(RAM_BASE));
  const source = kernel ?? (isBuiltIn && loaders.length === 0 ? fileURLToPath(DEMO_GUEST) : undefined);
  const address = firmware ? alignUp(endOf(firmware), MEGAPAGE) : RAM_BASE + (isBuiltIn ? MEGAPAGE : 0);
  return { firmware, kernel: source === undefined ? undefined : readProgram(source, "kernel", BigInt(address)) };
}

/** The harts that loaders start. `loaded` holds each loader's image. */
function loaderStarts(
  loaders: readonly Loader[],
  loaded: readonly (Image | undefined)[],
  hartCount: number,
): BootPlan["starts"] {
  return loaders.flatMap(({ hart, address = 0n }, index) => {
    if (hart === undefined) return [];
    if (!Number.isInteger(hart) || hart < 0 || hart >= hartCount)
      throw inputError(`a loader starts hart ${hart}, but the harts are 0 to ${hartCount - 1}; -smp gives more`);
    return { hart, pc: (loaded[index]?.entry ?? address) & ~1n };
  });
}

export function planBoot(settings: BoardSettings, board: DeviceTree, hartCount: number, ramBytes: number): BootPlan {
  const { bios, loaders = [] } = settings;
  if (settings.kernel === undefined && (settings.initrd !== undefined || settings.append !== undefined))
    throw inputError("an initrd or a command line needs a kernel; give one with -kernel");
  const { firmware, kernel } = readPrograms(settings);
  const usesSbi = !firmware && bios !== "none" && kernel !== undefined && kernel.entry >= RAM_BASE + FIRMWARE_ROOM;

  const loaded = loaders.map(loaderImage);
  const starts = loaderStarts(loaders, loaded, hartCount);
  if (usesSbi && starts.length > 0)
    throw inputError("the built-in SBI starts the harts, so a loader cannot; add -bios none");

  const images = [kernel, firmware, ...loaded].filter((image) => image !== undefined);
  images.forEach(requireLoadable);
  requireApart(images);
  const initrd =
    kernel && settings.initrd !== undefined ? placeInitrd(settings.initrd, kernel, images, ramBytes) : undefined;
  if (initrd) images.push(initrd);

  const file = settings.dtb === undefined ? undefined : readImageFile(settings.dtb, "device tree");
  const chosen = chosenProperties(settings, initrd, !file && (usesSbi || firmware !== undefined));
  const deviceTree = flatten(withChosen(file ? unflatten(file.bytes, file.name) : board, chosen));
  const enough = endOfAll(images) - RAM_BASE + deviceTree.length + DEVICE_TREE_GROWTH;
  const tree = placeDeviceTree(deviceTree, images, ramBytes);
  images.push(tree);
  for (const image of images) requireFit(image, ramBytes, enough);

  const first = firmware ?? kernel ?? loaded.find((image) => image?.symbols.length);
  return {
    images,
    usesSbi,
    entry: (firmware ?? kernel)?.entry ?? BigInt(RAM_BASE),
    kernelEntry: kernel?.entry ?? 0n,
    starts,
    deviceTree,
    deviceTreeAddress: tree.entry,
    tohost: wordNamed("tohost", first, ramBytes),
    fromhost: wordNamed("fromhost", first, ramBytes),
  };
}
