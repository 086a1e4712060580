// Double-precision programs on bare metal, beside QEMU.

import { timeWholeRun } from "../guests.ts";
import { besideQemu, type Suite } from "../suite.ts";

const FLOAT_WORKLOADS = [
  { name: "nbody", description: "16 bodies under gravity", rounds: 300 },
  { name: "matrix", description: "a product by fused multiply-add", rounds: 300 },
] as const;

export const float: Suite = {
  name: "float",
  title: "Floating point, start-up included",
  repeat: 3,
  ratio: "speed",
  hasMean: true,
  rows: (context) =>
    FLOAT_WORKLOADS.map(({ name, description, rounds }) => ({
      name,
      description,
      unit: "s",
      cases: besideQemu(context, (emulator) => timeWholeRun(emulator, name, context.size(rounds))),
    })),
};
