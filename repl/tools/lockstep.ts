// `--lockstep`: runs both tiers side by side, and reports where they first differ.

import { buffer } from "node:stream/consumers";
import type { MachineOptions } from "../../core/index.ts";
import { STATUS } from "../status.ts";
import { print } from "./text-files.ts";
import { tools } from "./toolkit.ts";

const MAX_DETAILS = 12;

/** Standard input, unless it is a terminal, is read to its end and typed at both guests. */
export async function lockstepCommand(options: MachineOptions, signal: AbortSignal): Promise<number> {
  signal.addEventListener("abort", () => process.stdin.destroy());
  const input = process.stdin.isTTY ? undefined : await buffer(process.stdin).catch(() => undefined);
  const { agreed, ending, difference } = await tools.checkLockstep(options, { input, signal });
  if (!difference) {
    const why = ending === "poweroff" ? "the guest powered off" : ending === "idle" ? "the guest is idle" : "stopped";
    print(`the tiers agree on ${agreed} instructions; ${why}`);
    return STATUS.OK;
  }
  const { instruction, details } = difference;
  print(
    instruction
      ? `the tiers differ at instruction ${instruction.number} of hart ${instruction.hart}\n  ${instruction.text}`
      : `the tiers differ some time after instruction ${agreed}, but not while each instruction is traced`,
  );
  for (const detail of details.slice(0, MAX_DETAILS)) print(`  ${detail}`);
  if (details.length > MAX_DETAILS) print(`  and ${details.length - MAX_DETAILS} more`);
  return STATUS.FAILED;
}
