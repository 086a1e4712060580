// Decides when the prompt pauses a guest that traps for ever.

import { type Controller, explainTrapLoop, findTrapLoop } from "../../core/index.ts";

const POLL_MILLISECONDS = 200;

/**
 * Each hart is reported when it falls into a loop. It is reported again only if the guest is run while no other
 * hart is awake, since nothing else would then end the wait. Gives the function that stops watching.
 */
export function watchTraps(machine: Controller, report: (message: string, hart: number) => void): () => void {
  const reported = new Set<number>();
  let counts: number[] = [];
  const timer = setInterval(() => {
    const { harts } = machine;
    const loops = harts.map(findTrapLoop);
    // A hart whose handler the user has mended keeps its count for a while, but the count no longer grows.
    const isTrapping = harts.map(({ id, state }) => loops[id] && machine.isRunning && state.trapsInARow !== counts[id]);
    const isHopeless = harts.every(({ id, state }) => isTrapping[id] || state.isWaiting);
    counts = harts.map(({ state }) => state.trapsInARow);
    for (const { id } of harts) if (!loops[id]) reported.delete(id);
    const loop = loops.find((loop) => loop && isTrapping[loop.hart] && (isHopeless || !reported.has(loop.hart)));
    if (!loop) return;
    reported.add(loop.hart);
    report(explainTrapLoop(machine.inspector, loop), loop.hart);
  }, POLL_MILLISECONDS);
  return () => clearInterval(timer);
}
