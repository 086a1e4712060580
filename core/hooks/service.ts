// The Hooks service: attaches definition text to the probes, and has the code that it touches translated again.

import * as Context from "effect/Context";
import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import { inputError } from "../errors.ts";
import { MAX_HOOK_CLIENTS } from "../limits.ts";
import { Memory } from "../memory/service.ts";
import { Gate } from "../scheduler/gate.ts";
import { Codegen } from "../tb/codegen-service.ts";
import type { AddressRange } from "../tb/protocol.ts";
import { siblingModule } from "../workers.ts";
import { DECLARATIONS, type HookText, joinBodies } from "./definitions.ts";

/** How a hook is shown to users. */
export interface HookLabel {
  /** Such as a plugin's name. */
  readonly owner?: string;
  /** Such as `count` or `intercept`. */
  readonly kind: string;
  readonly event: string;
  readonly where: string;
}

export interface Hook extends HookText {
  /** The only guest code in which it can fire. */
  readonly range?: AddressRange;
  readonly label?: HookLabel;
}

export interface HooksShape {
  /** The URL of the hooks' half for hart threads. */
  readonly threadModule: string;
  /** Takes effect before any hart runs another instruction. Gives the function that detaches it. */
  attach(hook: Hook): Promise<() => Promise<void>>;
  /** A number for `stopHart` that no other hook uses. */
  newStopCode(): number;
  /** The labels of the hooks that are attached. */
  list(): HookLabel[];
  /** A number for a client, which has it until `release`. */
  claimClient(): { readonly client: number; release(): void };
}

const make = Effect.gen(function* () {
  const gate = new Gate((yield* Memory).shared);
  const codegen = yield* Codegen;
  const attached = new Set<Hook>();
  const clients = new Set<number>();
  let lastStopCode = 0;

  /** Changes made in one go are compiled together. */
  let batch: { readonly ranges: (AddressRange | undefined)[]; readonly done: Promise<void> } | undefined;

  function apply({ bodies: changed, range }: Hook): Promise<void> {
    if (Object.keys(changed).length === 0) return Promise.resolve();
    const ranges = batch?.ranges ?? [];
    const compile = async (): Promise<void> => {
      await Promise.resolve();
      batch = undefined;
      const outdates = ranges.every((each) => each !== undefined) ? ranges : "all";
      const bodies = joinBodies([...attached]);
      await codegen.command({ kind: "setHooks", declarations: DECLARATIONS, bodies, outdates });
    };
    ranges.push(range);
    batch ??= { ranges, done: gate.holdingAsync(compile) };
    return batch.done;
  }

  async function attach(hook: Hook): Promise<() => Promise<void>> {
    attached.add(hook);
    await apply(hook).catch((error: unknown) => {
      attached.delete(hook);
      throw error;
    });
    return async () => {
      if (attached.delete(hook)) await apply(hook);
    };
  }

  function claimClient(): ReturnType<HooksShape["claimClient"]> {
    let client = 0;
    while (clients.has(client)) client++;
    if (client === MAX_HOOK_CLIENTS)
      throw inputError(`at most ${MAX_HOOK_CLIENTS} scripts and plugins can run at once`);
    clients.add(client);
    return { client, release: () => void clients.delete(client) };
  }

  return {
    threadModule: siblingModule("thread", import.meta.url).href,
    attach,
    newStopCode: () => ++lastStopCode,
    list: () => [...attached].flatMap(({ label }) => label ?? []),
    claimClient,
  };
});

export class Hooks extends Context.Service<Hooks, HooksShape>()("hartscope/Hooks") {
  static readonly layer: Layer.Layer<Hooks, never, Memory | Codegen> = Layer.effect(Hooks, make);
}
