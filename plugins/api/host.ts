// Inside the sandbox: calls to the host, and the entries by which the host calls in.

import type { ErrorData, Reply } from "../sandbox/protocol.ts";
import type { ByteStore, Wire } from "./wire.ts";

/** The functions that QuickJS is given. All else goes through `call` and `start`. */
interface Natives extends ByteStore {
  call(name: string, args: string): string;
  /** Gives the number by which `settle` will answer. */
  start(name: string, args: string): number;
  /** An integer register, in decimal. Intercepts use these so much that they have a way of their own. */
  register(hart: number, index: number): string;
  setRegister(hart: number, index: number, value: string): void;
  /** Shows that callbacks are still returning. Gives how many may run before the next tick. */
  tick(): number;
}

export interface Host {
  readonly natives: Natives;
  /** By name, the functions that the host may call. */
  readonly entries: Record<string, (...args: never[]) => unknown>;
  call<Result = void>(name: string, ...args: unknown[]): Result;
  start<Result = void>(name: string, ...args: unknown[]): Promise<Result>;
  /** Reports an error that nothing caught. */
  uncaught(error: unknown): void;
  /** Sees to a promise that the script has let go of: a script waits for it, and fails if it rejects. */
  adopt(promise: unknown): void;
  /** Adds globals, which a script may shadow or replace. */
  define(globals: Record<string, unknown>): void;
}

export function makeHost(natives: Natives, wire: Wire): Host {
  const pending = new Map<number, (reply: Reply) => void>();
  const adopted = new Set<unknown>();
  const exitHandlers: (() => unknown)[] = [];
  const scope = globalThis as Record<string, unknown>;
  // Given up when something goes wrong, so that there is room to report running out of memory.
  const reserve = [new ArrayBuffer(1 << 19)];

  function describe(error: unknown): ErrorData {
    reserve.length = 0;
    if (error instanceof Error) return { name: error.name, message: error.message, stack: error.stack };
    // QuickJS throws null when it has no memory left for an error.
    if (error === null) return { name: "InternalError", message: "out of memory" };
    return { name: "Uncaught", message: host.call<string>("format", error) };
  }

  const fill = (error: Error, { name, message }: ErrorData): Error => Object.assign(error, { name, message });

  const host: Host = {
    natives,
    entries: {},
    call<Result>(name: string, ...args: unknown[]): Result {
      const { value, error } = wire.decode(natives.call(name, wire.encode(args))) as Reply;
      if (error) throw fill(new Error(), error);
      return value as Result;
    },
    start<Result>(name: string, ...args: unknown[]): Promise<Result> {
      // Made now, while the stack still shows the caller.
      const failure = new Error();
      return new Promise((resolve, reject) => {
        pending.set(natives.start(name, wire.encode(args)), ({ value, error }) =>
          error ? reject(fill(failure, error)) : resolve(value as Result),
        );
      });
    },
    uncaught: (error) => host.call("uncaught", describe(error)),
    adopt(promise) {
      if (!(promise instanceof Promise)) return;
      const watched: Promise<unknown> = promise.then(() => {}, host.uncaught).then(() => adopted.delete(watched));
      adopted.add(watched);
    },
    define: (globals) => void Object.assign(scope, globals),
  };

  async function perform(id: number, work: () => unknown): Promise<void> {
    try {
      host.call("succeeded", id, await work());
    } catch (error) {
      host.call("failed", id, describe(error));
    }
  }

  async function allAdopted(): Promise<void> {
    while (adopted.size > 0) await Promise.all(adopted);
  }

  function propertyNames(path: string[]): string[] {
    let value: unknown = scope;
    for (const key of path) value = (value as Record<string, unknown> | undefined)?.[key];
    const names = new Set<string>();
    let level = value === undefined || value === null ? null : Object(value);
    for (; level && level !== Object.prototype; level = Object.getPrototypeOf(level)) {
      const isIndexed = level === value && (Array.isArray(level) || ArrayBuffer.isView(level));
      if (!isIndexed) for (const name of Object.getOwnPropertyNames(level)) names.add(name);
    }
    return [...names].filter((name) => name !== "constructor" && /^(?!__)[A-Za-z_$][\w$]*$/.test(name)).sort();
  }

  Object.assign(host.entries, {
    settle(text: string): void {
      const reply = wire.decode(text) as Reply;
      pending.get(reply.id)?.(reply);
      pending.delete(reply.id);
    },
    abandon(): void {
      pending.clear();
      adopted.clear();
    },
    file: (id: number, module: unknown) =>
      perform(id, async () => {
        await module;
        await allAdopted();
      }),
    line: (id: number, run: () => unknown) =>
      perform(id, async () => {
        const value = await run();
        if (value !== undefined) scope._ = value;
        return value;
      }),
    names: (id: number, path: string) => perform(id, () => propertyNames(wire.decode(path) as string[])),
    finish: (id: number) =>
      perform(id, async () => {
        for (const handler of exitHandlers.splice(0)) await handler();
        await allAdopted();
      }),
  });
  host.define({
    __adopt: host.adopt,
    __value: undefined,
    onExit(handler: () => unknown): void {
      if (typeof handler !== "function") throw new TypeError("onExit takes a function");
      exitHandlers.push(handler);
    },
  });
  return host;
}
