// Finds the callers of the code that a hart is in. Where the function's start is known, its prologue
// says where the frame is, with or without a frame pointer; elsewhere frame pointers are followed, and
// failing that the start is searched for. A return address counts only if a call stands before it.

import type { HartView } from "../control/hart.ts";
import type { Inspector } from "../control/inspector.ts";
import { frameAfter } from "./prologue.ts";
import { FP, farCallOffset, RA, SP, stackEffect, wordAt } from "./stack-effect.ts";

export interface Frame {
  /** In a caller, the return address. */
  readonly pc: bigint;
  readonly sp: bigint;
  /** A trap left this frame, so `pc` is the instruction that it came at. */
  readonly isInterrupted?: boolean;
}

interface Registers extends Frame {
  readonly fp: bigint;
  /** Known only in the innermost frame, and in one that a trap interrupted. */
  readonly ra?: bigint;
}

const MAX_FUNCTION_BYTES = 1n << 16n;
const MAX_SEARCH_BYTES = 2048n;
const PROLOGUE_BYTES = 14n;
const MAX_FRAME_BYTES = 1n << 20n;
const [STATUS_SPP_SHIFT, STATUS_MPP_SHIFT] = [8n, 11n];

/** Gives nothing where the hart sees no RAM. */
export function tryRead(hart: HartView, address: bigint, length: number): Uint8Array | undefined {
  if (address < 0n || hart.translate(address) === undefined) return undefined;
  try {
    return hart.read(address, length);
  } catch (error) {
    if (error instanceof RangeError) return undefined;
    throw error;
  }
}

function pointerAt(hart: HartView, address: bigint): bigint | undefined {
  const bytes = tryRead(hart, address, 8);
  return bytes && new DataView(bytes.buffer).getBigUint64(0, true);
}

function instructionAt(hart: HartView, address: bigint, length: number): number {
  const bytes = tryRead(hart, address, length);
  return bytes ? wordAt(bytes, 0) : 0;
}

const isCall = (word: number): boolean => stackEffect(word).kind === "call";

function followsCall(hart: HartView, address: bigint): boolean {
  const word = instructionAt(hart, address - 4n, 4);
  if ((word & 3) === 3 && isCall(word)) return true;
  const half = instructionAt(hart, address - 2n, 2);
  return (half & 3) !== 3 && isCall(half);
}

/** The opcode bits that `jal` and `jalr` share. */
const JUMP = { MASK: 0x73, MATCH: 0x63 } as const;

const callLength = (hart: HartView, returnAddress: bigint): number =>
  (instructionAt(hart, returnAddress - 4n, 4) & JUMP.MASK) === JUMP.MATCH ? 4 : 2;

/** The caller's registers, if `frame` is in a function that begins at `start`. `pc` is what `ra` held on entry. */
function byPrologue(hart: HartView, frame: Registers, start: bigint | undefined): Registers | undefined {
  if (start === undefined || frame.pc - start > MAX_FUNCTION_BYTES) return undefined;
  // A caller is read up to its call and no further: what follows a call that never returns is other code.
  const callBytes = frame.ra === undefined ? callLength(hart, frame.pc) : 0;
  const code = tryRead(hart, start, Math.max(0, Number(frame.pc - start) - callBytes));
  if (!code) return undefined;
  const shape = frameAfter(code);
  const [base, offset] = shape.fp === undefined ? [frame.sp, shape.sp] : [frame.fp, shape.fp];
  if (offset === undefined) return undefined;
  const sp = base - BigInt(offset);
  const liveRa = shape.hasChangedRa ? undefined : frame.ra;
  const pc = shape.savedRa === undefined ? liveRa : pointerAt(hart, sp + BigInt(shape.savedRa));
  const fp = shape.savedFp === undefined ? frame.fp : pointerAt(hart, sp + BigInt(shape.savedFp));
  return pc === undefined || fp === undefined ? undefined : { pc, sp, fp };
}

function byFramePointer(hart: HartView, { sp, fp, ra }: Registers): Registers | undefined {
  if (fp <= sp || fp % 8n !== 0n) return undefined;
  const [upper, lower] = [pointerAt(hart, fp - 8n), pointerAt(hart, fp - 16n)];
  if (upper === undefined || lower === undefined) return undefined;
  // GCC saves only s0 in a leaf, in the place that `ra` has elsewhere.
  const isLeaf = ra !== undefined && upper > fp && upper - fp < MAX_FRAME_BYTES && !followsCall(hart, upper);
  return isLeaf ? { pc: ra, sp: fp, fp: upper } : { pc: upper, sp: fp, fp: lower };
}

/** While `ra` still holds the return address, the call before it names the function's start. */
function calledAddress(hart: HartView, { pc, ra }: Registers): bigint | undefined {
  if (ra === undefined) return undefined;
  const word = instructionAt(hart, ra - 4n, 4);
  const effect = stackEffect(word);
  const far = farCallOffset(instructionAt(hart, ra - 8n, 4), word);
  const offset = far === undefined ? effect.kind === "call" && effect.offset : far - 4;
  if (typeof offset !== "number") return undefined;
  const target = ra - 4n + BigInt(offset);
  // A call between the target and pc is one that this function made itself.
  return target <= pc && pc - target < MAX_SEARCH_BYTES && !(target < ra && ra <= pc) ? target : undefined;
}

/** The nearest instruction up to pc that makes room on the stack. */
function searchedStart(hart: HartView, { pc, ra }: Registers, reach: bigint): bigint | undefined {
  for (let address = ra === undefined ? pc - 2n : pc; pc - address < reach; address -= 2n) {
    const bytes = tryRead(hart, address, 4);
    if (!bytes) return undefined;
    const effect = stackEffect(wordAt(bytes, 0));
    if (effect.kind === "addImmediate" && effect.rd === SP && effect.rs === SP && effect.value < 0) return address;
  }
  return undefined;
}

const isHandler = (hart: HartView, start: bigint): boolean =>
  hart.priv !== "U" && start !== 0n && start === (hart.csr(hart.priv === "M" ? "mtvec" : "stvec") & ~3n);

/** The code that a trap interrupted, if the handler at `start` has kept the same stack. */
function acrossTrap(hart: HartView, frame: Registers, start: bigint): Registers | undefined {
  const isMachine = hart.priv === "M";
  const status = hart.csr("mstatus");
  const isFromSameMode = isMachine
    ? ((status >> STATUS_MPP_SHIFT) & 3n) === 3n
    : ((status >> STATUS_SPP_SHIFT) & 1n) === 1n;
  const entry = isFromSameMode || frame.pc === start ? byPrologue(hart, frame, start) : undefined;
  return entry && { ...entry, pc: hart.csr(isMachine ? "mepc" : "sepc"), ra: entry.pc, isInterrupted: true };
}

function callerOf(hart: HartView, frame: Registers, start: bigint | undefined): Registers | undefined {
  const checked = (caller: Registers | undefined): Registers | undefined => {
    // Only a function that has called none can share its caller's stack pointer.
    const lowest = frame.ra === undefined ? frame.sp + 1n : frame.sp;
    const isAbove = caller && caller.sp >= lowest && caller.sp - frame.sp < MAX_FRAME_BYTES;
    return isAbove && followsCall(hart, caller.pc) ? caller : undefined;
  };
  // Inside a prologue the frame pointer is still the caller's, and following it would skip a frame.
  const likelyStart = start ?? calledAddress(hart, frame) ?? searchedStart(hart, frame, PROLOGUE_BYTES);
  const known = checked(byPrologue(hart, frame, likelyStart));
  // A pc that is not even mapped is most likely a call through a bad pointer.
  if (frame.ra !== undefined && !tryRead(hart, frame.pc, 2))
    return checked({ pc: frame.ra, sp: frame.sp, fp: frame.fp });
  const found = known ?? checked(byFramePointer(hart, frame));
  if (found || start !== undefined) return found;
  return checked(byPrologue(hart, frame, searchedStart(hart, frame, MAX_SEARCH_BYTES)));
}

/** The innermost frame comes first. It is exact while the hart is stopped, and safe at any time. */
export function backtrace({ harts, symbols }: Inspector, hartId: number, maxFrames = 64): Frame[] {
  const hart = harts[hartId];
  const frames: Frame[] = [];
  let frame: Registers | undefined = {
    pc: hart.pc,
    sp: hart.register(SP),
    fp: hart.register(FP),
    ra: hart.register(RA),
  };
  // The trap CSRs describe one trap only.
  let hasCrossedTrap = false;
  while (frame && frames.length < maxFrames) {
    const { pc, sp, isInterrupted }: Registers = frame;
    frames.push(isInterrupted ? { pc, sp, isInterrupted } : { pc, sp });
    hasCrossedTrap ||= isInterrupted === true;
    const start: bigint | undefined = symbols.containing(frame.ra === undefined ? pc - 1n : pc)?.address;
    // Nothing calls a handler: what `ra` holds there belongs to the code that it interrupted.
    if (!isHandler(hart, start ?? pc)) frame = callerOf(hart, frame, start);
    else frame = hasCrossedTrap ? undefined : acrossTrap(hart, frame, start ?? pc);
  }
  return frames;
}

export default backtrace;
