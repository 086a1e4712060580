// What a TB holds. The translator keeps no IR, so the region is lowered again here, without hooks or the guessed
// targets of jump tables; its instructions and links are read from the live records.

import type { Inspector } from "../control/inspector.ts";
import { Decoder } from "../idef/decoder.ts";
import type { Program } from "../idef/program.ts";
import { printOp } from "../ir/print.ts";
import { MODE } from "../memory/codes.ts";
import { Link, PAGE_SIZE, RAM_BASE, Tb } from "../memory/layout.ts";
import { lowerTb } from "../tb/lower.ts";
import { findRegion } from "../tb/region.ts";
import { holdsInstruction, type TbKey, type TbState } from "../tb/store.ts";

export interface TbLink {
  readonly to: bigint;
  readonly isCrossPage: boolean;
  /** The TB that it jumps straight to, once it is linked. */
  readonly slot: number | undefined;
}

export interface TbContents {
  /** None when the code has no TB: the rest then says what one would hold. */
  readonly slot: number | undefined;
  readonly pc: bigint;
  readonly physical: bigint;
  readonly privilege: string;
  /** In order of address. */
  readonly instructions: readonly bigint[];
  /** One op a line. An instruction's ops follow its address. */
  readonly ir: readonly (string | bigint)[];
  readonly links: readonly TbLink[];
  /** The entries of the TBs that are linked to this one. */
  readonly linkedFrom: readonly bigint[];
  /** The entries of other TBs that hold the same instruction. */
  readonly others: readonly bigint[];
}

/** Lists change under the translator's hands, so none is followed further than this. */
const MAX_LIST_LENGTH = 4096;

function follow<T>(first: number, open: (address: number) => T, next: (item: T) => number): T[] {
  const items: T[] = [];
  for (let address = first; address !== 0 && items.length < MAX_LIST_LENGTH; address = next(items[items.length - 1]))
    items.push(open(address));
  return items;
}

/** Prefers the TB that begins at `address`. Gives nothing if the hart sees no RAM there. */
export function describeTb(
  inspector: Inspector,
  program: Program,
  hartId: number,
  address: bigint,
): TbContents | undefined {
  const { shared, memory, harts } = inspector;
  const physical = harts[hartId].translate(address);
  if (physical === undefined || !memory.contains(physical, 2)) return undefined;
  const offset = Number(physical) - RAM_BASE;
  const pageOffset = offset - (offset % PAGE_SIZE);
  const code = shared.ram.slice(pageOffset, pageOffset + PAGE_SIZE);
  const decoder = new Decoder(program.instructions);
  const openTb = (at: number): TbState => shared.views.at(Tb, at);
  const openLink = (at: number) => shared.views.at(Link, at);

  const holdsAddress = (tb: TbState): boolean =>
    tb.serial !== 0 &&
    tb.pc - address === BigInt(tb.offset - offset) &&
    holdsInstruction(shared, tb, offset - pageOffset);
  const { mode } = harts[hartId].state;
  const merit = (tb: TbState): number => Number(tb.pc === address) * 2 + Number(tb.mode === mode);
  const [tb, ...others]: (TbState | undefined)[] = follow(
    shared.state.pages(pageOffset / PAGE_SIZE).firstTb,
    openTb,
    ({ next }) => next,
  )
    .filter(holdsAddress)
    .sort((a, b) => merit(b) - merit(a));

  const key: TbKey = tb ?? { pc: address, offset, mode };
  const outgoing = follow(tb?.firstOutgoing ?? 0, openLink, ({ nextOutgoing }) => nextOutgoing);
  const isWarm = tb && ((target: number): boolean => holdsInstruction(shared, tb, target));
  const region = findRegion({ program, decoder, code, pc: key.pc, mode: key.mode, isWarm });
  const { fn, links } = lowerTb(key, region, (target) => !tb || outgoing.some(({ pc }) => pc === target));
  const lines = fn.ops.map((op) => (op.name === "insn_start" ? region.page + BigInt(op.params[0]) : printOp(op)));
  let current: bigint | undefined;
  const isNews = (line: string | bigint): boolean => {
    if (typeof line === "string") return true;
    const isRepeat = line === current;
    current = line;
    return !isRepeat;
  };
  return {
    slot: tb?.slot,
    pc: key.pc,
    physical: BigInt(RAM_BASE + key.offset),
    privilege: "US?M"[(key.mode & ~MODE.CAREFUL) >> MODE.PRIV_SHIFT],
    instructions: region.nodes.toSorted((a, b) => a.offset - b.offset).map((node) => region.page + BigInt(node.offset)),
    ir: lines.filter(isNews),
    links: links.map(({ pc, isCrossPage }) => ({
      to: pc,
      isCrossPage,
      slot: outgoing.find((link) => link.pc === pc)?.slot || undefined,
    })),
    linkedFrom: follow(tb?.firstIncoming ?? 0, openLink, ({ nextIncoming }) => nextIncoming).map(
      ({ owner }) => openTb(owner).pc,
    ),
    others: others.flatMap((other) => other?.pc ?? []),
  };
}
