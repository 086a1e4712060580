// The options that QEMU does not have.

import type { OptionGroup } from "./command-line.ts";
import { choice, path, seconds } from "./values.ts";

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
