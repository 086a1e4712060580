// The records that rings carry, and a client's end of its rings. A record is 8-byte slots: the first
// holds its hook's number, its length and the privilege, and each of the others one value.

import type { Field } from "./catalogue.ts";
import { type HookMemory, MAX_RECORD_BYTES, Ring, type RingState, ringBytes } from "./layout.ts";

/** Says how to read a field. The privilege is in slot 0, above the hook's number and 16 bits of length. */
export interface FieldLayout extends Omit<Field, "text"> {
  readonly name: string;
  readonly slot: number;
}

interface RecordLayout {
  readonly fields: readonly FieldLayout[];
  /** The definition text of each slot after the first. */
  readonly slots: readonly string[];
}

export type FieldValue = bigint | number | boolean | string;

/** Fields with the same value share a slot. */
export function layOutRecord(fields: Readonly<Record<string, Field>>): RecordLayout {
  const { priv, ...others } = fields;
  const slots = [...new Set(Object.values(others).map(({ text }) => text))];
  const place = ([name, { text, ...rest }]: [string, Field]): FieldLayout => {
    return { name, slot: name === "priv" ? 0 : slots.indexOf(text) + 1, ...rest };
  };
  return { fields: Object.entries(fields).map(place), slots };
}

export function decodeValue({ type, choices }: Omit<Field, "text">, raw: bigint): FieldValue {
  if (type === "address" || type === "wide") return raw;
  const value = Number(raw & 0xffff_ffffn);
  return type === "flag" ? value !== 0 : choices ? (choices[value] ?? String(value)) : value;
}

export const recordBytes = (slots: readonly string[]): number => 8 * (1 + slots.length);

/** A run of whole records, by their place in shared memory. */
type ReadRecords = (hart: number, start: number, end: number) => void;

/** Small enough that the hart soon has room again. */
const MAX_RUN_BYTES = 1 << 16;

/** One ring for each hart. They take up memory only once something is to be written to them. */
export class RingSet {
  private readonly memory: HookMemory;
  private readonly client: number;
  private readonly rings: readonly RingState[];
  private readonly capacity: number;
  private readonly lostBefore: number[];

  constructor(memory: HookMemory, client: number, kind: "events" | "spills") {
    const { harts } = memory.shared;
    this.memory = memory;
    this.client = client;
    this.rings = harts.map(({ id }) => memory.area.clients(client)[kind](id));
    this.capacity = ringBytes(harts.length);
    this.lostBefore = harts.map(() => 0);
  }

  /** Definition text that writes a record. */
  writer(id: number, slots: readonly string[], priv = "0"): string {
    const { capacity, rings } = this;
    const stride = capacity + 2 * MAX_RECORD_BYTES;
    if (rings[0].data === 0) {
      const data = this.memory.allocate(this.client, stride * rings.length);
      for (const [hart, ring] of rings.entries()) ring.data = data + hart * stride;
      this.memory.activate(this.client);
    }
    const bytes = recordBytes(slots);
    const [ring, data] = [`${rings[0].address} + HART_ID * ${Ring.size}`, `${rings[0].data} + HART_ID * ${stride}`];
    const header = `${id}ul | ${bytes}ul << 32 | (uint64_t) ${priv} << 48`;
    const stores = [header, ...slots].map((text, slot) => `U64_AT(record + ${8 * slot}) = ${text};`);
    const place = `reserveRecord(${ring}, ${data}, ${capacity}, ${bytes}, ${capacity + MAX_RECORD_BYTES})`;
    return `{ uint32_t record = ${place}; ${stores.join(" ")} }`;
  }

  /** Changes how much the harts must allow for each instruction. */
  expectMore(bytes: number): void {
    for (const ring of this.rings) ring.bytesPerInstruction += bytes;
  }

  /** Reads what a hart has published so far, and says whether there was anything. */
  drain(hart: number, read: ReadRecords): boolean {
    const { shared } = this.memory;
    const { words } = shared.views;
    const ring = this.rings[hart];
    const { published, data } = ring;
    if (ring.tail === published) return false;
    while (ring.tail !== published) {
      const start = data + (ring.tail & (this.capacity - 1));
      const backlog = (published - ring.tail) >>> 0;
      const limit = Math.min(data + this.capacity, start + backlog, start + MAX_RUN_BYTES);
      let end = start;
      while (end < limit) end += words[(end >> 2) + 1] & 0xffff;
      try {
        read(hart, start, end);
      } finally {
        ring.tail += end - start;
        // The hart may have gone on, filled the ring and fallen asleep.
        if ((ring.published - ring.tail + end - start) >>> 0 > this.capacity / 2) shared.wakeHart(hart);
      }
    }
    const lost = ring.lost - this.lostBefore[hart];
    this.lostBefore[hart] += lost;
    if (lost > 0) throw new Error(`${lost} events of hart ${hart} were lost, because they came too many at once`);
    return true;
  }
}
