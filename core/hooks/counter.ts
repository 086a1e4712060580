// `count`: totals and histograms that generated code keeps in shared memory, a table for each hart.
//
// Keys with few values index a table directly. Any others are hashed into a table that works as a
// cache: an entry that another key displaces goes through a ring to the client, so no count is lost.

import { MAX_COUNT_KEYS } from "../limits.ts";
import { PAGE_SIZE } from "../memory/layout.ts";
import type { Attacher, Draft, Handle } from "./attacher.ts";
import type { Field } from "./catalogue.ts";
import { HASH_MULTIPLIER, literal, testableFields } from "./filter.ts";
import { fieldsOf, wholeNumber } from "./names.ts";
import { decodeValue, type FieldValue, recordBytes } from "./records.ts";

const HASH_BITS = 14;
const MAX_DIRECT_ENTRIES = 4096;

/** The values of the keys, the name of the first address among them as `symbol`, and `count`. */
export type CountRow = Record<string, FieldValue> & { count: number };

type Visit = (keys: readonly bigint[], count: number) => void;

interface Table {
  /** Definition text that counts one event. */
  readonly increment: string;
  /** Moves a hart's counts out of shared memory. */
  take(hart: number, visit: Visit): void;
}

function valueCount({ type, choices }: Field): number {
  if (type === "flag") return 2;
  const highest = choices ? Math.max(...Object.keys(choices).map(Number)) : Number.POSITIVE_INFINITY;
  return 2 ** Math.ceil(Math.log2(highest + 1));
}

function directTable({ inspector, slots }: Attacher, draft: Draft, keys: readonly Field[]): Table {
  const sizes = keys.map(valueCount);
  const strides = sizes.map((_, index) => sizes.slice(0, index).reduce((product, size) => product * size, 1));
  const entries = sizes.reduce((product, size) => product * size, 1);
  // Harts do not share a cache line.
  const bytes = Math.max(128, 8 * entries);
  const start = draft.allocate(bytes * inspector.harts.length);
  const offsets = keys.map(({ text }, key) => ` + ((uint32_t) ${text} & ${sizes[key] - 1}) * ${8 * strides[key]}`);
  return {
    increment: `U64_AT(${start} + HART_ID * ${bytes}${offsets.join("")}) += 1;`,
    take(hart, visit) {
      for (let entry = 0, at = (start + hart * bytes) / 8; entry < entries; entry++, at++) {
        if (slots[at] === 0n) continue;
        const values = sizes.map((size, key) => BigInt(Math.floor(entry / strides[key]) % size));
        visit(values, Number(slots[at]));
        slots[at] = 0n;
      }
    },
  };
}

function hashedTable(attacher: Attacher, draft: Draft, keys: readonly Field[], perInstruction: number): Table {
  const { inspector, slots, spills } = attacher;
  const entrySlots = 1 + keys.length;
  const bytes = (8 * entrySlots) << HASH_BITS;
  const start = draft.allocate(bytes * inspector.harts.length);
  const cells = Array.from({ length: entrySlots }, (_, slot) => `U64_AT(entry + ${8 * slot})`);
  const [count, ...keyCells] = cells;
  draft.expect(spills, recordBytes(cells) * perInstruction);
  draft.add(
    "onHistogramConflict",
    `if (owner == ${start} && ${count}) { ${spills.writer(draft.id, cells)} ${count} = 0; }`,
  );
  const hash = keys.reduce((text, _, key) => `(${text} + key${key}) * ${HASH_MULTIPLIER}`, "0ul");
  const increment = `
    ${keys.map(({ text }, key) => `uint64_t key${key} = ${text};`).join(" ")}
    uint32_t entry = ${start} + HART_ID * ${bytes} + (uint32_t) (${hash} >> ${64 - HASH_BITS}) * ${8 * entrySlots};
    if (unlikely(${keyCells.map((cell, key) => `${cell} != key${key}`).join(" || ")})) {
      onHistogramConflict(${start}, entry);
      ${keyCells.map((cell, key) => `${cell} = key${key};`).join(" ")}
    }
    ${count} += 1;`;
  return {
    increment,
    take(hart, visit) {
      for (let at = (start + hart * bytes) / 8, end = at + bytes / 8; at < end; at += entrySlots) {
        if (slots[at] === 0n) continue;
        visit([...slots.subarray(at + 1, at + entrySlots)], Number(slots[at]));
        slots[at] = 0n;
      }
    },
  };
}

/** Harts count their instructions anyway, so counting all of them needs no code. */
function instructionTable({ inspector }: Attacher): Table {
  const read = (hart: number): number => Number(inspector.harts[hart].state.counters.instructions);
  const taken = inspector.gate.holding(() => inspector.harts.map(({ id }) => read(id)));
  return {
    increment: "",
    take(hart, visit) {
      if (read(hart) > taken[hart]) visit([], read(hart) - taken[hart]);
      taken[hart] = read(hart);
    },
  };
}

export class Counter implements Handle {
  readonly id: number;
  private readonly attacher: Attacher;
  private readonly by: readonly string[];
  private readonly keys: ReadonlyMap<string, Field>;
  private readonly drainSpills: () => void;
  private readonly handle: Handle;
  private readonly rows = new Map<string, CountRow>();
  private table: Table | undefined;
  private sum = 0;

  constructor(attacher: Attacher, drainSpills: () => void, event: unknown, options: unknown, isListed: boolean) {
    const { observed: site, perInstruction = 1 } = attacher.type(event);
    const { where, by = [] } = fieldsOf("option of count named", options, ["where", "by"]);
    const filter = attacher.filter(event, site, where);
    const fields: Record<string, Field> = {
      ...testableFields(site),
      function: site.fields.pc,
      page: { type: "wide", text: `(${site.fields.pc.text} & ~${literal(PAGE_SIZE - 1)})` },
    };
    this.attacher = attacher;
    this.drainSpills = drainSpills;
    this.by = [by].flat().map((name) => attacher.names.choice(`field of ${event} named`, name, Object.keys(fields)));
    this.keys = new Map(this.by.filter((name) => name !== "hart").map((name) => [name, fields[name]]));
    if (this.keys.size > MAX_COUNT_KEYS) throw new RangeError(`count takes at most ${MAX_COUNT_KEYS} fields in by`);

    const draft = attacher.draft();
    const keys = [...this.keys.values()];
    // Going back runs instructions again, and those must not count.
    if (event === "insn" && filter.text === "" && keys.length === 0 && !attacher.descriptor.isDeterministic) {
      this.table = instructionTable(attacher);
    } else {
      const isSmall = keys.reduce((product, key) => product * valueCount(key), 1) <= MAX_DIRECT_ENTRIES;
      this.table = isSmall ? directTable(attacher, draft, keys) : hashedTable(attacher, draft, keys, perInstruction);
      draft.addFiltered(site, filter, [], this.table.increment);
    }
    this.id = draft.id;
    const label = isListed ? { kind: "count", event: String(event), where: filter.text } : undefined;
    this.handle = draft.attach({ range: attacher.rangeOf(site, filter), label }, () => {
      this.collect();
      this.table = undefined;
    });
  }

  /** Adds counts that have left shared memory. */
  add(hart: number, keys: readonly bigint[], count: number): void {
    const values: Record<string, FieldValue> = { hart };
    let index = 0;
    for (const [name, field] of this.keys) {
      const raw = keys[index++];
      values[name] = name === "function" ? this.attacher.names.functionAt(raw) : decodeValue(field, raw);
    }
    const key = this.by.map((name) => values[name]).join(" ");
    const row = this.rows.get(key);
    if (row) row.count += count;
    else this.rows.set(key, { ...Object.fromEntries(this.by.map((name) => [name, values[name]])), count });
    this.sum += count;
  }

  private collect(): void {
    const { table } = this;
    const { gate, harts } = this.attacher.inspector;
    if (!table) return;
    gate.holding(() => {
      this.drainSpills();
      for (const { id } of harts) table.take(id, (keys, count) => this.add(id, keys, count));
    });
  }

  total(): number {
    this.collect();
    return this.sum;
  }

  /** The commonest first; all of them by default. */
  top(limit: unknown = Number.POSITIVE_INFINITY): CountRow[] {
    const most = limit === Number.POSITIVE_INFINITY ? limit : wholeNumber("the number of rows", limit);
    this.collect();
    const named = [...this.keys].find(([name, { type }]) => type === "address" && name !== "function")?.[0];
    const { symbols } = this.attacher.inspector;
    const sorted = [...this.rows].sort(([keyA, a], [keyB, b]) => b.count - a.count || (keyA < keyB ? -1 : 1));
    return sorted.slice(0, most).map(([, { count, ...keys }]) => {
      return { ...keys, ...(named && { symbol: symbols.describe(keys[named] as bigint) ?? "" }), count };
    });
  }

  reset(): void {
    this.collect();
    this.rows.clear();
    this.sum = 0;
  }

  /** What it has counted can still be read. */
  off(): void {
    this.handle.off();
  }
}
