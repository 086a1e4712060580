// Numbers every experiment of a campaign: each group's sites in the order in which the reference run met
// them, and at each site each action. An id means the same in every shard, and under any sample.

import { createHash } from "node:crypto";
import { inputError, type TracedInstruction } from "../../core/index.ts";
import { type Action, type AddressRange, type Definition, describeAction, type FaultGroup } from "./faults.ts";

const MAX_SITES = 2_000_000;
const MAX_EXPERIMENTS = 2_000_000;

/** Plain data, which any thread can carry out. */
export interface Job {
  readonly id: number;
  readonly site: TracedInstruction;
  readonly action: Action;
}

interface GroupSites {
  readonly group: FaultGroup;
  readonly sites: TracedInstruction[];
  matches: number;
}

/** `count` different numbers below `limit`, by Floyd's method. */
function sampleOf(limit: number, count: number, seed: number): number[] {
  const chosen = new Set<number>();
  for (let top = limit - count; top < limit; top++) {
    const random = createHash("sha256").update(`${seed} ${top}`).digest().readBigUInt64LE();
    const pick = Number(random % BigInt(top + 1));
    chosen.add(chosen.has(pick) ? top : pick);
  }
  return [...chosen].sort((a, b) => a - b);
}

export class Plan {
  private readonly definition: Definition;
  private readonly groups: readonly GroupSites[];
  private siteCount = 0;

  constructor(definition: Definition) {
    this.definition = definition;
    this.groups = definition.groups.map((group) => ({ group, sites: [], matches: 0 }));
  }

  /** All the code in which a fault may strike; missing for any. */
  get ranges(): AddressRange[] | undefined {
    const { groups } = this.definition;
    return groups.every(({ ranges }) => ranges) ? groups.flatMap(({ ranges }) => ranges ?? []) : undefined;
  }

  /** Is given each instruction of the reference run. */
  consider(site: TracedInstruction): void {
    for (const own of this.groups) {
      const { ranges, hart, priv, nth, every } = own.group;
      if ((hart ?? site.hart) !== site.hart || (priv ?? site.priv) !== site.priv) continue;
      if (ranges && !ranges.some(([start, end]) => site.pc >= start && site.pc < end)) continue;
      const index = own.matches++;
      if (index % every === 0 && nth?.has(index + 1) !== false && ++this.siteCount <= MAX_SITES) own.sites.push(site);
    }
  }

  private get size(): number {
    return this.groups.reduce((sum, { group, sites }) => sum + sites.length * group.actions.length, 0);
  }

  /** The experiments to run, in order. */
  ids(): number[] {
    const { size } = this;
    const { sample } = this.definition;
    if (this.siteCount > MAX_SITES) {
      throw inputError(
        `the faults may strike at ${this.siteCount} instructions, and the limit is ${MAX_SITES}; use 'in' or 'every'`,
      );
    }
    const empty = this.groups.findIndex(({ group, sites }) => sites.length * group.actions.length === 0);
    if (empty >= 0 || size === 0) {
      const which = empty >= 0 ? `fault ${empty + 1} of the campaign` : "the campaign";
      throw inputError(`${which} gives no experiment: a list is empty, or the reference run never gets there`);
    }
    const count = Math.min(size, sample?.count ?? size);
    if (count > MAX_EXPERIMENTS) {
      throw inputError(`the campaign has ${count} experiments, and the limit is ${MAX_EXPERIMENTS}; take a 'sample'`);
    }
    return count < size ? sampleOf(size, count, sample?.seed ?? 0) : Array.from({ length: size }, (_, id) => id);
  }

  job(id: number): Job {
    let rest = id;
    for (const { group, sites } of this.groups) {
      const { actions } = group;
      const site = sites[Math.floor(rest / actions.length)];
      if (site) return { id, site, action: actions[rest % actions.length] };
      rest -= sites.length * actions.length;
    }
    throw inputError(`there is no experiment ${id}; this campaign's ids are 0 to ${this.size - 1}`);
  }

  /** Differs for plans that differ. */
  digest(): string {
    const hash = createHash("sha256").update(JSON.stringify(this.definition.sample ?? null));
    for (const { group, sites } of this.groups) {
      for (const action of group.actions) hash.update(`${describeAction(action)}\n`);
      for (const { hart, instret, pc } of sites) hash.update(`${hart} ${instret} ${pc}\n`);
    }
    return hash.digest("hex");
  }
}
