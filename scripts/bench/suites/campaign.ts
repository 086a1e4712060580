// Fault experiments a second on one core, in the example campaign on the demo guest's PIN check.

import { join } from "node:path";
import { scratchPath } from "../context.ts";
import { ROOT } from "../emulators.ts";
import { withSession } from "../session.ts";
import { onRuntimes, requireOutput, type Suite } from "../suite.ts";

const RATE = /experiments in .* \((\d+) a second\)/;

export const campaign: Suite = {
  name: "campaign",
  title: "Fault experiments a second with --jobs 1, as the campaign reports them",
  repeat: 3,
  rows(context) {
    const name = context.isQuick ? "pin-skips" : "pin-flips";
    const script = join(ROOT, "scripts/campaigns", `${name}.ts`);
    const cases = onRuntimes(context, (emulator) =>
      withSession(emulator, ["campaign", script, "--jobs", "1", "--out", scratchPath("campaign")], async (session) => {
        await session.finished();
        const summary = await session.expect(/^.*$/s);
        requireOutput(summary, RATE);
        requireOutput(summary, "bypass");
        return { value: Number(RATE.exec(summary)?.[1]) };
      }),
    );
    return [{ name, unit: "/s", cases }];
  },
};
