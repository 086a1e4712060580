// What a user can choose about the board: what it boots, and which devices it has.

import type { ImageSource } from "./images.ts";
import type { PlacedDevice } from "./placement.ts";

export interface VirtioPlug {
  /** Its virtio-mmio bus, from 0 to 7. As in QEMU, devices without one fill the slots from the top. */
  readonly slot?: number;
}

/** A raw disk image. */
export interface Drive extends VirtioPlug {
  readonly path: string;
  readonly isReadOnly?: boolean;
  /** The guest's writes are kept in memory, and the image stays as it is. */
  readonly isSnapshot?: boolean;
}

/** A host folder that the guest can mount over virtio-9p. */
export interface SharedFolder extends VirtioPlug {
  readonly path: string;
  /** The name that the guest mounts it by. */
  readonly tag: string;
  readonly isReadOnly?: boolean;
}

/** QEMU's `-device loader`: puts a file or a value in RAM at every reset, or sets where a hart starts. */
export interface Loader {
  /** An ELF file goes where it says, and anything else to `address`. */
  readonly file?: ImageSource;
  /** Treats an ELF file as plain bytes. */
  readonly isRaw?: boolean;
  /** Bytes to put at `address`, in place of a file. */
  readonly data?: Uint8Array;
  readonly address?: bigint;
  /** This hart starts at the file's entry, or at `address`. */
  readonly hart?: number;
}

export interface BoardSettings {
  /** Firmware for M mode. `"default"`, or leaving it out, gives the built-in SBI; `"none"` gives no firmware. */
  readonly bios?: ImageSource;
  /** ELF, raw or a Linux `Image`, gzipped or not. With no kernel, bios or loader, the demo guest boots. */
  readonly kernel?: ImageSource;
  readonly initrd?: ImageSource;
  /** The kernel's command line. */
  readonly append?: string;
  /** Replaces the generated device tree. */
  readonly dtb?: ImageSource;
  readonly loaders?: readonly Loader[];
  /** ELF files that only add symbols. */
  readonly symbolFiles?: readonly ImageSource[];

  readonly drives?: readonly Drive[];
  readonly sharedFolders?: readonly SharedFolder[];
  /** virtio-rng devices. */
  readonly rngs?: readonly VirtioPlug[];
  /** Whether virtio-mmio is version 1, as it is by default in QEMU. */
  readonly legacyVirtio?: boolean;
  readonly extraDevices?: readonly PlacedDevice[];

  /** Serves the guest's semihosting calls for the console and for exit. */
  readonly semihosting?: boolean;
  /** A reboot powers off instead, with status 0. */
  readonly noReboot?: boolean;
  /** Fixes the date at start and the random bytes, which otherwise come from the host. */
  readonly deterministic?: boolean;
}
