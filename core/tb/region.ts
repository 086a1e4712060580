// Finds a region: the instructions that direct jumps reach from one entry within one page, stepping
// over calls. Each is lowered once, and left in pieces that are joined when the whole is known.

import { expandingTarget, jumpRole, lowerWithProbes } from "../codegen/probes.ts";
import type { Decoder } from "../idef/decoder.ts";
import type { LoweringTarget } from "../idef/frame.ts";
import type { Program } from "../idef/program.ts";
import { IrBuilder } from "../ir/builder.ts";
import { i32, i64, type Op, type Value, type Variable } from "../ir/ir.ts";
import { JUMP_ROLE, MODE } from "../memory/codes.ts";
import { Hart, PAGE_SIZE } from "../memory/layout.ts";
import { instructionBytes } from "../riscv/registers.ts";

/** Engines compile very large functions slowly or not at all. */
const MAX_INSTRUCTIONS = 256;
const MAX_OPS = 6000;
const MAX_GUESSES = 12;
const GUESS_REACH = 768;

export interface Exit {
  /** `interpret` leaves the instruction at `address` to the interpreter. */
  readonly kind: "jump" | "call" | "return" | "leave" | "interpret";
  readonly address: Value;
  /** The offset in the page that it leads to, or that a call comes back to, if the region may go on there. */
  readonly offset: number | undefined;
}

export interface Piece {
  readonly ops: readonly Op[];
  readonly exit: Exit;
}

export interface RegionNode {
  readonly offset: number;
  /** 0 for an instruction that is left to the interpreter. */
  readonly bytes: number;
  readonly pieces: readonly Piece[];
}

export interface Region {
  /** The virtual address of its page. */
  readonly page: bigint;
  readonly builder: IrBuilder;
  readonly fuel: Variable;
  /** The entry comes first. */
  readonly nodes: readonly RegionNode[];
}

export interface RegionSource {
  readonly program: Program;
  readonly decoder: Decoder;
  /** The bytes of the page. */
  readonly code: Uint8Array;
  readonly pc: bigint;
  readonly mode: number;
  /** Whether branches or returns have often gone to this offset. The region leaves out the other targets. */
  isWarm?(offset: number): boolean;
  /** How often a jump has gone to this offset, from which the targets of a jump table are guessed. */
  heatAt?(offset: number): number;
}

/** Gives nothing for an instruction that straddles the end of the page, whose other half may be remapped. */
function readWord(code: Uint8Array, offset: number): number | undefined {
  const low = code[offset] | (code[offset + 1] << 8);
  if (instructionBytes(low) === 2) return low;
  return offset + 4 > PAGE_SIZE ? undefined : low | (code[offset + 2] << 16) | (code[offset + 3] << 24);
}

/** A jump through a table mostly leads to hot code close by, and comparing with that is cheaper than leaving the TB. */
function likelyTargets(from: number, heatAt: (offset: number) => number): number[] {
  const near: { offset: number; heat: number }[] = [];
  for (let offset = Math.max(0, from - GUESS_REACH); offset < Math.min(PAGE_SIZE, from + GUESS_REACH); offset += 2) {
    const heat = heatAt(offset);
    if (heat > 0) near.push({ offset, heat });
  }
  near.sort((a, b) => b.heat - a.heat);
  return near.slice(0, MAX_GUESSES).map(({ offset }) => offset);
}

export function findRegion({ program, decoder, code, pc, mode, isWarm, heatAt }: RegionSource): Region {
  const page = pc & -BigInt(PAGE_SIZE);
  const builder = new IrBuilder();
  const fuel = builder.param("i32", "fuel", "global");
  const priv = i32((mode & ~MODE.CAREFUL) >> MODE.PRIV_SHIFT);
  const plain: LoweringTarget = { builder, knownGlobal: (slot) => (slot.offset === Hart.at.priv ? priv : undefined) };
  const target = expandingTarget(program, plain);

  const offsetOf = (address: Value): number | undefined =>
    address.kind === "const" && (address.value & -BigInt(PAGE_SIZE)) === page
      ? Number(address.value - page) & ~1
      : undefined;

  const ifWarm = (offset: number | undefined): number | undefined =>
    offset !== undefined && (isWarm?.(offset) ?? true) ? offset : undefined;

  const nodes = new Map<number, RegionNode>();

  function lowerNode(offset: number): RegionNode {
    const here = i64(page + BigInt(offset));
    const word = readWord(code, offset);
    const instruction = word === undefined ? undefined : decoder.decode(word);
    if (word === undefined || !instruction) {
      return { offset, bytes: 0, pieces: [{ ops: [], exit: { kind: "interpret", address: here, offset: undefined } }] };
    }
    const { bytes } = instruction.encoding;
    const pieces: Piece[] = [];
    const next = i64(here.value + BigInt(bytes));
    const finishPiece = (kind: Exit["kind"], computed: Value, goesOnAt: number | undefined): void => {
      // The builder will not see the exit's use of the address, and a temp lasts only for the block that made it.
      const address = computed.kind === "temp" ? builder.temp(computed.type) : computed;
      if (address.kind === "temp") builder.mov(address, computed);
      pieces.push({ ops: builder.cut(), exit: { kind, address, offset: goesOnAt } });
    };
    const exit = (kind: "jump" | "leave", address: Value): void => {
      const value = kind === "jump" ? jumpRole(program, builder, instruction, i32(word)) : undefined;
      const role = value?.kind === "const" ? Number(value.value) : undefined;
      if (role === JUMP_ROLE.JUMP && address.kind !== "const" && heatAt) {
        for (const likely of likelyTargets(offset, heatAt).filter((target) => !nodes.has(target))) {
          const [guess, otherwise] = [i64(page + BigInt(likely)), builder.newLabel()];
          builder.brcond("ne", address, guess, otherwise);
          finishPiece(kind, guess, likely);
          builder.place(otherwise);
        }
      }
      if (role === JUMP_ROLE.CALL) finishPiece("call", address, ifWarm(offsetOf(next)));
      else if (role === JUMP_ROLE.RETURN) finishPiece("return", address, undefined);
      else finishPiece(kind, address, role === undefined ? undefined : offsetOf(address));
    };
    builder.reachable = true;
    lowerWithProbes(program, instruction, target, { pc: here, word: i32(word), exit });
    // After an instruction that always traps, this piece's exit is never reached.
    if (builder.reachable || builder.ops.length > 0)
      finishPiece("jump", next, builder.reachable ? offsetOf(next) : undefined);
    return { offset, bytes, pieces };
  }

  // Straight-line code first, and then branch targets in the order found, so a region that is cut short stays near its entry.
  const starts = [Number(pc - page)];
  for (const start of starts) {
    let offset: number | undefined = start;
    while (offset !== undefined && !nodes.has(offset) && nodes.size < MAX_INSTRUCTIONS && builder.emitted < MAX_OPS) {
      const node = lowerNode(offset);
      nodes.set(offset, node);
      const targets: number[] = node.pieces.flatMap(({ exit }) => exit.offset ?? []);
      const last = targets.pop();
      // After a branch, the next instruction too has to earn its place.
      offset = targets.length > 0 ? ifWarm(last) : last;
      starts.push(...(isWarm ? targets.filter(isWarm) : targets));
    }
  }
  return { page, builder, fuel, nodes: [...nodes.values()] };
}
