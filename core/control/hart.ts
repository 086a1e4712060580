// A hart as scripts and debuggers see it. Reading while it runs gives a recent value; a change waits
// for the end of its slice.

import type { RuntimeExports } from "../codegen/runtime.ts";
import { hex } from "../describe.ts";
import { PAGE_SIZE } from "../memory/layout.ts";
import type { PhysicalMemory } from "../memory/physical.ts";
import type { HartState } from "../memory/shared.ts";
import { CSRS } from "../riscv/csrs.ts";
import { PRIVILEGES, type Privilege } from "../riscv/registers.ts";
import type { Gate } from "../scheduler/gate.ts";

class UnmappedError extends RangeError {
  override readonly name = "UnmappedError";
}

const FLOAT_DIRTY = 3;

const unsigned = (value: bigint): bigint => BigInt.asUintN(64, value);

export class HartView {
  readonly id: number;
  readonly state: HartState;
  private readonly runtime: RuntimeExports;
  private readonly memory: PhysicalMemory;
  private readonly gate: Gate;

  constructor(id: number, state: HartState, runtime: RuntimeExports, memory: PhysicalMemory, gate: Gate) {
    this.id = id;
    this.state = state;
    this.runtime = runtime;
    this.memory = memory;
    this.gate = gate;
  }

  /** Runs `work` between the hart's slices. Hooks are for what the guest does, so they do not fire. */
  private exclusively<T>(work: (env: number) => T): T {
    const { state } = this;
    const quietly = (): T => {
      const { probes } = state;
      state.probes = 0;
      try {
        return work(state.address);
      } finally {
        state.probes = probes;
        this.gate.noteChange();
      }
    };
    return state.isHeld ? quietly() : this.gate.holding(quietly);
  }

  get pc(): bigint {
    return this.state.pc;
  }

  set pc(address: bigint) {
    this.exclusively(() => {
      this.state.pc = address & ~1n;
      this.state.isWaiting = 0;
    });
  }

  get priv(): Privilege {
    return this.state.priv === PRIVILEGES.M ? "M" : this.state.priv === PRIVILEGES.S ? "S" : "U";
  }

  set priv(priv: Privilege) {
    this.exclusively((env) => this.runtime.setPrivilege(env, PRIVILEGES[priv]));
  }

  /** Instructions retired since reset, whatever the guest has written to its counters. */
  get instret(): bigint {
    return this.state.retired;
  }

  register(index: number): bigint {
    return this.state.x[index];
  }

  setRegister(index: number, value: bigint): void {
    this.exclusively(() => {
      if (index !== 0) this.state.x[index] = value;
    });
  }

  /** The raw bits. */
  floatRegister(index: number): bigint {
    return this.state.f[index];
  }

  setFloatRegister(index: number, bits: bigint): void {
    this.exclusively(() => {
      this.state.f[index] = bits;
      // Otherwise a kernel would not save the new value when it switches process.
      if (this.state.floatStatus !== 0) this.state.floatStatus = FLOAT_DIRTY;
    });
  }

  private csrNumber(csr: string | number): number {
    const number = typeof csr === "number" ? csr : CSRS.get(csr);
    if (number === undefined) throw new RangeError(`there is no CSR '${csr}'`);
    return number;
  }

  csr(csr: string | number): bigint {
    return unsigned(this.runtime.inspectCsr(this.state.address, this.csrNumber(csr)));
  }

  /** As a write from M mode: bits that cannot be written keep their value. */
  setCsr(csr: string | number, value: bigint): void {
    this.exclusively((env) => this.runtime.alterCsr(env, this.csrNumber(csr), value));
  }

  /** Takes a trap now, as if the instruction at pc had raised it. */
  trap(cause: bigint, tval = 0n): void {
    this.exclusively((env) => this.runtime.enterTrap(env, cause, tval));
  }

  /** Walks the page table for the current privilege, with no permission check and no side effect. */
  translate(address: bigint): bigint | undefined {
    const found = this.runtime.lookUpAddress(this.state.address, address);
    return found < 0n ? undefined : found;
  }

  /** The physical pieces of a virtual range. Throws before any is used if one is missing. */
  private pieces(address: bigint, length: number): { physical: bigint; start: number; end: number }[] {
    const pieces = [];
    for (let start = 0; start < length; ) {
      const virtual = unsigned(address + BigInt(start));
      const end = Math.min(length, start + PAGE_SIZE - Number(virtual % BigInt(PAGE_SIZE)));
      const physical = this.translate(virtual);
      if (physical === undefined) throw new UnmappedError(`${hex(virtual)} is not mapped on hart ${this.id}`);
      if (!this.memory.contains(physical, end - start))
        throw new UnmappedError(`${hex(virtual)} is not in RAM on hart ${this.id}`);
      pieces.push({ physical, start, end });
      start = end;
    }
    return pieces;
  }

  read(address: bigint, length: number): Uint8Array {
    const pieces = this.pieces(address, length);
    const bytes = new Uint8Array(length);
    for (const { physical, start, end } of pieces) bytes.set(this.memory.read(physical, end - start), start);
    return bytes;
  }

  write(address: bigint, bytes: Uint8Array): void {
    for (const { physical, start, end } of this.pieces(address, bytes.length))
      this.memory.write(physical, bytes.subarray(start, end));
  }
}
