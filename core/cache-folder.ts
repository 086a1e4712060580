// Where files that only save start-up time are kept.

import { join } from "node:path";

interface DenoPermissions {
  querySync(request: { name: string; path?: string }): { state: string };
}

/** `HARTSCOPE_CACHE` names the folder, or is `off`. */
export function cacheFolder(): string | undefined {
  // Deno would stop to ask for a permission that it lacks.
  const permissions = (globalThis as { Deno?: { permissions: DenoPermissions } }).Deno?.permissions;
  const may = (name: string, path?: string): boolean =>
    !permissions || permissions.querySync({ name, path }).state === "granted";
  if (!may("env")) return undefined;
  const { HARTSCOPE_CACHE, XDG_CACHE_HOME, LOCALAPPDATA, HOME } = process.env;
  const caches = XDG_CACHE_HOME || LOCALAPPDATA || (HOME && join(HOME, ".cache"));
  const folder = HARTSCOPE_CACHE || (caches && join(caches, "hartscope"));
  return folder && folder !== "off" && may("read", folder) && may("write", folder) ? folder : undefined;
}
