// Builds the package unless dist/ is up to date, so that tests and benchmarks run what would be installed.

import { spawnSync } from "node:child_process";
import { isBuildFresh } from "../../repl/build.ts";

if (!isBuildFresh("."))
  process.exitCode = spawnSync(process.execPath, ["scripts/dev/build.mjs"], { stdio: "inherit" }).status ?? 1;
