// Inside the sandbox: `machine`, `serial`, `harts`, `memory` and `symbols`.

import type { ApiFacts } from "../sandbox/protocol.ts";
import type { Host } from "./host.ts";

export function installMachine(host: Host, facts: ApiFacts): void {
  const { call, start, natives } = host;
  const SHOW = Symbol.for("hartscope.show");

  type Accessor = { get(): unknown; set(value: unknown): void };
  /** An object on which a mistyped name is an error, not `undefined`. */
  function registerFile(what: string, names: readonly string[], prefix: string, at: (index: number) => Accessor) {
    const all = prefix ? [...names, ...names.map((_, index) => prefix + index)] : names;
    const refuse = (name: string): never => call("refuseName", what, name, all);
    const unknown = new Proxy(
      {},
      {
        get: (target, name) =>
          typeof name === "symbol" || name in target || name === "then" || name === "toJSON"
            ? Reflect.get(target, name)
            : refuse(name),
        set: (_target, name) => refuse(String(name)),
      },
    );
    const file = Object.create(unknown);
    all.forEach((name, index) => {
      Object.defineProperty(file, name, { ...at(index % names.length), enumerable: index < names.length });
    });
    if (prefix === "x") Object.defineProperty(file, "fp", at(names.indexOf("s0")));
    return file;
  }

  function makeHart(id: number) {
    const through = (name: string, key?: unknown): Accessor => ({
      get: () => call(name, id, key),
      set: (value) => call(`${name}=`, id, key, value),
    });
    const integer = (index: number): Accessor => ({
      get: () => BigInt(natives.register(id, index)),
      set: (value) =>
        natives.setRegister(id, index, String(typeof value === "bigint" ? value : call("toAddress", value))),
    });
    const files: Record<string, unknown> = {};
    const hart = {
      id,
      get regs() {
        files.regs ??= registerFile("register", facts.integerRegisters, "x", integer);
        return files.regs;
      },
      get fregs() {
        files.fregs ??= registerFile("register", facts.floatRegisters, "f", (index) => through("freg", index));
        return files.fregs;
      },
      get csrs() {
        files.csrs ??= registerFile("CSR", facts.csrs, "", (index) => through("csr", facts.csrs[index]));
        return files.csrs;
      },
      get instret() {
        return call("instret", id);
      },
      read: (address: unknown, length: unknown) => call("hart.read", id, address, length),
      readString: (address: unknown, limit: unknown) => call("hart.readString", id, address, limit),
      write: (address: unknown, bytes: unknown) => call("hart.write", id, address, bytes),
      translate: (address: unknown) => call("hart.translate", id, address),
      backtrace: (limit: unknown) => call("hart.backtrace", id, limit),
      [Symbol.toPrimitive]: () => id,
      [SHOW]: () => ({ id, pc: call("pc", id), priv: call("priv", id), instret: call("instret", id) }),
    };
    return Object.seal(Object.defineProperties(hart, { pc: through("pc"), priv: through("priv") }));
  }

  const harts = Object.freeze(Array.from({ length: facts.hartCount }, (_, id) => makeHart(id)));
  const members = (object: string, blocking: string[], awaited: string[] = []): Record<string, unknown> =>
    Object.fromEntries([
      ...blocking.map((name) => [name, (...args: unknown[]) => call(`${object}.${name}`, ...args)]),
      ...awaited.map((name) => [name, (...args: unknown[]) => start(`${object}.${name}`, ...args)]),
    ]);

  // The host keeps a snapshot for as long as the script does.
  const snapshots = new WeakMap<object, number>();
  const dropped = new FinalizationRegistry<number>((id) => call("machine.dropSnapshot", id));
  function keepSnapshot(id: number): object {
    const snapshot = Object.freeze({ snapshot: id });
    snapshots.set(snapshot, id);
    dropped.register(snapshot, id);
    return snapshot;
  }

  const names = new Map<unknown, unknown>();
  const MAX_REMEMBERED_NAMES = 100_000;

  host.define({
    harts,
    machine: {
      ...members(
        "machine",
        ["run", "pause", "reset", "stats", "setSeed"],
        ["step", "exited", "stepBack", "addInstructions"],
      ),
      snapshot: () => start<number>("machine.snapshot").then(keepSnapshot),
      restore: (snapshot: object) => start("machine.restore", snapshots.get(snapshot)),
      runUntil: (address: unknown, options: unknown) =>
        start<number>("machine.runUntil", call("toAddress", address), options).then((id) => harts[id]),
    },
    serial: members("serial", ["send"], ["expect", "command"]),
    memory: members("memory", ["read", "write"]),
    files: members("files", [], ["read", "write", "append"]),
    symbols: {
      ...members("symbols", ["address", "find", "all"]),
      name(address: unknown) {
        if (names.size > MAX_REMEMBERED_NAMES) names.clear();
        if (!names.has(address)) names.set(address, call("symbols.name", address));
        return names.get(address);
      },
    },
    disassemble: (word: unknown, pc: unknown = 0) => call("disassemble", word, call("toAddress", pc)),
    sleep: (milliseconds: unknown) => start("sleep", milliseconds),
  });
}
