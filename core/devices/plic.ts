// The platform-level interrupt controller. Each hart has two contexts, for M mode and then S mode.
//
// As in QEMU, a source is pending from when its device asserts it until it is claimed or withdrawn;
// completing it does not make it pending again. Kernels such as xv6 never silence the UART, and rely on that.

import { MAX_HARTS } from "../limits.ts";
import { array, guest, struct, u8, u32 } from "../memory/struct.ts";
import { LINE } from "../riscv/registers.ts";
import { type Device, defineDevice } from "./device.ts";

export const PLIC_SOURCES = 96;
const WORDS = PLIC_SOURCES / 32;
const MAX_CONTEXTS = 2 * MAX_HARTS;
const PRIORITY_MASK = 7;

const PENDING = 0x1000;
const ENABLE = 0x2000;
const ENABLE_STRIDE = 0x80;
const CONTEXT = 0x20_0000;
const CONTEXT_STRIDE = 0x1000;
const THRESHOLD = 0;
const CLAIM = 4;

const State = struct("Plic", {
  priority: guest(array(u8, PLIC_SOURCES)),
  pending: guest(array(u32, WORDS)),
  claimed: guest(array(u32, WORDS)),
  enabled: guest(array(u32, MAX_CONTEXTS * WORDS)),
  threshold: guest(array(u8, MAX_CONTEXTS)),
});

function setBit(words: Uint32Array, bit: number, level: boolean): void {
  if (level) words[bit >> 5] |= 1 << bit;
  else words[bit >> 5] &= ~(1 << bit);
}

export default defineDevice({
  module: import.meta.url,
  state: State,
  create({ state: { priority, pending, claimed, enabled, threshold }, shared }): Device {
    const contexts = 2 * shared.harts.length;

    /** The source that a context would claim, or 0. */
    function mostUrgent(context: number): number {
      let [best, bestPriority] = [0, threshold[context]];
      for (let word = 0; word < WORDS; word++) {
        for (let ready = pending[word] & ~claimed[word] & enabled[context * WORDS + word]; ready; ready &= ready - 1) {
          const source = word * 32 + 31 - Math.clz32(ready & -ready);
          if (priority[source] > bestPriority) [best, bestPriority] = [source, priority[source]];
        }
      }
      return best;
    }

    function updateLines(): void {
      for (let context = 0; context < contexts; context++) {
        shared.setLines(
          context >> 1,
          context & 1 ? LINE.SUPERVISOR_EXTERNAL : LINE.MACHINE_EXTERNAL,
          mostUrgent(context) !== 0,
        );
      }
    }

    function claim(context: number): number {
      const source = mostUrgent(context);
      if (source === 0) return 0;
      setBit(pending, source, false);
      setBit(claimed, source, true);
      updateLines();
      return source;
    }

    function enableIndex(offset: number): number {
      const context = Math.floor((offset - ENABLE) / ENABLE_STRIDE);
      const word = (offset % ENABLE_STRIDE) >> 2;
      return context < contexts && word < WORDS ? context * WORDS + word : -1;
    }

    const contextAt = (offset: number): number => Math.floor((offset - CONTEXT) / CONTEXT_STRIDE);

    return {
      read(offset) {
        if (offset < PENDING) return priority[offset >> 2] ?? 0;
        if (offset < ENABLE) return pending[(offset - PENDING) >> 2] ?? 0;
        if (offset < CONTEXT) return enabled[enableIndex(offset)] ?? 0;
        const context = contextAt(offset);
        if (context >= contexts) return 0;
        if (offset % CONTEXT_STRIDE === THRESHOLD) return threshold[context];
        return offset % CONTEXT_STRIDE === CLAIM ? claim(context) : 0;
      },
      // A typed array ignores a write outside it, as the device does.
      write(offset, _bytes, value) {
        if (offset >= CONTEXT) {
          if (contextAt(offset) >= contexts) return;
          if (offset % CONTEXT_STRIDE === THRESHOLD) threshold[contextAt(offset)] = value & PRIORITY_MASK;
          if (offset % CONTEXT_STRIDE === CLAIM && value < PLIC_SOURCES) setBit(claimed, value, false);
        } else if (offset >= ENABLE) enabled[enableIndex(offset)] = value;
        else if (offset >= 4 && offset < PENDING) priority[offset >> 2] = value & PRIORITY_MASK;
        updateLines();
      },
      setSource(source, level) {
        if (((pending[source >> 5] >>> source) & 1) === Number(level)) return;
        setBit(pending, source, level);
        updateLines();
      },
    };
  },
});
