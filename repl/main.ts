#!/usr/bin/env node
// The `hartscope` command.

import { cacheCompiledModules } from "../core/warm-up.ts";

cacheCompiledModules();
const { start } = await import("./start.ts");
await start(process.argv.slice(2));
