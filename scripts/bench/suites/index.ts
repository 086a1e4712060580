// Every suite, in the order in which `all` runs them.

import type { Suite } from "../suite.ts";
import { dot8 } from "./dot8.ts";
import { float } from "./float.ts";
import { idle, scaling } from "./harts.ts";
import { integer, interpreter } from "./integer.ts";
import { jumpCounts, jumps } from "./jumps.ts";
import { linux } from "./linux.ts";
import { memory } from "./memory.ts";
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
  dot8,
];
