// The options for looking inside the engine, and those of a campaign.

import { UsageError } from "../status.ts";
import { type Shard, set } from "./command-line.ts";
import type { OptionGroup } from "./option.ts";
import { integer, path, uint64 } from "./values.ts";

const MOST_JOBS = 1024;

/** `START..LAST`, `START+SIZE` or `LAST-SIZE`, as in QEMU. Gives the start and the end, which is excluded. */
function addressRange(text: string): [bigint, bigint] {
  const [, left, sign, right] = /^(\w+)(\.\.|\+|-)(\w+)$/.exec(text) ?? [];
  if (!sign) throw new UsageError("write each range as START..LAST, START+SIZE or LAST-SIZE");
  const [a, b] = [uint64(left, "an address"), uint64(right, "an address or size")];
  const [start, end] = sign === ".." ? [a, b + 1n] : sign === "+" ? [a, a + b] : [a + 1n - b, a + 1n];
  if (start >= 0n && start < end && end <= 1n << 64n) return [start, end];
  throw new UsageError(`the range ${text} is empty or wraps round; put the lower address first`);
}

function shard(text: string): Shard {
  const [index, count] = (/^(\d{1,9})\/(\d{1,9})$/.exec(text) ?? []).slice(1).map(Number);
  if (index >= 1 && index <= count) return { index, count };
  throw new UsageError(`write I/N, with I from 1 to N, as in 2/8; not '${text}'`);
}

export const LOG_OPTIONS: OptionGroup = {
  title: "Logs and checks",
  options: [
    {
      name: "-d",
      value: "ITEM[,ITEM...]",
      help: "log these, to stderr; -d help lists them",
      commands: ["emulate", "run"],
      apply(line, value) {
        if (value === "help" || value === "?") line.command = "logItems";
        else line.log.items.push(...value.split(","));
      },
    },
    {
      name: "-D",
      value: "FILE",
      help: "write the log there",
      needs: "-d",
      apply: ({ log }, value) => set(log, { file: path(value) }),
    },
    {
      name: "-dfilter",
      value: "START+SIZE[,...]",
      help: "log only the code at these addresses; also START..LAST",
      needs: "-d",
      apply: ({ log }, value) => set(log, { ranges: value.split(",").map(addressRange) }),
    },
    {
      name: "--check-jumps",
      help: "check every entry into translated code against a page walk",
      apply: ({ machine }) => set(machine, { checksJumps: true }),
    },
    {
      name: "--lockstep",
      help: "run both tiers side by side on piped input, and report a difference",
      commands: ["emulate"],
      excludes: ["-serial", "-monitor", "-S", "-gdb", "-s", "-d", "--plugin", "--tier", "--stats", "--record"],
      apply: (line) => set(line, { checksLockstep: true }),
    },
  ],
};

export const CAMPAIGN_OPTIONS: OptionGroup = {
  title: "Campaigns",
  options: [
    {
      name: "--out",
      value: "DIR",
      help: "the folder for the results; by default the script's name and .results",
      commands: ["campaign"],
      apply: ({ campaign }, value) => set(campaign, { out: path(value) }),
    },
    {
      name: "--jobs",
      value: "N",
      help: "experiments to run at once; by default one for each core",
      commands: ["campaign"],
      apply: ({ campaign }, value) => set(campaign, { jobs: integer(value, "the number of jobs", 1, MOST_JOBS) }),
    },
    {
      name: "--shard",
      value: "I/N",
      help: "run only the Ith of N shares, counting from 1",
      commands: ["campaign"],
      apply: ({ campaign }, value) => set(campaign, { shard: shard(value) }),
    },
    {
      name: "--open",
      value: "ID",
      help: "open one experiment at the prompt, just after its fault",
      commands: ["campaign"],
      apply: ({ campaign }, value) => set(campaign, { open: integer(value, "the experiment's id") }),
    },
  ],
};
