// Explains the silent hang of a guest that traps for ever: it has no handler, its handler faults, or its
// handler returns to the same fault. Harts count such traps themselves, so looking costs them nothing.

import type { HartView } from "../control/hart.ts";
import type { Inspector } from "../control/inspector.ts";
import { hex } from "../describe.ts";
import { explainCause } from "./causes.ts";

/** Nested traps that end well are only a few deep. */
const ENDLESS_TRAPS = 10_000;
const POLL_MILLISECONDS = 200;
const FETCH_FAULTS = [1n, 12n];

export interface TrapLoop {
  readonly hart: number;
  /** Of the first trap, from which the others follow. */
  readonly cause: bigint;
  readonly pc: bigint;
  readonly value: bigint;
}

export function findTrapLoop({ id, state }: HartView): TrapLoop | undefined {
  if (state.trapsInARow < ENDLESS_TRAPS) return undefined;
  return { hart: id, cause: state.firstTrapCause, pc: state.firstTrapPc, value: state.firstTrapValue };
}

interface LatestTrap extends Omit<TrapLoop, "hart"> {
  readonly handler: bigint;
  readonly vectorName: string;
}

function latestTrap(hart: HartView): LatestTrap {
  // It went to S mode if its cause is delegated and no trap to M mode has followed from it.
  const isDelegated = ((hart.csr("medeleg") >> (hart.csr("scause") & 63n)) & 1n) === 1n;
  const mode = hart.priv !== "M" && isDelegated ? "s" : "m";
  const [cause, pc, value, vector] = ["cause", "epc", "tval", "tvec"].map((name) => hart.csr(mode + name));
  return { cause, pc, value, handler: vector & ~3n, vectorName: `${mode}tvec` };
}

/** Three lines. Symbols are the guest's text, so control characters in them are replaced. */
export function explainTrapLoop({ harts, symbols, gate }: Inspector, { hart: id, cause, pc, value }: TrapLoop): string {
  const hart = harts[id];
  const place = (address: bigint): string => {
    const name = symbols.describe(address)?.replace(/\p{C}/gu, "?");
    return name ? `${hex(address)} <${name}>` : hex(address);
  };
  const latest = gate.holding(() => latestTrap(hart));
  const { handler, vectorName } = latest;
  const sequel = (): string => {
    if (latest.pc === handler && FETCH_FAULTS.includes(latest.cause)) {
      return handler === 0n
        ? `No trap handler is set: ${vectorName} is 0.`
        : `The trap handler cannot be fetched: ${vectorName} is ${place(handler)}.`;
    }
    if (latest.pc === pc && pc !== handler) return `The trap handler, ${place(handler)}, returns to the same fault.`;
    return `The trap handler faults too, at ${place(latest.pc)}: ${explainCause(latest.cause, latest.value)}.`;
  };
  const first = `The first trap came at ${place(pc)}: ${explainCause(cause, value)}.`;
  return `Hart ${id} traps for ever.\n${first}\n${sequel()}`;
}

/** Reports each hart once whenever it falls into such a loop. Gives the function that stops watching. */
export function watchForTrapLoops(
  { inspector }: { readonly inspector: Inspector },
  report: (message: string, loop: TrapLoop) => void,
): () => void {
  const reported = new Set<number>();
  const timer = setInterval(() => {
    for (const hart of inspector.harts) {
      const loop = findTrapLoop(hart);
      if (!loop) reported.delete(hart.id);
      else if (!reported.has(hart.id)) {
        reported.add(hart.id);
        report(explainTrapLoop(inspector, loop), loop);
      }
    }
  }, POLL_MILLISECONDS);
  return () => clearInterval(timer);
}
