// Runs the scripts in sandbox/ under `hartscope run`. Each takes one JSON argument and prints one JSON line.

import { rmSync } from "node:fs";
import { join } from "node:path";
import { scratchPath } from "./context.ts";
import { type Emulator, ROOT } from "./emulators.ts";
import type { Guest } from "./guests.ts";
import { withSession } from "./session.ts";

const sandboxScript = (name: string): string => join(ROOT, "scripts/bench/sandbox", `${name}.js`);

export interface ScriptRun {
  readonly script: string;
  readonly guest: Guest;
  readonly flags?: readonly string[];
  readonly input: object;
  /** The script then keeps running after its line, while this looks at the process. */
  readonly wantsPeak?: boolean;
}

export async function runInSandbox<T>(
  emulator: Emulator,
  { script, guest, flags = [], input, wantsPeak }: ScriptRun,
): Promise<T & { readonly peakMebibytes: number }> {
  const disk = scratchPath("disk.img");
  const argument = JSON.stringify({ ...input, prompt: guest.prompt.source, lingers: wantsPeak });
  try {
    const args = ["run", sandboxScript(script), ...guest.flags(disk), ...flags, "--", argument];
    return await withSession(emulator, args, async (session) => {
      const result = JSON.parse(await session.expect(/\n/));
      if (!wantsPeak) await session.finished();
      return { ...result, peakMebibytes: wantsPeak ? session.peakResidentMebibytes() : Number.NaN };
    });
  } finally {
    rmSync(disk, { force: true });
  }
}
