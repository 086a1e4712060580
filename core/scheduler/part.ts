// The scheduler's share of the generated runtime.

import { type RuntimePart, readTrustedSources } from "../memory/part.ts";
import type { SchedulerSettings } from "./settings.ts";

export const schedulerPart = (_settings: SchedulerSettings): RuntimePart => ({
  sources: readTrustedSources([new URL("./dirty.idef", import.meta.url)]),
});
