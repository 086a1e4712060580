// Guest memory as GDB sees it: RAM and the boot ROM. Device registers are left alone, since reading one may change it.

import type { Controller, HartView } from "../../core/index.ts";

const PAGE_BYTES = 4096n;

function readPhysical({ memory, board }: Controller, address: bigint, length: number): Uint8Array | undefined {
  if (memory.contains(address, length)) return memory.read(address, length);
  const rom = board.devices.find(({ name }) => name === "rom");
  if (!rom || address < rom.base || address + BigInt(length) > rom.base + rom.size) return undefined;
  const { content } = rom.settings as { content: Uint8Array };
  return Uint8Array.from({ length }, (_, index) => content[Number(address) - rom.base + index] ?? 0);
}

/** With no hart, the address is physical. Gives the bytes up to the first page that cannot be read. */
export function readMemory(machine: Controller, hart: HartView | undefined, start: bigint, length: number): Uint8Array {
  const pieces: Uint8Array[] = [];
  for (let done = 0; done < length; ) {
    const address = BigInt.asUintN(64, start + BigInt(done));
    const count = Math.min(length - done, Number(PAGE_BYTES - (address % PAGE_BYTES)));
    const physical = hart ? hart.translate(address) : address;
    const piece = physical === undefined ? undefined : readPhysical(machine, physical, count);
    if (!piece) break;
    pieces.push(piece);
    done += count;
  }
  return Buffer.concat(pieces);
}
