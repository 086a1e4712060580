// The commands for plugins, hooks and script files.

import { writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { bundledPlugins } from "../../../plugins/index.ts";
import { cannotWrite } from "../../files.ts";
import { choice } from "../../options/values.ts";
import { UsageError } from "../../status.ts";
import { bold, dim, heading, type Line, table } from "../../text.ts";
import { fileNames, pathOf, required } from "../arguments.ts";
import type { Command, Context } from "../context.ts";
import { listStopPoints } from "./stopping.ts";

const ACTIONS = ["load", "unload", "reload", "list"] as const;
const FORCE = "--force";

const loadedNames = ({ plugins }: Context): string[] => plugins.list().map(({ name }) => name);

function pluginList({ plugins }: Context): Line[] {
  const loaded = table(plugins.list().map(({ name, spec }) => [`  ${name}`, spec === name ? "" : dim(spec)]));
  const bundled = table(bundledPlugins().map(({ name, summary }) => [`  ${name}`, summary]));
  return [bold("Loaded"), ...(loaded.length > 0 ? loaded : [dim("  none")]), bold("Bundled"), ...bundled];
}

/** The only loaded plugin needs no name, and one that came from a file also goes by that file. */
function loadedName(context: Context, given: string): string {
  const loaded = context.plugins.list();
  if (given === "" && loaded.length === 1) return loaded[0].name;
  required(
    given,
    loaded.length > 0 ? `one of ${loadedNames(context).join(", ")}` : "a loaded plugin's name; none is loaded",
  );
  return loaded.find(({ spec }) => spec.split(",")[0] === pathOf(given))?.name ?? given;
}

export const plugin: Command = {
  name: "plugin",
  aliases: ["plugins"],
  usage: ACTIONS.join("|"),
  summary: "manage plugins while the guest runs on",
  details: [
    "  .plugin load NAME|FILE[,key=value...]",
    "  .plugin unload NAME    prints its report",
    "  .plugin reload NAME    prints its report, and reads its file again",
    "  .plugin list           shows the loaded and the bundled ones",
    'A plugin is a script that attaches hooks, such as on("syscall", (e) => console.log(e)).',
  ],
  complete(context, [action], stem) {
    if (action === undefined) return ACTIONS;
    return action === "load" ? [...bundledPlugins().map(({ name }) => name), ...fileNames(stem)] : loadedNames(context);
  },
  async run(context, { text, words: [word = "list"] }) {
    const { plugins } = context;
    const action = choice(word, "action", ACTIONS);
    const rest = text.slice(word.length).trim();
    if (action === "list") return context.print(pluginList(context));
    const name =
      action === "load"
        ? await plugins.load(pathOf(required(rest, "a plugin's name or file")))
        : loadedName(context, rest);
    if (action !== "load") await plugins[action](name);
    // A plugin that throws has said why, and is gone.
    if (action !== "unload" && !loadedNames(context).includes(name)) throw new UsageError(`${name} is not loaded`);
    context.print([`${{ load: "Loaded", unload: "Unloaded", reload: "Reloaded" }[action]} ${name}.`]);
  },
};

export const hooks: Command = {
  name: "hooks",
  usage: "",
  summary: "list what is attached to the guest",
  maxWords: 0,
  run(context) {
    const rows = context.machine.hooks.list().map(({ owner, kind, event, where }) => [owner ?? "", kind, event, where]);
    if (rows.length === 0) return context.print(["Nothing is attached."]);
    const stops = listStopPoints(context);
    context.print([
      ...table([heading("owner", "kind", "event", "where"), ...rows]),
      ...(stops.length > 0 ? ["", ...stops] : []),
    ]);
  },
};

async function readScript(path: string): Promise<string> {
  // The tools take a while to load, and the prompt needs them for nothing else.
  const { readTextFile } = await import("../../tools/text-files.ts");
  return readTextFile(path === "-" ? resolve(path) : path).text.replace(/^#!.*/, "");
}

export const load: Command = {
  name: "load",
  usage: "FILE",
  summary: "run a script here, and keep its variables and hooks",
  details: ["A file that imports or exports is a module, and its variables are its own."],
  complete: (_context, _earlier, stem) => fileNames(stem),
  async run(context, { text, signal }) {
    const path = pathOf(text);
    const { session } = context;
    const code = await readScript(path);
    const isModule = /^(?:import|export)\b/m.test(code);
    const outcome = await context.evaluate(() =>
      isModule ? session.runFile(path, { signal }) : session.evaluate(code, { signal }),
    );
    if (!outcome.ok) context.showResult({ ...outcome, error: outcome.error.replace(/\bprompt(?=:\d)/g, () => path) });
    else context.transcript.add(isModule ? `await import(${JSON.stringify(resolve(path))})` : code.trim());
  },
};

export const save: Command = {
  name: "save",
  usage: "FILE",
  summary: "write what you have typed as a script for hartscope run",
  details: [
    "Commands that run the guest become script calls. Stops, views and lines that failed are left out.",
    `${FORCE} before FILE replaces a file that this prompt did not write.`,
  ],
  complete: (_context, _earlier, stem) => fileNames(stem),
  async run({ transcript, print }, { text, words }) {
    const isForced = words[0] === FORCE;
    const path = pathOf(isForced ? text.slice(FORCE.length).trim() : text);
    const script = await transcript.script();
    try {
      writeFileSync(path, script, { flag: isForced || transcript.savedPaths.has(resolve(path)) ? "w" : "wx" });
    } catch (error) {
      const exists = (error as NodeJS.ErrnoException).code === "EEXIST";
      throw exists ? new UsageError(`${path} exists; .save ${FORCE} replaces it`) : cannotWrite(path, error);
    }
    transcript.savedPaths.add(resolve(path));
    print([`Saved. Run it with: hartscope run ${path}`]);
  },
};
