// Shows addresses with their symbols and source lines, and the code at them.

import { type Controller, type Debugger, hex } from "../../../core/index.ts";
import { bold, dim, type Line, styled, table } from "../../text.ts";

const NEXT_INSTRUCTIONS = 3;
const PATH_PARTS = 3;

export class Places {
  private readonly machine: Controller;
  private readonly debug: Debugger;

  constructor(machine: Controller, debug: Debugger) {
    this.machine = machine;
    this.debug = debug;
  }

  /** Such as `<kalloc+0x1c>`, or nothing. */
  symbol(address: bigint): Line {
    const name = this.machine.symbols.describe(address);
    return name === undefined ? "" : styled("symbol", `<${name}>`);
  }

  address(address: bigint): Line {
    const symbol = this.symbol(address);
    return [styled("number", hex(address)), symbol && " ", symbol];
  }

  /** Such as `kernel/vm.c:12`, or nothing. */
  source(address: bigint): string {
    const found = this.debug.lineAt(address);
    return found ? `${found.file.split("/").slice(-PATH_PARTS).join("/")}:${found.line}` : "";
  }

  /** The address, its symbol and its source line. */
  place(address: bigint): Line {
    const source = this.source(address);
    return [this.address(address), source && " ", dim(source)];
  }

  /** The addresses of `count` instructions in a row. The last may be one that cannot be read. */
  following(hart: number, start: bigint, count: number, end?: bigint): bigint[] {
    const addresses: bigint[] = [];
    for (let address = start; addresses.length < count && (end === undefined || address < end); ) {
      addresses.push(address);
      const instruction = this.debug.instructionAt(hart, address);
      if (!instruction) break;
      address += BigInt(instruction.bytes);
    }
    return addresses;
  }

  private instruction(hart: number, address: bigint): Line {
    const instruction = this.debug.instructionAt(hart, address);
    if (!instruction) return dim("(not in RAM, or not mapped)");
    if (instruction.text === undefined) return dim(`(${hex(instruction.word)} is no instruction)`);
    // A direct jump or branch ends in its target.
    const target = /^(?:c\.)?(?:b|j)\S* .*?(0x[\da-f]+)$/.exec(instruction.text)?.[1];
    const symbol = target ? this.symbol(BigInt(target)) : "";
    return [instruction.text, symbol && " ", symbol];
  }

  /** One row an instruction, with its source line where that changes. `knownSource` has been shown already. */
  code(hart: number, addresses: readonly bigint[], knownSource = ""): Line[] {
    const { pc } = this.machine.harts[hart];
    let previous = knownSource;
    const rows = addresses.map((address): Line[] => {
      const source = this.source(address).replace(/.*\//, "");
      const news = source === previous ? "" : source;
      previous = source;
      const mark = address === pc ? bold("=> ") : "   ";
      return [[mark, this.address(address)], this.instruction(hart, address), dim(news)];
    });
    return table(rows);
  }

  /** Why and where a hart stands, and what it does next. */
  stop(reason: Line, id: number): Line[] {
    const { pc, priv, state } = this.machine.harts[id];
    const source = this.source(pc);
    const next = this.code(id, this.following(id, pc, NEXT_INSTRUCTIONS), source.replace(/.*\//, ""));
    const where = `hart ${id} in ${priv} mode${state.isWaiting ? ", asleep in wfi" : ""}${source && ` at ${source}`}`;
    return [[reason, `: ${where}`], ...next];
  }
}
