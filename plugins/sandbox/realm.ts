// A QuickJS with the script API in it, as its host sees it.

import type { Inspector } from "../../core/index.ts";
import { installBasics } from "../api/basics.ts";
import { installHooks } from "../api/hooks.ts";
import { makeHost } from "../api/host.ts";
import { installMachine } from "../api/machine.ts";
import { makeWire, type Wire } from "../api/wire.ts";
import type { Argument, Engine, Handle } from "./engine.ts";
import type { Reply, SandboxSetup } from "./protocol.ts";

interface RealmHost {
  call(name: string, args: unknown[]): Omit<Reply, "id">;
  start(name: string, args: unknown[]): number;
  tick(): number;
}

const PRELUDE = `"use strict"; (natives, facts) => {
  const host = (${makeHost})(natives, (${makeWire})(natives));
  for (const install of [${installBasics}, ${installMachine}, ${installHooks}]) install(host, JSON.parse(facts));
  host.entries.extend = (extension) => extension(host);
  return host.entries;
}`;

export class Realm {
  readonly wire: Wire;
  private readonly engine: Engine;
  private readonly entries: Handle;
  private readonly known = new Map<string, Handle>();

  constructor(engine: Engine, setup: SandboxSetup, { harts }: Inspector, host: RealmHost) {
    const { context } = engine;
    const crossing = new Map<number, ArrayBuffer>();
    let lastIndex = 0;
    const put = (bytes: ArrayBuffer): number => {
      crossing.set(++lastIndex, bytes);
      return lastIndex;
    };
    const take = (index: number): ArrayBuffer => {
      const bytes = crossing.get(index) ?? new ArrayBuffer(0);
      crossing.delete(index);
      return bytes;
    };
    const wire = makeWire({ put, take });
    const text = (handle: Handle): string => context.getString(handle);
    const number = (handle: Handle): number => context.getNumber(handle);
    const list = (handle: Handle): unknown[] => wire.decode(text(handle)) as unknown[];
    const natives = engine.newFunctions({
      put: (bytes) => put(engine.bytesOf(bytes)),
      take: (index) => take(number(index)),
      call: (name, args) => wire.encode(host.call(text(name), list(args))),
      start: (name, args) => host.start(text(name), list(args)),
      register: (hart, index) => String(harts[number(hart)].register(number(index))),
      setRegister: (hart, index, value) => void harts[number(hart)].setRegister(number(index), BigInt(text(value))),
      tick: () => host.tick(),
    });
    this.engine = engine;
    this.wire = wire;
    this.entries = engine.call(engine.evaluate(PRELUDE, "hartscope", "global"), natives, JSON.stringify(setup.facts));
    for (const prelude of setup.preludes)
      this.enter("extend", engine.evaluate(`(host) => {${prelude}\n}`, "hartscope", "global"));
  }

  /** Calls one of the API's entries. */
  enter(name: string, ...args: Argument[]): void {
    const entry = this.known.get(name) ?? this.engine.context.getProp(this.entries, name);
    this.known.set(name, entry);
    this.engine.call(entry, ...args).dispose();
  }
}
