// One thread's instance of the runtime: its function table, and the functions that the host calls.

import type { SharedMemory } from "../memory/shared.ts";
import { IMPORT_MODULE } from "./module.ts";

/** The definitions marked `export`. Each takes `env` first; a `bool` is 0 or 1. */
export interface RuntimeExports {
  runSlice(env: number, fuel: number, isExact: number, resumes: number): number;
  updateTimers(env: number): number;
  staysAsleep(env: number): number;
  respectPageFlags(env: number): void;
  flushTlb(env: number): void;
  resetHart(env: number, pc: bigint): void;
  refreshHart(env: number): void;
  inspectCsr(env: number, csr: number): bigint;
  alterCsr(env: number, csr: number, value: bigint): void;
  setPrivilege(env: number, priv: number): void;
  enterTrap(env: number, cause: bigint, tval: bigint): void;
  lookUpAddress(env: number, va: bigint): bigint;
  beginWrite(env: number, offset: number, bytes: number): void;
  endWrite(env: number, offset: number, bytes: number): void;
  raiseEpoch(env: number): number;
  othersHavePassed(env: number, epoch: number): number;
  findInH2(env: number, pc: bigint, offset: number, mode: number): number;
  heatIndex(env: number, pc: bigint, offset: number, mode: number): number;
  claimCode(env: number, tb: number): void;
  publishTb(env: number, tb: number): number;
  retireTb(env: number, tb: number): void;
  takeRetired(env: number): number;
  renewQasids(env: number): void;
  clearJumpCaches(env: number): void;
}

/** The definitions marked `extern`, by name. Each takes `env` first. */
export type HostFunctions = Readonly<Record<string, (env: number, ...args: never[]) => unknown>>;

export interface RuntimeDescriptor {
  readonly module: WebAssembly.Module;
  readonly tableSize: number;
}

export class Runtime {
  readonly exports: RuntimeExports;
  private readonly imports: WebAssembly.Imports;

  /** A thread supplies the host functions that its own calls can reach. */
  constructor(shared: SharedMemory, { module, tableSize }: RuntimeDescriptor, host: HostFunctions) {
    const machine: WebAssembly.ModuleImports = {};
    for (const { name, kind } of WebAssembly.Module.imports(module)) {
      if (kind !== "function") continue;
      machine[name] = () => {
        throw new Error(`this thread has no host function '${name}'`);
      };
    }
    const table = new WebAssembly.Table({ element: "anyfunc", initial: tableSize, maximum: tableSize });
    Object.assign(machine, { nap: () => shared.nap() }, host, { memory: shared.descriptor.memory, table });
    this.imports = { [IMPORT_MODULE]: machine };
    const { exports } = new WebAssembly.Instance(module, this.imports);
    Object.assign(machine, exports);
    this.exports = exports as unknown as RuntimeExports;
  }

  /** Puts a module's functions in their slots of this thread's table. */
  install(module: WebAssembly.Module): void {
    new WebAssembly.Instance(module, this.imports);
  }
}
