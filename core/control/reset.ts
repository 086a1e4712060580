// Puts the guest in the state in which it starts.

import type { BoardShape } from "../board/service.ts";
import type { Bus } from "../devices/bus.ts";
import { Hart } from "../memory/layout.ts";
import { timelineOf } from "../scheduler/timeline.ts";
import type { Inspector } from "./inspector.ts";

/** The harts must be held. RAM outside the board's images is kept. */
export function resetGuest({ gate, shared, runtime, memory }: Inspector, board: BoardShape, bus: Bus): void {
  for (const { address, data, size } of board.segments) {
    memory.write(address, data);
    memory.write(address + BigInt(data.length), new Uint8Array(size - data.length));
  }
  for (const hart of shared.harts) {
    shared.views.clearGuestState(Hart, hart.address);
    hart.stopCode = 0;
    runtime.resetHart(hart.address, board.resetPc);
  }
  bus.reset();
  // A device may have set a hart up, as firmware would.
  for (const hart of shared.harts) runtime.refreshHart(hart.address);
  gate.clock.set(0);
  Object.assign(timelineOf(shared), { turns: 0, turnLeft: 0, isMidStep: 0, isIdle: 0, isChanged: 1 });
}
