// The options that QEMU does not have.

import { UsageError } from "../status.ts";
import type { OptionGroup } from "./command-line.ts";
import { Properties } from "./properties.ts";
import { choice, integer, path, seconds } from "./values.ts";

export const ENGINE_OPTIONS: OptionGroup = {
  title: "Engine",
  options: [
    {
      name: "--tier",
      value: "auto|interp|wasm",
      help: "translate hot code (the default), no code, or all code",
      apply({ machine }, value) {
        machine.tier = choice(value, "tier", ["auto", "interp", "wasm"]);
      },
    },
    {
      name: "--jumps",
      value: "baseline|pte|qasid",
      help: "how jumps between pages find their code; qasid by default",
      apply({ machine }, value) {
        machine.jumps = choice(value, "jump mode", ["baseline", "pte", "qasid"]);
      },
    },
    {
      name: "--check-jumps",
      help: "check every entry into translated code against a page walk",
      apply: ({ machine }) => Object.assign(machine, { checksJumps: true }),
    },
    {
      name: "--isa",
      value: "FILE.idef",
      help: "add instructions; repeatable",
      apply: (line, value) => line.definitionFiles.push(path(value)),
    },
  ],
};

const MAX_SEED = 2 ** 32 - 1;

export const REPEAT_OPTIONS: OptionGroup = {
  title: "Repeatable runs",
  options: [
    {
      name: "--deterministic",
      help: "harts take turns, and time comes from the instruction count",
      apply: ({ machine }) => Object.assign(machine, { deterministic: true }),
    },
    {
      name: "-icount",
      value: "shift=0|auto",
      help: "QEMU's name for --deterministic; an instruction takes 1 ns",
      apply({ machine }, value) {
        const properties = new Properties(value, "shift");
        if (properties.get("rr")) throw new UsageError("to record and replay, use --record FILE and --replay FILE");
        properties.allowing("shift", "align", "sleep").required("shift");
        properties.limit("shift", "0", "auto");
        properties.limit("align", "off");
        properties.limit("sleep", "off");
        machine.deterministic = true;
      },
    },
    {
      name: "--seed",
      value: "N",
      help: "a deterministic run, in which N varies the harts' turns",
      apply: ({ machine }, value) => Object.assign(machine, { seed: integer(value, "the seed", 0, MAX_SEED) }),
    },
    {
      name: "--record",
      value: "FILE",
      help: "a deterministic run, whose input is kept in FILE",
      commands: ["emulate", "run"],
      apply: ({ machine }, value) => Object.assign(machine, { record: path(value) }),
    },
    {
      name: "--replay",
      value: "FILE",
      help: "run a recording again",
      commands: ["emulate", "run"],
      apply: ({ machine }, value) => Object.assign(machine, { replay: path(value) }),
    },
    {
      name: "--restore",
      value: "FILE",
      help: "start from a snapshot",
      apply: ({ machine }, value) => Object.assign(machine, { restore: path(value) }),
    },
  ],
};

export const RUN_OPTIONS: OptionGroup = {
  title: "The run",
  options: [
    {
      name: "--symbols",
      value: "FILE",
      help: "more ELF symbols, such as a user program's; repeatable",
      apply({ machine }, value) {
        machine.symbolFiles = [...(machine.symbolFiles ?? []), path(value)];
      },
    },
    {
      name: "--stats",
      value: "FILE",
      help: "write machine.stats() as JSON at exit",
      commands: ["emulate", "run"],
      apply(line, value) {
        line.statsFile = path(value);
        line.machine.countsHits = true;
      },
    },
    {
      name: "--timeout",
      value: "SECONDS",
      help: "give up after that long, with status 124",
      apply: (line, value) => Object.assign(line, { timeoutSeconds: seconds(value) }),
    },
    {
      name: "-help",
      aliases: ["-h"],
      help: "show this text",
      apply: (line) => Object.assign(line, { command: "help" }),
    },
    { name: "-version", help: "show the version", apply: (line) => Object.assign(line, { command: "version" }) },
  ],
};
