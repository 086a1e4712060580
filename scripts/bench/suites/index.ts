// Every suite, in the order in which `all` runs them.

import type { Suite } from "../suite.ts";
import { campaign } from "./campaign.ts";
import { dot8 } from "./dot8.ts";
import { float } from "./float.ts";
import { idle, scaling } from "./harts.ts";
import { hookCost, hookRates } from "./hooks.ts";
import { integer, interpreter } from "./integer.ts";
import { jumpCounts, jumps } from "./jumps.ts";
import { linux } from "./linux.ts";
import { memory } from "./memory.ts";
import { prompt } from "./prompt.ts";
import { deterministic, snapshots } from "./replay.ts";
import { startup } from "./startup.ts";
import { usertests, xv6 } from "./xv6.ts";

export const SUITES: readonly Suite[] = [
  integer,
  interpreter,
  float,
  xv6,
  usertests,
  linux,
  startup,
  memory,
  jumps,
  jumpCounts,
  scaling,
  idle,
  hookCost,
  hookRates,
  prompt,
  dot8,
  deterministic,
  snapshots,
  campaign,
];
