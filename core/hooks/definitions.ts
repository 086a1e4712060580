// The definition text that hooks share, and the joining of all attached hooks into one body for each probe.

import { CLIENT_STOP, HART_HOOKS_START, HartHooks, Ring } from "./layout.ts";

export interface HookText {
  /** By probe (see probes.idef): the statements to run there. */
  readonly bodies: Readonly<Record<string, string>>;
  /**
   * It may call `stopHart(code)`, guarded by `!isRepeat(STAGE_…)`. Such hooks all run before the hart stops, and
   * those that only observe run after it goes on, so that none misses an event or sees one twice.
   */
  readonly mayStop?: boolean;
  /** It also fires while the past is run again, on the way back to an earlier point. */
  readonly seesReruns?: boolean;
}

const STAGE_OF_PROBE: Readonly<Record<string, string>> = {
  beforeInstruction: "STAGE_INSTRUCTION",
  beforeAccess: "STAGE_ACCESS",
  onJump: "STAGE_JUMP",
};

export const isFirstTimeAt = (probe: string): string => `!isRepeat(${STAGE_OF_PROBE[probe]})`;

export const DECLARATIONS = `
#define U32_AT(address) ((Cell) (address)).u32
#define U64_AT(address) ((Cell) (address)).u64
#define HART_ID (HART_COUNT == 1 ? 0 : hart.id)
#define OWN_STATE(offset) U32_AT(${HART_HOOKS_START} + HART_ID * ${HartHooks.size} + offset)
#define STOP_WANTED OWN_STATE(${HartHooks.at.wanted})
#define STOP_STAGE OWN_STATE(${HartHooks.at.stage})
#define stopHart(code) stopWith = (code)
#define stopForClients() { if (!stopWith) stopWith = ${CLIENT_STOP}; }

// The points of an instruction at which it can be stopped, in order.
const STAGE_INSTRUCTION = 1, STAGE_ACCESS = 2, STAGE_JUMP = 3;

// Whether this instruction has passed that point before: it was stopped, or a TB left its access to the interpreter.
inline bool isRepeat(uint32_t stage) {
  return hart.isResuming && stage <= (hart.isResuming == EXIT_RETRY ? STAGE_ACCESS : STOP_STAGE);
}

inline void stopAtStage(uint32_t code, uint32_t stage) {
  STOP_STAGE = stage;
  hart.stopCode = code;
  hart.exit = EXIT_STOP;
  unwind();
}

// Gives where to write a record. With no room left, that is the place past the ring's end that nothing reads.
inline uint32_t reserveRecord(uint32_t ring, uint32_t data, uint32_t capacity, uint32_t bytes, uint32_t waste) {
  uint32_t head = U32_AT(ring + ${Ring.at.head});
  if (unlikely(U32_AT(ring + ${Ring.at.limit}) - head < bytes)) {
    U32_AT(ring + ${Ring.at.lost}) += 1;
    return data + waste;
  }
  U32_AT(ring + ${Ring.at.head}) = head + bytes;
  return data + (head & (capacity - 1));
}

inline uint64_t addressSpace() { return hart.satp >> 60 ? (hart.satp & 0xfffffffffff) << PAGE_SHIFT : 0; }
inline bool isTrapReturn(uint32_t word) { return word == 0x10200073 || word == 0x30200073; }
inline bool isCsrAccess(uint32_t word) { return (word & 0x7f) == 0x73 && word & 0x3000; }

// The register that an instruction writes, numbered as for registerValue, or 0.
inline uint32_t destinationOf(uint32_t word) {
  uint32_t rd = (word >> 7) & 31;
  uint32_t group = (word & 3) << 3 | ((word >> 13) & 7);
  if ((word & 3) != 3) {
    if (group <= 3) return (group == 1 ? 40 : 8) + ((word >> 2) & 7);
    if (group == 12) return 8 + (rd & 7);
    if (group == 17) return 32 + rd;
    if (group == 20) return word & 0x7c ? rd : (word & 0x1000 && rd ? 1 : 0);
    return (group >= 8 && group <= 11) || (group >= 16 && group <= 19) ? rd : 0;
  }
  uint32_t opcode = word & 0x7f;
  if (opcode == 0x23 || opcode == 0x27 || opcode == 0x63 || opcode == 0x0f) return 0;
  if (opcode == 0x07 || (opcode & 0x73) == 0x43) return 32 + rd;
  bool givesInteger = word >> 27 == 0x14 || word >> 27 == 0x18 || word >> 27 == 0x1c;
  return opcode == 0x53 && !givesInteger ? 32 + rd : rd;
}
`;

export function joinBodies(hooks: readonly HookText[]): Record<string, string> {
  const probes = new Set(hooks.flatMap(({ bodies }) => Object.keys(bodies)));
  const joined = (probe: string, mayStop: boolean): string =>
    hooks
      .filter((hook) => probe in hook.bodies && (hook.mayStop ?? false) === mayStop)
      .map(({ bodies, seesReruns }) => `${seesReruns ? "" : "if (!isRerunning()) "}{ ${bodies[probe]} }\n`)
      .join("");
  const bodyOf = (probe: string): string => {
    const [stops, stage] = [joined(probe, true), STAGE_OF_PROBE[probe]];
    const stopping = `uint32_t stopWith = 0;\n${stops}if (unlikely(stopWith)) stopAtStage(stopWith, ${stage});\n`;
    return (stops && stage ? stopping : stops) + joined(probe, false);
  };
  return Object.fromEntries([...probes].map((probe) => [probe, bodyOf(probe)]));
}
