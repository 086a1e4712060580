// Loads and unloads plugins. Each has a sandbox of its own, so one that fails takes nothing else with it.

import { closeSync, existsSync, openSync, writeFileSync } from "node:fs";
import { basename, resolve } from "node:path";
import { type Controller, inputError, unknownName, writeErrorReason } from "../core/index.ts";
import { bundledNames, bundledPath } from "./bundle.ts";
import { requireScript } from "./paths.ts";
import { Sandbox } from "./sandbox/sandbox.ts";
import { type SandboxSettings, type Write, writeTo } from "./settings.ts";

export interface PluginRequest {
  /** A bundled plugin, or a file. */
  readonly name: string;
  readonly options: Readonly<Record<string, string>>;
}

interface Plugin {
  readonly request: PluginRequest;
  readonly sandbox: Sandbox;
  readonly output: OutputFile | undefined;
}

/** Reads `NAME,key=value,…`. As in QEMU, two commas stand for one, and a key alone is switched on. */
export function parsePluginSpec(spec: string): PluginRequest {
  const [name = "", ...pairs] = (spec.match(/(?:[^,]|,,)+/g) ?? []).map((part) => part.replaceAll(",,", ","));
  const entries = pairs.map((pair) => /^([^=]*)=(.*)$/s.exec(pair)?.slice(1) ?? [pair, "on"]);
  return { name, options: Object.fromEntries(entries) };
}

function specOf({ name, options }: PluginRequest): string {
  const parts = [name, ...Object.entries(options).map(([key, value]) => `${key}=${value}`)];
  return parts.map((part) => part.replaceAll(",", ",,")).join(",");
}

function locate(name: string): string {
  if (bundledNames().includes(name)) return bundledPath(name);
  if (!/[./\\]/.test(name) && !existsSync(name)) throw inputError(unknownName("plugin", name, bundledNames()));
  requireScript(name, "plugin");
  return name;
}

/** What the file held is kept until the plugin has something to put there, or has loaded. */
class OutputFile {
  private readonly path: string;
  private file: number | undefined;

  constructor(path: string) {
    this.path = path;
    this.attempt(() => closeSync(openSync(path, "a")));
  }

  private attempt(work: () => void): void {
    try {
      work();
    } catch (error) {
      throw inputError(`cannot write '${this.path}': ${writeErrorReason(error)}`);
    }
  }

  readonly write = (text: string): void =>
    this.attempt(() => {
      this.file ??= openSync(this.path, "w");
      writeFileSync(this.file, text);
    });

  close(): void {
    if (this.file !== undefined) closeSync(this.file);
  }
}

export class PluginHost {
  private readonly machine: Controller;
  private readonly settings: SandboxSettings;
  private readonly stderr: Write;
  private readonly plugins = new Map<string, Plugin>();
  private readonly removals = new Set<Promise<void>>();

  constructor(machine: Controller, settings: SandboxSettings = {}) {
    this.machine = machine;
    this.settings = settings;
    this.stderr = settings.stderr ?? writeTo(process.stderr);
  }

  /**
   * Gives the name that it goes by. Throws an `InputError` for a bad name, file or option. A plugin
   * that fails, now or later, is reported on stderr and unloaded.
   */
  async load(spec: string | PluginRequest): Promise<string> {
    const request = typeof spec === "string" ? parsePluginSpec(spec) : spec;
    const path = locate(request.name);
    const stem = basename(path).replace(/\.\w+$/, "");
    let name = stem;
    for (let copy = 2; this.plugins.has(name); copy++) name = `${stem}#${copy}`;

    const { out, ...options } = request.options;
    if (out !== undefined && resolve(out) === resolve(path))
      throw inputError(`plugin ${name}: out is the plugin itself`);
    const output = out === undefined ? undefined : new OutputFile(out);
    const settings = { ...this.settings, args: [], options, stdout: output?.write ?? this.stderr };
    const sandbox = new Sandbox(this.machine, name, settings, (error) => void this.remove(name, error));
    this.plugins.set(name, { request, sandbox, output });
    const outcome = await sandbox.perform({ kind: "file", path, as: "plugin" });
    if (outcome.ok) {
      if (this.plugins.has(name)) output?.write("");
    } else if (outcome.isUsage) {
      await this.remove(name);
      throw inputError(`plugin ${name}: ${outcome.error}`);
    } else {
      await this.remove(name, outcome.error);
    }
    return name;
  }

  private remove(name: string, error?: string): Promise<void> {
    const plugin = this.plugins.get(name);
    if (!plugin) return Promise.resolve();
    this.plugins.delete(name);
    const removal = plugin.sandbox.close().then(async () => {
      plugin.output?.close();
      if (error) await this.stderr(`plugin ${name} failed, and was unloaded: ${error}\n`);
      this.removals.delete(removal);
    });
    this.removals.add(removal);
    return removal;
  }

  private named(name: string): Plugin {
    const plugin = this.plugins.get(name);
    if (!plugin) throw inputError(unknownName("loaded plugin", name, [...this.plugins.keys()]));
    return plugin;
  }

  /** It prints its report first. */
  async unload(name: string): Promise<void> {
    const outcome = await this.named(name).sandbox.perform({ kind: "finish" });
    await this.remove(name, outcome.ok ? undefined : outcome.error);
  }

  /** Reads its file again, and starts it afresh with the same options. */
  async reload(name: string): Promise<string> {
    const { request } = this.named(name);
    await this.unload(name);
    return this.load(request);
  }

  list(): { readonly name: string; readonly spec: string }[] {
    return [...this.plugins].map(([name, { request }]) => ({ name, spec: specOf(request) }));
  }

  /** Unloads all, in the order in which they were loaded. Call it before the machine is closed. */
  async finish(): Promise<void> {
    for (const name of this.plugins.keys()) await this.unload(name);
    await Promise.all(this.removals);
  }
}
