// Turns a `where` into definition text. In a TB most of it is constant, so code that does not match carries nothing.

import { hex } from "../describe.ts";
import type { AddressRange } from "../tb/protocol.ts";
import { EXTRAS, type Field, type Site, SPACE } from "./catalogue.ts";
import { fieldsOf, type Names, shown, wholeNumber } from "./names.ts";

export interface Filter {
  /** All must hold, and they are tested in order. */
  readonly tests: readonly string[];
  /** The code in which they can hold. */
  readonly range: AddressRange | undefined;
  /** Further fields that its records are to carry. */
  readonly extras: Readonly<Record<string, Field>>;
  readonly nth: number | undefined;
  readonly every: number | undefined;
  /** As a user would write it. */
  readonly text: string;
}

export const literal = (value: bigint | number): string => `${hex(value)}ul`;

/** 2^64 divided by the golden ratio. A product with it has well-mixed high bits. */
export const HASH_MULTIPLIER = literal(0x9e3779b97f4a7c15n);

/** The fields that `where` and `by` can name. */
export function testableFields(site: Site): Readonly<Record<string, Field>> {
  return { hart: { type: "number", text: "HART_ID" }, space: SPACE, ...site.fields };
}

/** A value of `satp` stands for the root that it names. */
const rootOf = (space: bigint): bigint => (space >> 60n ? BigInt.asUintN(44, space) << 12n : space);

function encode(name: string, field: Field, value: unknown, names: Names): bigint | number {
  if (name === "hart") return names.hart(value);
  if (name === "space") return rootOf(names.address(value));
  if (field.type === "number") return wholeNumber(name, value, 0, 2 ** 32 - 1);
  if (field.type === "flag") {
    if (typeof value === "boolean") return Number(value);
    throw new TypeError(`${name} must be true or false, not ${shown(value)}`);
  }
  return field.choices ? names.numberOf(name, value, field.choices) : names.address(value);
}

function describe(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(describe).join(", ")}]`;
  return typeof value === "bigint" ? hex(value) : shown(value);
}

export function compileFilter(event: string, site: Site, where: unknown, names: Names): Filter {
  const fields = testableFields(site);
  const isAccess = "size" in fields;
  const keys = [...Object.keys(fields), "at", "in", "nth", "every", "include", ...(isAccess ? ["touches"] : [])];
  const given = fieldsOf(`field of ${event} named`, where, keys);
  const { nth, every, include = [], ...conditions } = given;
  const tests = site.when ? [site.when] : [];
  const extras = [include].flat().map((name) => names.choice("field to include named", name, Object.keys(EXTRAS)));
  let range: AddressRange | undefined;
  for (const [key, value] of Object.entries(conditions)) {
    if (key === "in") {
      range = names.range(value);
      tests.push(`${fields.pc.text} - ${literal(range[0])} < ${literal(range[1] - range[0])}`);
    } else if (key === "touches") {
      const isOneByte = typeof value === "bigint" || typeof value === "number";
      const [start, end] = isOneByte ? [names.address(value), names.address(value) + 1n] : names.range(value);
      tests.push(`address <= ${literal(end - 1n)} && address + (bytes - 1) >= ${literal(start)}`);
    } else {
      const name = key === "at" ? "pc" : key;
      const values = [value].flat().map((each) => encode(name, fields[name], each, names));
      if (values.length === 0) throw new RangeError(`${key} is an empty list, which nothing matches`);
      if (name === "pc" && values.length === 1) range = [BigInt(values[0]), BigInt(values[0]) + 1n];
      const text = fields[name].type === "number" ? `(uint32_t) ${fields[name].text}` : fields[name].text;
      tests.push(values.map((each) => `(uint64_t) ${text} == ${literal(each)}`).join(" || "));
    }
  }
  return {
    tests,
    range,
    extras: Object.fromEntries(extras.map((name) => [name, EXTRAS[name]])),
    nth: nth === undefined ? undefined : wholeNumber("nth", nth, 1),
    every: every === undefined ? undefined : wholeNumber("every", every, 1),
    text: Object.entries(given)
      .map(([key, value]) => `${key}: ${describe(value)}`)
      .join(", "),
  };
}
