// The scheduler's share of the generated runtime.

import { type RuntimePart, readTrustedSources } from "../memory/part.ts";
import { isDeterministic, type SchedulerSettings } from "./settings.ts";
import { TRACE_ENTRIES, TraceEntry, timelineAddress } from "./timeline.ts";

const FILES = ["dirty", "timeline", "trace", "translations"].map((name) => new URL(`./${name}.idef`, import.meta.url));

/** The fields of the timeline that definitions reach. */
const SHARED_FIELDS = [
  "position",
  "sliceFuel",
  "isRerunning",
  "isChanged",
  "exceptions",
  "traceCount",
  "trace",
] as const;

const shout = (name: string): string => name.replace(/[A-Z]/g, "_$&").toUpperCase();

export const schedulerPart = (settings: SchedulerSettings): RuntimePart => ({
  sources: readTrustedSources(FILES),
  constants: {
    DETERMINISTIC: Number(isDeterministic(settings)),
    ...Object.fromEntries(SHARED_FIELDS.map((field) => [`${shout(field)}_ADDRESS`, timelineAddress(field)])),
    ...Object.fromEntries(Object.entries(TraceEntry.at).map(([field, at]) => [`TRACE_AT_${shout(field)}`, at])),
    TRACE_ENTRY_SIZE: TraceEntry.size,
    TRACE_ENTRIES,
  },
});
