// The public part of debugging.

import { siblingModule } from "../workers.ts";

export type { Frame } from "./backtrace.ts";

/** For workers. Its default export is a `Backtrace`. */
export const BACKTRACE_MODULE = siblingModule("backtrace", import.meta.url).href;
export type Backtrace = typeof import("./backtrace.ts").backtrace;
