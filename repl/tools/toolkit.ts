// Core's tools for definitions, the IR, the log and the lockstep check, loaded once for this folder.

import { loadTools } from "../../core/index.ts";

export const tools = await loadTools();
