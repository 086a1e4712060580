// QEMU's options for how the machine meets the host: the console, the monitor and GDB.

import { UsageError } from "../status.ts";
import { type CommandLine, type Endpoint, type SerialBackend, set } from "./command-line.ts";
import type { Option, OptionGroup } from "./option.ts";
import { Properties } from "./properties.ts";
import { NO_NETWORK } from "./refusals.ts";
import { choice, integer, path, suggestion } from "./values.ts";

const SERIAL_FORMS = ["stdio", "mon:stdio", "file:PATH", "tcp:HOST:PORT", "pty", "null"];
const DEFAULT_GDB_PORT = 1234;
const LOOPBACK = "127.0.0.1";

/** `[HOST]:PORT`. With no host it is loopback, where QEMU would listen on every address. */
function endpoint(text: string): Endpoint {
  const [, bracketed, plain, port] = /^(?:\[([^\]]+)\]|([^:]*)):([^:]*)$/.exec(text) ?? [];
  if (port === undefined) throw new UsageError("write the address as tcp::PORT or tcp:HOST:PORT");
  const host = bracketed ?? plain;
  return { host: host === "" || host === "localhost" ? LOOPBACK : host, port: integer(port, "the port", 0, 65_535) };
}

function tcpProperties(value: string): Properties {
  const properties = new Properties(value.slice("tcp:".length), "address");
  return properties.allowing("address", "server", "wait", "nowait", "nodelay");
}

function serialBackend(value: string): SerialBackend {
  if (value === "stdio" || value === "mon:stdio") return { kind: "stdio", hasEscapes: value === "mon:stdio" };
  if (value === "null" || value === "none") return { kind: "null" };
  if (value === "pty") return { kind: "pty" };
  if (value.startsWith("file:")) return { kind: "file", path: path(value.slice("file:".length)) };
  if (!value.startsWith("tcp:")) throw new UsageError(`that is not supported; ${suggestion(value, SERIAL_FORMS)}`);
  const properties = tcpProperties(value);
  const isServer = properties.isOn("server") ?? false;
  const waits = properties.isOn("wait") ?? !properties.isOn("nowait");
  return { kind: "tcp", endpoint: endpoint(properties.required("address")), isServer, waits };
}

function setSerial(line: CommandLine, value: string): void {
  if (line.serial) throw new UsageError("the board has one serial port; give -serial once");
  line.serial = serialBackend(value);
}

function gdbEndpoint(value: string): Endpoint {
  if (!value.startsWith("tcp:")) throw new UsageError("GDB connects over TCP; write -gdb tcp::PORT");
  const properties = tcpProperties(value);
  properties.limit("server", "on");
  if (properties.isOn("wait")) throw new UsageError("to wait for GDB, add -S in place of wait");
  return endpoint(properties.required("address"));
}

const noNetwork = (name: string): Option => ({
  name,
  value: "none",
  help: "no network card, as is always so",
  apply(_, value) {
    if (value !== "none") throw new UsageError(NO_NETWORK);
  },
});

export const HOST_OPTIONS: OptionGroup = {
  title: "Console and debugger",
  options: [
    {
      name: "-nographic",
      help: "the guest's console on stdio; Ctrl-A c for the prompt, Ctrl-A x quits",
      apply: (line) => set(line, { display: "nographic" }),
    },
    {
      name: "-display",
      value: "none",
      help: "no prompt; the console goes where -serial says",
      apply(line, value) {
        const display = choice(value, "display", ["none"]);
        line.display ??= display;
      },
    },
    {
      name: "-serial",
      value: "BACKEND",
      help: "stdio, mon:stdio, file:PATH, tcp:HOST:PORT[,server[,nowait]], pty or null",
      commands: ["emulate", "run"],
      apply: setSerial,
    },
    {
      name: "-monitor",
      value: "none|stdio",
      help: "whether the prompt is on stdio",
      apply: (line, value) => set(line, { monitor: choice(value, "monitor", ["none", "stdio"]) }),
    },
    { ...noNetwork("-nic"), aliases: ["-net"] },
    {
      name: "-S",
      help: "start paused, for GDB or the prompt to continue",
      commands: ["emulate", "run"],
      apply: (line) => set(line, { startsPaused: true }),
    },
    {
      name: "-gdb",
      value: "tcp:[HOST]:PORT",
      help: "listen for GDB, on loopback unless HOST is given",
      commands: ["emulate", "run"],
      apply: (line, value) => set(line, { gdb: gdbEndpoint(value) }),
    },
    {
      name: "-s",
      help: `the same as -gdb tcp::${DEFAULT_GDB_PORT}`,
      commands: ["emulate", "run"],
      apply: (line) => set(line, { gdb: { host: LOOPBACK, port: DEFAULT_GDB_PORT } }),
    },
  ],
};
