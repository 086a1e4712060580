// Installs the dependencies of a fresh clone. It is plain JavaScript because it runs on whatever Node
// is there; the project's own commands then use the pinned Node, which runs TypeScript directly.

import { spawnSync } from "node:child_process";
import { existsSync, statSync } from "node:fs";

function npm(...args) {
  const { status } = spawnSync("npm", args, { stdio: ["ignore", 2, 2], shell: process.platform === "win32" });
  if (status !== 0) process.exit(status ?? 1);
}

const marker = "node_modules/.package-lock.json";
if (!existsSync(marker) || statSync(marker).mtimeMs < statSync("package-lock.json").mtimeMs - 60_000) {
  npm("ci", "--include=dev");
}
if (!existsSync("node_modules/.bin/node")) npm("rebuild", "node", "deno", "bun", "--ignore-scripts=false");
