// An instruction that a user defines, beside a built-in one and beside the C that it replaces.

import { join } from "node:path";
import { ROOT } from "../emulators.ts";
import { timeWorkload, WORKLOADS, type Workload, withGuest } from "../guests.ts";
import { inVariants, type Measure, type Suite } from "../suite.ts";

/** As workloads/dot8.c has it. */
const OPERATIONS_PER_ROUND = 1e6;

export const dot8: Suite = {
  name: "dot8",
  title: "A user's instruction in a loop of six",
  repeat: 5,
  ratio: "time",
  rows({ runtimes, size }) {
    const rounds = size(500);
    const loopOf =
      (workload: Workload): Measure =>
      (emulator) =>
        withGuest(emulator, WORKLOADS, ["--isa", join(ROOT, "scripts/isa/dot8.idef")], async (shell) => {
          const { value: seconds } = await timeWorkload(shell, workload, rounds);
          return { value: (seconds * 1e9) / (rounds * OPERATIONS_PER_ROUND) };
        });
    const variants = { mul: loopOf("mul"), dot8: loopOf("dot8"), "dot8 in C": loopOf("dot8-in-c") };
    return [{ name: "loop", description: "each turn", unit: "ns", cases: inVariants(runtimes, variants) }];
  },
};
