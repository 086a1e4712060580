// The options that QEMU does not have.

import { MAX_SEED } from "../../core/limits.ts";
import { UsageError } from "../status.ts";
import { set } from "./command-line.ts";
import type { OptionGroup } from "./option.ts";
import { Properties } from "./properties.ts";
import { choice, integer, path, seconds, size } from "./values.ts";

export const SCRIPT_OPTIONS: OptionGroup = {
  title: "Scripts and plugins",
  options: [
    {
      name: "--plugin",
      value: "NAME|FILE[,KEY=VALUE...]",
      help: "load a plugin; repeatable; see hartscope plugins",
      commands: ["emulate", "run"],
      apply(line, value) {
        if (/^[^,]*\.(so|dylib|dll)(,|$)/.test(value)) {
          throw new UsageError("QEMU's plugins cannot be loaded; see hartscope plugins, or give a script");
        }
        line.plugins.push(value);
      },
    },
    {
      name: "--allow-read",
      value: "DIR",
      help: "let scripts read files there; repeatable",
      apply({ sandbox }, value) {
        sandbox.allowRead = [...(sandbox.allowRead ?? []), path(value)];
      },
    },
    {
      name: "--allow-write",
      value: "DIR",
      help: "let scripts write files there; repeatable",
      apply({ sandbox }, value) {
        sandbox.allowWrite = [...(sandbox.allowWrite ?? []), path(value)];
      },
    },
    {
      name: "--script-memory",
      value: "SIZE",
      help: "the memory of each sandbox; 256M by default",
      apply: ({ sandbox }, value) => set(sandbox, { memoryBytes: size(value) }),
    },
    {
      name: "--script-timeout",
      value: "SECONDS",
      help: "how long a callback may run, or a script between awaits; 5 by default",
      apply: ({ sandbox }, value) => set(sandbox, { callbackMilliseconds: seconds(value) * 1000 }),
    },
    {
      name: "--console",
      help: "under run, echo the guest's console to stderr",
      commands: ["run"],
      apply: (line) => set(line, { echoesConsole: true }),
    },
  ],
};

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
      name: "--isa",
      value: "FILE.idef",
      help: "add instructions; repeatable",
      apply: (line, value) => line.definitionFiles.push(path(value)),
    },
  ],
};

export const REPEAT_OPTIONS: OptionGroup = {
  title: "Repeatable runs",
  options: [
    {
      name: "--deterministic",
      help: "harts take turns, and time comes from the instruction count",
      apply: ({ machine }) => set(machine, { deterministic: true }),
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
      apply: ({ machine }, value) => set(machine, { seed: integer(value, "the seed", 0, MAX_SEED) }),
    },
    {
      name: "--record",
      value: "FILE",
      help: "a deterministic run, whose input is kept in FILE",
      commands: ["emulate", "run"],
      apply: ({ machine }, value) => set(machine, { record: path(value) }),
    },
    {
      name: "--replay",
      value: "FILE",
      help: "run a recording again",
      commands: ["emulate", "run"],
      apply: ({ machine }, value) => set(machine, { replay: path(value) }),
    },
    {
      name: "--restore",
      value: "FILE",
      help: "start from a snapshot",
      apply: ({ machine }, value) => set(machine, { restore: path(value) }),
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
      apply: (line, value) => set(line, { timeoutSeconds: seconds(value) }),
    },
    {
      name: "-help",
      aliases: ["-h"],
      help: "show this text",
      apply: (line) => set(line, { command: "help" }),
    },
    { name: "-version", help: "show the version", apply: (line) => set(line, { command: "version" }) },
  ],
};
