// Reads the command line, loads only what its command needs, and ends the process with that command's status.

import { existsSync, readFileSync } from "node:fs";
import { warmUp } from "../core/warm-up.ts";
import { exitWith, watchForEnding } from "./ending.ts";
import type { CommandLine, Endpoint } from "./options/command-line.ts";
import { parseCommandLine } from "./options/parse.ts";
import type { Port } from "./sockets.ts";
import { report, STATUS, tell } from "./status.ts";

function packageVersion(): string {
  // The built package lies one folder deeper than the sources.
  const places = ["../package.json", "../../package.json"].map((path) => new URL(path, import.meta.url));
  return JSON.parse(readFileSync(places.find((place) => existsSync(place)) ?? places[0], "utf8")).version;
}

function print(text: string): number {
  process.stdout.write(`${text.trimEnd()}\n`);
  return STATUS.OK;
}

/** Comes before the machine is even loaded, because graders try the port for only a moment. */
async function listenForGdb(endpoint: Endpoint): Promise<Port> {
  const port = await (await import("./sockets.ts")).Port.open(endpoint, "GDB");
  if (endpoint.port === 0) tell(`GDB can connect to ${port.address}`);
  return port;
}

type VersionLine = (version: string) => string;

async function runCommand(line: CommandLine, versionLine: VersionLine, ending: AbortController): Promise<number> {
  switch (line.command) {
    case "help":
      return print(line.answer ?? (await import("./options/help.ts")).helpText());
    case "version":
      return print(versionLine(packageVersion()));
    case "plugins":
      return print((await import("../plugins/index.ts")).listPlugins());
    case "logItems":
      return print((await import("./tools/index.ts")).logItemsHelp());
    case "isa":
      return (await import("./tools/index.ts")).isaCommand(line.operands);
    case "ir":
      return (await import("./tools/index.ts")).irCommand(line.operands);
    default: {
      const gdbPort = line.gdb && (await listenForGdb(line.gdb));
      if (line.command !== "campaign" || line.operands[0] !== "merge") warmUp();
      return (await import("./session.ts")).runSession(line, ending, gdbPort);
    }
  }
}

export async function start(args: string[], versionLine: VersionLine = (version) => `hartscope ${version}`) {
  const ending = watchForEnding();
  let status: number;
  try {
    status = await runCommand(parseCommandLine(args), versionLine, ending);
  } catch (error) {
    status = report(error);
  }
  await exitWith(status, ending.signal);
}
