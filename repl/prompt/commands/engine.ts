// The commands that show the emulator at work.

import { hex, type Stats } from "../../../core/index.ts";
import { UsageError } from "../../status.ts";
import { bar, bold, dim, grouped, heading, type Line, percent, plural, styled, table } from "../../text.ts";
import { addressNames, addressOf } from "../addresses.ts";
import type { Command, Context } from "../context.ts";

const ZERO = { hits: 0, misses: 0 };

/** The hit rates of the jump caches, since `before` if that is given. */
export function hitRates(now: Stats, before?: Stats): Line[] {
  const rates = (stats: Stats) => ({
    H0: stats.h0,
    H1: stats.h1,
    H2: stats.h2,
    asid_check: { hits: stats.asidCheck.fast, misses: stats.asidCheck.slow },
  });
  const earlier = before ? Object.values(rates(before)) : [];
  const rows = Object.entries(rates(now)).map(([name, rate], index) => {
    const [hits, misses] = (["hits", "misses"] as const).map((key) => rate[key] - (earlier[index] ?? ZERO)[key]);
    return [name, grouped(hits), grouped(misses), percent(hits, hits + misses), bar(hits, hits + misses)];
  });
  return table([heading("", "hits", "misses", "rate"), ...rows], "lrrr");
}

export const stats: Command = {
  name: "stats",
  usage: "",
  summary: "show the engine's counters",
  details: ["Hits in generated code cost a little time, so they are counted from the first .stats or .top on."],
  maxWords: 0,
  async run(context) {
    const now = context.machine.stats();
    const counts = Object.entries(now).flatMap(([name, value]) => {
      if (typeof value !== "number") return [];
      const share = name === "compiledInstructions" ? dim(percent(value, now.instructions)) : "";
      return [[name, grouped(value), share]];
    });
    context.print([...table(counts, "lr"), "", ...hitRates(now)]);
    await context.machine.countHits();
  },
};

export const qasid: Command = {
  name: "qasid",
  usage: "",
  summary: "show each hart's QASID, and the watched page tables",
  details: ["A QASID names an address space. Its version grows when a watched page table changes."],
  maxWords: 0,
  run(context) {
    const { machine, debug } = context;
    const state = machine.inspector.gate.holding(() => debug.qasids());
    const harts = state.harts.map(({ qasid, version }, id) => {
      const hart = machine.harts[id];
      const space = hart.priv === "M" ? undefined : debug.addressSpace(hart.csr("satp"));
      return [
        `${id}`,
        styled("number", hex(qasid)),
        `${version}`,
        space ? `${space.mode}, root ${hex(space.root)}` : "no paging",
      ];
    });
    const spaces = state.spaces.map(({ root, version, watchedTables }) => {
      return [root === undefined ? "several roots" : hex(root), `${version}`, `${watchedTables}`];
    });
    const { qasidBumps, fetchWalks } = machine.stats();
    context.print([
      ...table([heading("hart", "qasid", "version", "address space"), ...harts], "llr"),
      "",
      ...(spaces.length > 0
        ? table([heading("root", "version", "watched tables"), ...spaces], "lrr")
        : ["No page table is watched."]),
      "",
      `${plural(qasidBumps, "version bump")}, ${plural(fetchWalks, "page walk")} for fetches`,
    ]);
  },
};

function placeList({ places }: Context, title: string, addresses: readonly bigint[]): Line[] {
  return addresses.length > 0 ? ["", bold(title), ...addresses.map((address) => ["   ", places.address(address)])] : [];
}

export const tb: Command = {
  name: "tb",
  usage: "[ADDR]",
  summary: "show the TB that holds ADDR: guest code, IR and links",
  details: ["The IR is shown as the optimiser leaves it, without hooks."],
  maxWords: 1,
  complete: addressNames,
  async run(context, { words: [where = "pc"], signal }) {
    const { places, hart } = context;
    const address = await addressOf(context, where, signal);
    const found = await context.debug.tb(hart, address);
    if (!found) throw new UsageError(`${hex(address)} is not mapped to RAM on hart ${hart}`);
    const { slot, pc, physical, privilege, instructions, ir, links, linkedFrom, others } = found;
    const title: Line =
      slot === undefined
        ? [places.address(pc), " has no TB, so it is interpreted. A TB there would hold this."]
        : [bold(`TB ${slot}`), " at ", places.address(pc), `, physical ${hex(physical)}, ${privilege} mode`];
    const linkRows = links.map(({ to, isCrossPage, slot }, index) => {
      const state = slot === undefined ? dim("not linked") : `linked to TB ${slot}`;
      return [`   ${index}`, places.address(to), isCrossPage ? "cross-page" : "in-page", state];
    });
    const irLines = ir.map((line): Line => (typeof line === "bigint" ? dim(`   -- ${hex(line)}`) : `   ${line}`));
    context.print([
      title,
      ...["", bold("Guest code"), ...places.code(hart, instructions)],
      ...["", bold("IR"), ...irLines],
      ...["", bold("Links"), ...(linkRows.length > 0 ? table(linkRows) : [dim("   none")])],
      ...placeList(context, "Linked from", linkedFrom),
      ...placeList(context, "Also in the TBs at", others),
    ]);
  },
};
