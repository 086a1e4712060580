// Builds the package into dist/: JavaScript and types in a mirror of the source tree, with the files
// that the code reads at run time beside them, and the command's bundle. Plain JavaScript, since npm
// runs it on whatever Node is there.

import { spawnSync } from "node:child_process";
import { chmodSync, cpSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { bundle } from "./bundle.mjs";

const COMMANDS = ["repl/main.js", "repl/qemu.js"];
/** Scripts run in the sandbox, which compiles their TypeScript itself. */
const isAsset = (file) => /\.(idef|d\.ts|vectors)$/.test(file) || /^plugins[\\/]bundled[\\/].*\.ts$/.test(file);

rmSync("dist", { recursive: true, force: true });
mkdirSync("dist");
// Its time says when the build began: see repl/build.ts.
const { name, version, type } = JSON.parse(readFileSync("package.json", "utf8"));
writeFileSync("dist/package.json", `${JSON.stringify({ name, version, type })}\n`);

const { status } = spawnSync("tsc -p tsconfig.build.json", { stdio: ["ignore", 2, 2], shell: true });
if (status !== 0) process.exit(status ?? 1);

const sources = ["core", "plugins", "repl"].flatMap((room) =>
  readdirSync(room, { recursive: true }).map((file) => join(room, file)),
);
for (const file of [...sources.filter(isAsset), "guest/demo.elf"]) cpSync(file, join("dist", file));

for (const command of COMMANDS) chmodSync(join("dist", command), 0o755);
await bundle();
