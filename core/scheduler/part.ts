// The scheduler's share of the generated runtime.

import { type RuntimePart, readTrustedSources } from "../memory/part.ts";
import { isDeterministic, type SchedulerSettings } from "./settings.ts";
import { timelineAddress } from "./timeline.ts";

const FILES = ["dirty", "timeline", "translations"].map((name) => new URL(`./${name}.idef`, import.meta.url));

export const schedulerPart = (settings: SchedulerSettings): RuntimePart => ({
  sources: readTrustedSources(FILES),
  constants: {
    DETERMINISTIC: Number(isDeterministic(settings)),
    IS_RERUNNING_ADDRESS: timelineAddress("isRerunning"),
    IS_CHANGED_ADDRESS: timelineAddress("isChanged"),
  },
});
