// An oracle for backtraces: steps a hart, and keeps the return addresses of the calls that it sees.

import { backtrace } from "../../core/debug/backtrace.ts";
import { openDebugger } from "../../core/index.ts";
import { PATIENCE } from "./machines.ts";

/** The same machine, as a stripped file would give it. */
export const withoutSymbols = ({ harts }) => ({ harts, symbols: { containing: () => undefined } });

/**
 * From a function's first instruction until it returns, or for `limit` steps. Gives how many steps there were, the
 * deepest nesting, and for each inspector the places at which its backtrace was wrong.
 */
export async function compareWithShadowStack(machine, inspectors, limit) {
  const debug = await openDebugger(machine);
  const [hart] = machine.harts;
  const { priv } = hart;
  const shadow = [hart.register(1)];
  const wrong = inspectors.map(() => []);
  let [steps, deepest] = [0, 0];
  for (; steps < limit && shadow.length > 0 && hart.priv === priv; steps++) {
    const expected = [hart.pc, ...shadow].join();
    inspectors.forEach((inspector, index) => {
      const found = backtrace(inspector, 0, shadow.length + 1).map(({ pc }) => pc);
      if (found.join() !== expected) wrong[index].push(machine.symbols.describe(hart.pc) ?? hart.pc);
    });
    const { address, bytes, text } = debug.instructionAt(0, hart.pc);
    await machine.step(1, PATIENCE);
    const isInterrupted = hart.priv !== priv && hart.csr("scause") >> 63n;
    if (isInterrupted) await machine.runUntil(address, PATIENCE);
    else if (/^(jalr? ra,|c\.jalr)/.test(text)) shadow.unshift(address + BigInt(bytes));
    else if (hart.pc === shadow[0] && /^(c\.jr|jalr|ret)/.test(text)) shadow.shift();
    deepest = Math.max(deepest, shadow.length);
  }
  return { steps, deepest, wrong };
}
