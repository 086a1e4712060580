// Carries out the main thread's commands on the translator's thread, while no hart runs.

import { generateHooks, generateInterpreter } from "../codegen/modules.ts";
import { hookSource, probesGuestCode } from "../codegen/probes.ts";
import type { Program } from "../idef/program.ts";
import { SLOT } from "../memory/codes.ts";
import { PAGE_SIZE } from "../memory/layout.ts";
import type { SharedMemory } from "../memory/shared.ts";
import type { AddressRange, TranslatorCommand } from "./protocol.ts";
import type { Translator } from "./translator.ts";

type HookText = Pick<TranslatorCommand & { kind: "setHooks" }, "declarations" | "bodies">;

/** A command that throws a `DefinitionError` has changed nothing. */
export function commandServer(
  translator: Translator,
  shared: SharedMemory,
  post: (module: WebAssembly.Module) => void,
): (command: TranslatorCommand) => void {
  const shape = shared.descriptor;
  let unhooked = translator.program;
  let hooks: HookText = { declarations: "", bodies: {} };
  /** The definitions that the interpreter with probes was last generated from. */
  let probedFrom: Program | undefined;

  function applyHooks(next: HookText): void {
    const program = unhooked.with(hookSource(unhooked, next.declarations, next.bodies));
    const { bytes, probes } = generateHooks(program, shape);
    const needsProbes = Object.keys(next.bodies).some(probesGuestCode);
    if (needsProbes && probedFrom !== unhooked) {
      post(new WebAssembly.Module(generateInterpreter(unhooked, shape, true)));
      probedFrom = unhooked;
    }
    if (probes !== 0) post(new WebAssembly.Module(bytes));
    hooks = next;
    translator.use(program);
    for (const hart of shared.harts) {
      hart.probes = probes;
      hart.interpreterSlot = needsProbes ? SLOT.PROBED_INTERPRETER : SLOT.INTERPRETER;
    }
  }

  function addInstructions(name: string, text: string): void {
    const program = unhooked.with({ name, text });
    post(new WebAssembly.Module(generateInterpreter(program, shape, false)));
    shared.state.decoded.fill(0n);
    unhooked = program;
    applyHooks(hooks);
  }

  function retire(ranges: readonly AddressRange[] | "all"): void {
    translator.store.retireWhere((tb) => {
      const page = tb.pc & -BigInt(PAGE_SIZE);
      return (
        ranges === "all" ||
        ranges.some(([start, end]) => start < page + BigInt(tb.end) && page + BigInt(tb.start) < end)
      );
    });
  }

  return (command) => {
    if (command.kind === "countHits") translator.countsHits = true;
    if (command.kind === "setHooks") applyHooks(command);
    if (command.kind === "addInstructions") addInstructions(command.name, command.text);
    retire(command.kind === "setHooks" ? command.outdates : "all");
  };
}
