// Runs scripts and plugins on the demo guest, and collects what they print.

import { openMachine } from "../../core/index.ts";
import { PluginHost, runScript } from "../../plugins/index.ts";

let opened: ReturnType<typeof openMachine> | undefined;

/** The file's machine, at reset with nothing unread on its console. Call `closeDemo` after its tests. */
export async function demo() {
  opened ??= openMachine({ ramBytes: 16 << 20 });
  const machine = await opened;
  await machine.serial.expect(/^[\s\S]*$/);
  machine.reset();
  return machine;
}

export async function closeDemo() {
  await (await opened)?.close();
}

export function capture() {
  const printed = { stdout: "", stderr: "" };
  const to = (stream) => (text) => {
    printed[stream] += text;
  };
  return { printed, streams: { stdout: to("stdout"), stderr: to("stderr") } };
}

export async function runOnDemo(path, settings = {}) {
  const { printed, streams } = capture();
  const status = await runScript(await demo(), path, { ...streams, ...settings });
  return { status, ...printed };
}

/** Loads the plugins, types the commands, and gives the reports as `stderr` and the commands' output as `guest`. */
export async function withPlugins(specs, commands, settings = {}) {
  const machine = await demo();
  const { printed, streams } = capture();
  const host = new PluginHost(machine, { ...streams, ...settings });
  let guest = "";
  try {
    for (const spec of specs) await host.load(spec);
    await machine.serial.expect("$ ", { timeout: 120_000 });
    for (const command of commands) guest += await machine.serial.command(command, { timeout: 120_000 });
  } finally {
    await host.finish();
  }
  return { guest, ...printed };
}
