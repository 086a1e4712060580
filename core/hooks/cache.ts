// `cache`: a model of set-associative CPU caches, which runs in generated code on each hart's own thread.
//
// Lines are named by physical address, and a store allocates as a load does. A set keeps its lines
// newest first, each as its number plus 1. A miss in L1 goes on to L2, and nothing is written back.

import type { Attacher, Draft, Handle } from "./attacher.ts";
import { CACHE_LEVELS, site } from "./catalogue.ts";
import type { Counter, CountRow } from "./counter.ts";
import { type Filter, HASH_MULTIPLIER } from "./filter.ts";
import { fieldsOf, shown, wholeNumber } from "./names.ts";

type Level = (typeof CACHE_LEVELS)[number];
const POLICIES = ["lru", "fifo", "random"] as const;
const UNITS: Readonly<Record<string, number>> = { "": 1, K: 2 ** 10, M: 2 ** 20 };

/** The first bytes of a cache, before its sets. */
const AT = { accesses: 0, misses: 8, random: 16, lock: 24, lastLine: 32, lastPage: 40, lastFrame: 48, sets: 128 };

export interface CacheStats {
  readonly accesses: number;
  readonly hits: number;
  readonly misses: number;
  /** From 0 to 1. */
  readonly missRate: number;
}

interface Geometry {
  readonly sets: number;
  readonly ways: number;
  readonly lineShift: number;
  readonly policy: (typeof POLICIES)[number];
}

interface Placed extends Geometry {
  readonly level: Level;
  /** One for each hart, or one for all. */
  readonly starts: readonly number[];
  /** Definition text: the start of the running hart's. */
  readonly own: string;
}

function readGeometry({ names }: Attacher, level: Level, config: unknown): Geometry {
  const given = fieldsOf(`setting of ${level} named`, config, ["size", "ways", "line", "policy"]);
  const { size = level === "l2" ? "1M" : "32K", ways = 8, line = 64, policy = "lru" } = given;
  const [, digits, unit = ""] = /^(\d+) ?([KM]?)i?B?$/i.exec(String(size)) ?? [];
  if (!digits) throw new RangeError(`the size of ${level} must be like 32768, "32K" or "1M", not ${shown(size)}`);
  const bytes = Number(digits) * UNITS[unit.toUpperCase()];
  const lineShift = Math.log2(wholeNumber(`the line of ${level}`, line, 4, 4096));
  if (!Number.isInteger(lineShift)) throw new RangeError(`the line of ${level} must be a power of two, not ${line}`);
  const sets = bytes / Number(line) / wholeNumber(`the ways of ${level}`, ways, 1, 4096);
  if (!Number.isInteger(sets) || sets < 1)
    throw new RangeError(
      `the size of ${level}, ${size}, must be a multiple of ${ways} ways times ${line} bytes a line`,
    );
  return {
    sets,
    ways: Number(ways),
    lineShift,
    policy: names.choice("policy", String(policy).toLowerCase(), POLICIES),
  };
}

/** Definition text that looks up `physical`, brings its line in, and sets `isMiss`. */
function lookUp({ own, sets, ways, lineShift, policy }: Placed): string {
  const state = `U64_AT(${own} + ${AT.random})`;
  const shiftIn = "for (; way > 0; way--) U64_AT(set + 8 * way) = U64_AT(set + 8 * way - 8); U64_AT(set) = tag;";
  const replaceAny = `
    ${state} = ${state} * 6364136223846793005ul + 1442695040888963407ul;
    U64_AT(set + 8 * ((uint32_t) (${state} >> 33) % ${ways})) = tag;`;
  const update = {
    lru: shiftIn,
    fifo: `if (isMiss) { ${shiftIn} }`,
    random: `if (isMiss) { if (U64_AT(set + 8 * way)) { ${replaceAny} } else { ${shiftIn} } }`,
  }[policy];
  const index = Number.isInteger(Math.log2(sets)) ? `& ${sets - 1}` : `% ${sets}`;
  return `{
    uint64_t tag = (physical >> ${lineShift}) + 1;
    uint32_t set = ${own} + ${AT.sets} + ((uint32_t) (tag - 1) ${index}) * ${8 * ways};
    uint32_t way = 0;
    while (way < ${ways - 1} && U64_AT(set + 8 * way) != tag) way++;
    isMiss = U64_AT(set + 8 * way) != tag;
    ${update}
    if (isMiss) U64_AT(${own} + ${AT.misses}) += 1;
  }`;
}

/** Definition text for an access that passes through these caches until one has its line. */
function passThrough(owner: number, [cache, ...rest]: readonly Placed[]): string {
  if (!cache) return "";
  const { level, own } = cache;
  const counted = level === "l1i" ? lookUp(cache) : `U64_AT(${own} + ${AT.accesses}) += 1; ${lookUp(cache)}`;
  const lock = `(Lock) (${own} + ${AT.lock})`;
  const locked = `if (HART_COUNT > 1) acquire(${lock}); ${counted} if (HART_COUNT > 1) release(${lock});`;
  return `${level === "l2" ? locked : counted}
    if (isMiss) {
      onCacheMiss(${owner}, pc, address, access, ${CACHE_LEVELS.indexOf(level)});
      ${passThrough(owner, rest)}
    }`;
}

/** An access has just been made, so its page is nearly always in the TLB. */
const DATA_ADDRESS = `
  uint64_t physical = address;
  if ((hart.mode & MODE_DATA_MASK) != DATA_DIRECT) {
    TlbEntry entry = tlbEntry(hart.tlbBank, address);
    if (entry.readTag == (address & ~PAGE_MASK)) physical = (uint64_t) offsetOfEntry(entry, address) + RAM_BASE;
    else physical = lookUpAddress(address);
  }`;

/** The page table is walked when the page, the privilege or `satp` has changed. */
const fetchAddress = ({ own }: Placed): string => `
  uint64_t page = ((address & ~PAGE_MASK) | (hart.priv + 1)) ^ hart.satp * ${HASH_MULTIPLIER};
  if (U64_AT(${own} + ${AT.lastPage}) != page) {
    U64_AT(${own} + ${AT.lastPage}) = page;
    U64_AT(${own} + ${AT.lastFrame}) = lookUpAddress(address & ~PAGE_MASK);
  }
  uint64_t physical = U64_AT(${own} + ${AT.lastFrame}) + (address & PAGE_MASK);`;

/** Adds the definition text that sends fetches and data accesses through the caches. */
function addModel(draft: Draft, owner: number, caches: readonly Placed[], filter: Filter): void {
  const [l1i, l1d, l2] = CACHE_LEVELS.map((name) => caches.filter(({ level }) => level === name));
  const addPath = (test: string, findAddress: string, path: Placed[]): void =>
    draft.add(
      "onCacheAccess",
      `if (owner == ${owner} && ${test}) { ${findAddress}
          bool isMiss = 0;
          if (physical - RAM_BASE < RAM_BYTES) { ${passThrough(owner, path)} }
        }`,
    );
  for (const cache of l1i) {
    const [lastLine, line] = [`U64_AT(${cache.own} + ${AT.lastLine})`, `(pc >> ${cache.lineShift}) + 1`];
    const fetch = `U64_AT(${cache.own} + ${AT.accesses}) += 1;
        if (${lastLine} != ${line}) { ${lastLine} = ${line}; onCacheAccess(${owner}, pc, pc, ACCESS_EXECUTE); }`;
    draft.addFiltered(site("beforeInstruction", {}), filter, ["!isRepeat(STAGE_ACCESS)"], fetch);
    // The same virtual line may be another one by the time the hart is back.
    draft.add("onTrap", `${lastLine} = 0;`);
    addPath("access == ACCESS_EXECUTE", fetchAddress(cache), [cache, ...l2]);
  }
  if (l1d.length > 0 || l1i.length === 0) {
    draft.addFiltered(site("afterAccess", {}), filter, [], `onCacheAccess(${owner}, pc, address, access);`);
    addPath("access != ACCESS_EXECUTE", DATA_ADDRESS, [...l1d, ...l2]);
  }
}

export class CacheModel implements Handle {
  /** The `cache` field of its `cache-miss` events. */
  readonly id: number;
  private readonly attacher: Attacher;
  private readonly caches: readonly Placed[];
  private readonly handle: Handle;
  private readonly misses: Counter;
  private final: Partial<Record<Level, CacheStats>> | undefined;

  constructor(attacher: Attacher, config: unknown, countMisses: (options: object) => Counter) {
    const given = fieldsOf("cache or setting named", config, [...CACHE_LEVELS, "where", "seed"]);
    const levels = CACHE_LEVELS.filter((level) => level in given);
    if (levels.length === 0) throw new RangeError('name at least one cache, as in cache({ l1d: { size: "32K" } })');
    const geometries = levels.map((level) => readGeometry(attacher, level, given[level]));
    const seed = wholeNumber("seed", given.seed ?? 1);
    const where = fieldsOf("filter of a cache named", given.where, ["in", "priv", "hart", "space"]);
    const filter = attacher.filter("cache", site("afterAccess", {}), where);

    const draft = attacher.draft();
    this.attacher = attacher;
    try {
      this.caches = levels.map((level, index) => this.place(draft, level, geometries[index], seed));
      this.id = this.caches[0].starts[0];
      addModel(draft, this.id, this.caches, filter);
      this.misses = countMisses({ where: { cache: this.id }, by: ["level", "pc"] });
    } catch (error) {
      // The levels that did fit must not keep their room.
      draft.free();
      throw error;
    }
    const label = { kind: "cache", event: levels.join(" "), where: filter.text };
    this.handle = draft.attach({ range: filter.range, label }, () => {
      this.final = this.stats();
    });
  }

  private place(draft: Draft, level: Level, geometry: Geometry, seed: number): Placed {
    const { inspector, slots } = this.attacher;
    const copies = level === "l2" ? 1 : inspector.harts.length;
    const bytes = AT.sets + 8 * geometry.sets * geometry.ways;
    const first = draft.allocate(copies * bytes);
    const starts = Array.from({ length: copies }, (_, copy) => first + copy * bytes);
    for (const [copy, start] of starts.entries()) slots[(start + AT.random) / 8] = (BigInt(seed) << 8n) + BigInt(copy);
    return { ...geometry, level, starts, own: copies === 1 ? `${first}` : `${first} + hart.id * ${bytes}` };
  }

  /** For each cache that was named, summed over the harts. */
  stats(): Partial<Record<Level, CacheStats>> {
    const { slots, inspector } = this.attacher;
    const statsOf = ({ starts }: Placed): CacheStats => {
      const sum = (offset: number): number => starts.reduce((total, at) => total + Number(slots[(at + offset) / 8]), 0);
      const [accesses, misses] = [sum(AT.accesses), sum(AT.misses)];
      return { accesses, hits: accesses - misses, misses, missRate: accesses > 0 ? misses / accesses : 0 };
    };
    const read = () => Object.fromEntries(this.caches.map((cache) => [cache.level, statsOf(cache)]));
    return this.final ?? inspector.gate.holding(read);
  }

  /** The functions or instructions that miss most, at each level. */
  top(limit: unknown = 10, by: unknown = "function"): CountRow[] {
    const { names } = this.attacher;
    const most = wholeNumber("the number of rows", limit);
    if (names.choice("grouping", by, ["function", "pc"]) === "pc") return this.misses.top(most);
    const rows = new Map<string, CountRow>();
    for (const { level, pc, count } of this.misses.top()) {
      const name = names.functionAt(pc as bigint);
      const key = `${level} ${name}`;
      rows.set(key, { level, function: name, count: count + (rows.get(key)?.count ?? 0) });
    }
    return [...rows.values()].sort((a, b) => b.count - a.count).slice(0, most);
  }

  /** Zeroes the counts. The caches stay warm. */
  reset(): void {
    const { slots, inspector } = this.attacher;
    if (this.final) return;
    inspector.gate.holding(() => {
      for (const start of this.caches.flatMap(({ starts }) => starts))
        slots.fill(0n, start / 8, (start + AT.random) / 8);
      this.misses.reset();
    });
  }

  off(): void {
    this.handle.off();
    this.misses.off();
  }
}
