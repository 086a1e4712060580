// The Hooks service: attaches definition text to the probes, and has the code that it touches translated again.

import * as Context from "effect/Context";
import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import { Memory } from "../memory/service.ts";
import { Gate } from "../scheduler/gate.ts";
import { Codegen } from "../tb/codegen-service.ts";
import type { AddressRange } from "../tb/protocol.ts";
import { siblingModule } from "../workers.ts";

export interface Hook {
  /** By probe (see probes.idef): the statements to run there. */
  readonly bodies: Readonly<Record<string, string>>;
  /** Hooks that may stop the hart run before those that only observe, so that no event is seen twice. */
  readonly mayStop?: boolean;
  /** The only guest code in which it can fire. */
  readonly range?: AddressRange;
}

export interface HooksShape {
  /** The URL of the hooks' half for hart threads. */
  readonly threadModule: string;
  /** Takes effect before any hart runs another instruction. Gives the function that detaches it. */
  attach(hook: Hook): Promise<() => Promise<void>>;
  /** A number for `stopHart` that no other hook uses. */
  newStopCode(): number;
}

const make = Effect.gen(function* () {
  const gate = new Gate((yield* Memory).shared);
  const codegen = yield* Codegen;
  const attached = new Set<Hook>();
  let lastStopCode = 0;

  function apply(changed: Hook): Promise<void> {
    const bodies: Record<string, string> = {};
    for (const hook of [...attached].sort((a, b) => Number(b.mayStop ?? false) - Number(a.mayStop ?? false))) {
      for (const [probe, body] of Object.entries(hook.bodies)) bodies[probe] = `${bodies[probe] ?? ""}{ ${body} }\n`;
    }
    const outdates = changed.range ? [changed.range] : "all";
    return gate.holdingAsync(() => codegen.command({ kind: "setHooks", declarations: "", bodies, outdates }));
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
  return { threadModule: siblingModule("thread", import.meta.url).href, attach, newStopCode: () => ++lastStopCode };
});

export class Hooks extends Context.Service<Hooks, HooksShape>()("hartscope/Hooks") {
  static readonly layer: Layer.Layer<Hooks, never, Memory | Codegen> = Layer.effect(Hooks, make);
}
