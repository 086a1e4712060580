// The commands that show page tables.

import { type AddressSpace, byteSize, hex } from "../../../core/index.ts";
import { UsageError } from "../../status.ts";
import { dim, grouped, heading, type Line, styled, table } from "../../text.ts";
import { addressNames, addressOf } from "../addresses.ts";
import type { Command, Context } from "../context.ts";

const MAX_MAPPINGS = 500;
const ROOT_DETAILS = [
  "ROOT is the physical address of another page table, such as a process's. By default it is satp's.",
];
const PAGE_BYTES = 4096n;
const SATP_MODE_SHIFT = 60n;
const SV39_SATP = 8n << SATP_MODE_SHIFT;

/** `root` is a whole satp if it has mode bits. Otherwise the mode is the hart's, or Sv39. */
function spaceAt({ debug }: Context, root: bigint, own: AddressSpace | undefined): AddressSpace | undefined {
  if (root >> SATP_MODE_SHIFT) return debug.addressSpace(root);
  if (root % PAGE_BYTES !== 0n) throw new UsageError(`the root ${hex(root)} is not the start of a page`);
  const usual = own ?? debug.addressSpace(SV39_SATP);
  return usual && { ...usual, root };
}

/** Prints the heading too. */
async function chosenSpace(
  context: Context,
  root: string | undefined,
  signal: AbortSignal,
): Promise<AddressSpace | undefined> {
  const hart = context.machine.harts[context.hart];
  const own = context.debug.addressSpace(hart.csr("satp"));
  const space = root === undefined ? own : spaceAt(context, await addressOf(context, root, signal), own);
  const note = hart.priv === "M" ? " (M mode itself does not use it)" : "";
  if (space) context.print([`${space.mode}, root table at ${hex(space.root)}${note}`]);
  else context.print([`Paging is off on hart ${hart.id}, so every address is physical.`]);
  return space;
}

export const walk: Command = {
  name: "walk",
  usage: "ADDR [ROOT]",
  summary: "walk the page table for ADDR, level by level",
  details: ROOT_DETAILS,
  maxWords: 2,
  complete: addressNames,
  async run(context, { words: [where, root], signal }) {
    const { debug, places } = context;
    const address = await addressOf(context, where, signal);
    const space = await chosenSpace(context, root, signal);
    if (!space) return;
    const result = debug.walk(space, address);
    const rows = result.steps.map(({ level, index, entryAddress, entry, target }): Line[] => {
      const flags = debug.pteFlags(entry);
      const leads = entry & 1n ? `${/[rx]/.test(flags) ? "page" : "table"} ${hex(target)}` : "nothing";
      return [`${level}`, `${index}`, hex(entryAddress), hex(entry), flags, leads];
    });
    const outcome =
      "fault" in result
        ? styled("error", ` is not mapped: ${result.fault}`)
        : [" is at physical ", styled("number", hex(result.physical)), `, in a ${byteSize(result.pageBytes)} page`];
    const names = heading("level", "index", "entry at", "entry", "flags", "leads to");
    context.print([...(rows.length > 0 ? table([names, ...rows], "rr") : []), [places.address(address), outcome]]);
  },
};

export const maps: Command = {
  name: "maps",
  usage: "[ROOT]",
  summary: "list all that the page table maps",
  details: ROOT_DETAILS,
  maxWords: 1,
  complete: addressNames,
  async run(context, { words: [root], signal }) {
    const space = await chosenSpace(context, root, signal);
    if (!space) return;
    const { mappings, isComplete } = context.debug.mappings(space);
    const rows = mappings.slice(0, MAX_MAPPINGS).map(({ virtual, physical, bytes, flags }) => {
      return [styled("number", hex(virtual)), hex(physical), byteSize(bytes), flags, context.places.symbol(virtual)];
    });
    context.print(
      rows.length > 0 ? table([heading("virtual", "physical", "size", "flags"), ...rows], "rrr") : ["It maps nothing."],
    );
    const unlisted = mappings.length - rows.length;
    if (unlisted > 0 || !isComplete) context.print([dim(`and ${isComplete ? "" : "over "}${grouped(unlisted)} more`)]);
  },
};
