// Scripts, plugins and prompts: all that runs in a sandbox.

export { type BundledPlugin, bundledPlugins, listPlugins } from "./bundle.ts";
export { formatTable, formatValue, isOpaque, type Opaque } from "./format.ts";
export { PluginHost, type PluginRequest, parsePluginSpec } from "./host.ts";
export { runScript, type ScriptSettings } from "./run.ts";
export { isIncomplete } from "./sandbox/compile.ts";
export { type Evaluation, openSession, type Session } from "./session.ts";
export type { Extension, MainFunction, SandboxSettings, Write } from "./settings.ts";
