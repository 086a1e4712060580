// What a command line asks for, as plain data.

import type { Loader, MachineOptions } from "../../core/index.ts";
import type { SandboxSettings } from "../../plugins/index.ts";
import type { Properties } from "./properties.ts";

/** `emulate` is the command with no name: the prompt, or the guest's console. */
export type Command = "emulate" | "run" | "campaign" | "plugins" | "isa" | "ir" | "help" | "version" | "logItems";

export interface Endpoint {
  readonly host: string;
  readonly port: number;
}

export type SerialBackend =
  | { readonly kind: "stdio"; readonly hasEscapes: boolean }
  | { readonly kind: "null" | "pty" }
  | { readonly kind: "file"; readonly path: string }
  | { readonly kind: "tcp"; readonly endpoint: Endpoint; readonly isServer: boolean; readonly waits: boolean };

/** One of `count` shares of a campaign. */
export interface Shard {
  /** From 1. */
  readonly index: number;
  readonly count: number;
}

type Mutable<T> = { -readonly [Key in keyof T]: T[Key] };

/** Options that name each other in any order, and so are joined up only after the last has been read. */
export interface DeviceOptions {
  readonly drives: Properties[];
  readonly fsdevs: Properties[];
  readonly objects: Properties[];
  readonly virtio: { readonly driver: string; readonly properties: Properties }[];
  readonly loaders: Loader[];
  snapshotsAll?: boolean;
}

export interface CommandLine {
  command: Command;
  /** What to print in place of the help, as for `-machine help`. */
  answer?: string;
  /** The words that are not options. For `isa` and `ir`, every word. */
  readonly operands: string[];
  /** The words after `--`. */
  readonly scriptArgs: string[];

  readonly machine: Mutable<MachineOptions>;
  readonly devices: DeviceOptions;
  readonly definitionFiles: string[];
  deviceTreeDump?: string;

  /** Set by `-nographic` and `-display none`. */
  display?: "nographic" | "none";
  serial?: SerialBackend;
  monitor?: "none" | "stdio";
  gdb?: Endpoint;
  startsPaused?: boolean;

  /** Each as `NAME,key=value…`. */
  readonly plugins: string[];
  readonly sandbox: Mutable<Pick<SandboxSettings, "allowRead" | "allowWrite" | "memoryBytes" | "callbackMilliseconds">>;
  echoesConsole?: boolean;
  readonly log: { readonly items: string[]; file?: string; ranges?: [start: bigint, end: bigint][] };
  checksLockstep?: boolean;
  readonly campaign: { out?: string; jobs?: number; shard?: Shard; open?: number };
  statsFile?: string;
  timeoutSeconds?: number;
}

export function emptyCommandLine(command: Command): CommandLine {
  return {
    command,
    operands: [],
    scriptArgs: [],
    machine: {},
    devices: { drives: [], fsdevs: [], objects: [], virtio: [], loaders: [] },
    definitionFiles: [],
    plugins: [],
    sandbox: {},
    log: { items: [] },
    campaign: {},
  };
}

/** `Object.assign`, but the compiler checks the names and the values. */
export function set<Target extends object>(target: Target, change: NoInfer<Partial<Target>>): void {
  Object.assign(target, change);
}

/** Answers a value of `help`, as QEMU does, with the values that there are. */
export function answersHelp(line: CommandLine, value: string, values: readonly string[]): boolean {
  if (value !== "help" && value !== "?") return false;
  line.command = "help";
  line.answer = values.join("\n");
  return true;
}
