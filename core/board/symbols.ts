// Names for guest addresses. Any thread may build this from the same plain list.

import type { ElfSymbol } from "./elf.ts";

/** How far a symbol with no size, such as a label in assembly, is taken to reach. */
const UNSIZED_REACH = 0x1000n;

export class Symbols {
  /** By address; of those at one address, the best name comes last. */
  readonly all: readonly ElfSymbol[];
  private readonly byName = new Map<string, ElfSymbol>();

  /** When a name is defined twice, the first one counts. */
  constructor(symbols: readonly ElfSymbol[]) {
    for (const symbol of symbols) if (!this.byName.has(symbol.name)) this.byName.set(symbol.name, symbol);
    const merit = ({ isFunction, size }: ElfSymbol): number => Number(isFunction) * 2 + Number(size > 0);
    this.all = symbols
      .toReversed()
      .sort((a, b) => (a.address === b.address ? merit(a) - merit(b) : a.address < b.address ? -1 : 1));
  }

  find(name: string): ElfSymbol | undefined {
    return this.byName.get(name);
  }

  /** How many symbols lie at or below an address. */
  private countUpTo(address: bigint): number {
    let [low, high] = [0, this.all.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.all[middle].address <= address) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  /** The addresses that a symbol covers, the end excluded. */
  range({ address, size }: ElfSymbol): [start: bigint, end: bigint] {
    if (size > 0) return [address, address + BigInt(size)];
    const next = this.all[this.countUpTo(address)]?.address ?? address + UNSIZED_REACH;
    return [address, next < address + UNSIZED_REACH ? next : address + UNSIZED_REACH];
  }

  containing(address: bigint): ElfSymbol | undefined {
    const symbol = this.all[this.countUpTo(address) - 1];
    return symbol && address < this.range(symbol)[1] ? symbol : undefined;
  }

  /** Such as `kalloc+0x1c`. */
  describe(address: bigint): string | undefined {
    const symbol = this.containing(address);
    if (!symbol) return undefined;
    return address === symbol.address ? symbol.name : `${symbol.name}+0x${(address - symbol.address).toString(16)}`;
  }
}
