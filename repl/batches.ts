// The commands that open machines of their own: a campaign, and the lockstep check. Each gives the exit status.

import * as Effect from "effect/Effect";
import type { Controller } from "../core/index.ts";
import { endOnSignal } from "./ending.ts";
import { loadTools, machineOptions } from "./machines.ts";
import type { CommandLine } from "./options/command-line.ts";
import { awaited } from "./tasks.ts";

export const runCampaign = Effect.fnUntraced(function* (line: CommandLine, ending: AbortController) {
  const { operands, scriptArgs, sandbox } = line;
  const { signal } = ending;
  const machine = yield* machineOptions(line);
  const leaveCtrlC = endOnSignal(ending, "SIGINT");
  const openPrompt = async (opened: Controller): Promise<number> => {
    const { runPrompt } = await import("./prompt/index.ts");
    leaveCtrlC();
    return runPrompt(opened, { start: "paused", signal, sandbox });
  };
  const { campaignCommand } = yield* Effect.promise(() => import("./campaign/index.ts"));
  return yield* awaited(() =>
    campaignCommand({
      ...line.campaign,
      operands,
      machine,
      sandbox: { ...sandbox, args: scriptArgs },
      signal,
      openPrompt,
    }),
  );
});

export const runLockstep = Effect.fnUntraced(function* (line: CommandLine, ending: AbortController) {
  const options = yield* machineOptions(line);
  const { lockstepCommand } = yield* loadTools;
  endOnSignal(ending, "SIGINT");
  return yield* awaited(() => lockstepCommand(options, ending.signal));
});
