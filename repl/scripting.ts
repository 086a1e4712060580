// Scripts and plugins, as parts of a session. Only a session that has one loads this, and with it the sandbox.

import * as Effect from "effect/Effect";
import { PluginHost, runScript } from "../plugins/index.ts";
import { endOnSignal } from "./ending.ts";
import { copyOutput } from "./serial/pipe.ts";
import { STATUS } from "./status.ts";
import { attempted, awaited, type Session, untilScopeEnds } from "./tasks.ts";

/** After `--timeout`, a script gets this long to say where it was. */
const LAST_WORDS_MILLISECONDS = 1000;

/** What the prompt needs to manage the plugins that are loaded. */
export interface LoadedPlugins {
  readonly plugins: PluginHost;
  redirectPlugins(write: (text: string) => void): void;
}

/** They give their reports when the scope ends. */
export const loadPlugins = Effect.fnUntraced(function* ({ line, machine }: Session) {
  let write = (text: string): void | Promise<void> =>
    new Promise((resolve) => process.stderr.write(text, () => resolve()));
  const open = Effect.sync(() => new PluginHost(machine, { ...line.sandbox, stderr: (text) => write(text) }));
  const plugins = yield* Effect.acquireRelease(open, (opened) =>
    Effect.promise(() => {
      machine.pause();
      return opened.finish();
    }),
  );
  for (const spec of line.plugins) yield* attempted(() => plugins.load(spec));
  const redirectPlugins = (other: (text: string) => void): void => {
    write = other;
  };
  return { plugins, redirectPlugins } satisfies LoadedPlugins;
});

/** Ends with the session. When time has run out, the script's await first throws, and so shows the console's last lines. */
function scriptEnding({ machine, ending }: Session): AbortSignal {
  const end = new AbortController();
  ending.signal.addEventListener("abort", () => {
    const { status, message } = ending.signal.reason;
    if (status !== STATUS.TIMED_OUT) return end.abort();
    machine.waits.end((what) => machine.waits.error(message, what));
    setTimeout(() => end.abort(), LAST_WORDS_MILLISECONDS);
  });
  return end.signal;
}

export const runUserScript = Effect.fnUntraced(function* (session: Session) {
  const { line, machine, ending } = session;
  // The listener stays until the process ends, so that a second copy of the signal cannot kill it before its reports.
  endOnSignal(ending, "SIGINT");
  if (line.echoesConsole) yield* untilScopeEnds(() => copyOutput(machine, process.stderr));
  const settings = { ...line.sandbox, args: line.scriptArgs, signal: scriptEnding(session) };
  return yield* awaited(() => runScript(machine, line.operands[0], settings));
}, Effect.scoped);
