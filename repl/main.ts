#!/usr/bin/env node
// The `hartscope` command.

import { start } from "./start.ts";

await start(process.argv.slice(2));
