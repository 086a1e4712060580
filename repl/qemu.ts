#!/usr/bin/env node
// The `hartscope-qemu` command: the same as `hartscope`, but its version reads as build scripts expect QEMU's to.

import { cacheCompiledModules } from "../core/warm-up.ts";
import { loadCommand } from "./build.ts";

cacheCompiledModules();
const { start } = await loadCommand();
await start(process.argv.slice(2), (version) => `QEMU emulator version 7.2.0 (hartscope ${version})`);
