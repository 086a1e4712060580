#!/usr/bin/env node
// The `hartscope` command.

import { cacheCompiledModules } from "../core/warm-up.ts";
import { loadCommand } from "./build.ts";

cacheCompiledModules();
const { start } = await loadCommand();
await start(process.argv.slice(2));
