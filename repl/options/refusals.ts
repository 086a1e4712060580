// The options and devices of QEMU that hartscope lacks, each with what to do instead.

export const NO_NETWORK = "there is no network card; pass files on a -drive or through -fsdev";
const NO_DISPLAY = "there is no graphics card; use -nographic and the serial console";
const NO_SOUND = "there is no sound card; leave it out";
const NO_USB = "there is no USB; use a -drive, and the serial console for input";
const USE_DRIVE = "use -drive file=FILE,format=raw";
const USE_SERIAL = "use -serial with stdio, file:, tcp:, pty or null";
const USE_SHELL = "leave it out, and let the shell or a service manager do that";

const REMEDIES: readonly (readonly [names: string, remedy: string])[] = [
  ["netdev", NO_NETWORK],
  ["vga vnc spice sdl curses full-screen g k", NO_DISPLAY],
  ["audio audiodev soundhw", NO_SOUND],
  ["usb usbdevice", NO_USB],
  ["hda hdb hdc hdd cdrom fda fdb sd mtdblock blockdev iscsi", USE_DRIVE],
  ["pflash option-rom", "there is no flash; load firmware with -bios or -device loader"],
  ["boot", "there is no boot menu; choose with -bios and -kernel"],
  ["virtfs", "it needs PCI; use -fsdev local,id=ID,path=DIR -device virtio-9p-device,fsdev=ID,mount_tag=TAG"],
  ["chardev parallel debugcon echr", USE_SERIAL],
  ["qmp qmp-pretty mon", "drive the machine from a script, with 'hartscope run'"],
  ["enable-kvm", "hartscope always emulates; leave it out"],
  ["singlestep one-insn-per-tb", "stepping and traces are exact without it; leave it out, or use --tier interp"],
  ["loadvm incoming", "use --restore FILE"],
  ["trace", "use --plugin, or a script with on()"],
  ["no-shutdown", "leave out -nographic: the prompt stays after the guest powers off"],
  ["action watchdog-action", "use -no-reboot, or a script"],
  ["rtc", "the clock follows the host, or the instruction count under --deterministic; leave it out"],
  ["numa mem-path mem-prealloc overcommit", "RAM is one block; set its size with -m"],
  ["readconfig set", "give each option on the command line"],
  ["fw_cfg smbios acpitable", "describe the machine with -dtb and -append"],
  ["nodefaults no-user-config", "there are no default devices or configuration files; leave it out"],
  ["name uuid", "a machine has no name; leave it out"],
  ["daemonize pidfile runas chroot sandbox", USE_SHELL],
  ["L", "give the whole path to -bios"],
  ["p", "use -gdb tcp::PORT"],
];

export function optionRemedy(name: string): string | undefined {
  return REMEDIES.find(([names]) => names.split(" ").includes(name))?.[1];
}

export function deviceRemedy(driver: string): string | undefined {
  const [, kind] = /^virtio-(blk|rng|9p)(-pci.*)?$/.exec(driver) ?? [];
  if (kind) return `there is no PCI bus; use virtio-${kind}-device`;
  if (/net|e1000|rtl8139|^igb/.test(driver)) return NO_NETWORK;
  if (/vga|gpu|display|ramfb|keyboard|mouse|tablet/i.test(driver)) return NO_DISPLAY;
  if (/usb|hci/.test(driver)) return NO_USB;
  if (/sound|hda|ac97/i.test(driver)) return NO_SOUND;
  if (/nvme|scsi|^ide|^sd/.test(driver)) return "use virtio-blk-device";
  return /serial|console/.test(driver) ? USE_SERIAL : undefined;
}
