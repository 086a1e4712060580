// QEMU's `key=value` lists, in which `,,` stands for a comma.

import { UsageError } from "../status.ts";
import { suggestion, toggle } from "./values.ts";

function splitList(text: string): string[] {
  const items = [""];
  for (const [piece] of text.matchAll(/,,|,|[^,]+/g)) {
    if (piece === ",") items.push("");
    else items[items.length - 1] += piece === ",," ? "," : piece;
  }
  return items;
}

/** A key with no value is `on`. */
export function splitPair(item: string): [key: string, value: string] {
  const equals = item.indexOf("=");
  return equals < 0 ? [item, "on"] : [item.slice(0, equals), item.slice(equals + 1)];
}

export class Properties {
  private readonly values = new Map<string, string>();

  /** A first item with no `=` is the value of `impliedKey`. Of a key that is given twice, the last counts. */
  constructor(text: string, impliedKey?: string) {
    for (const [index, item] of splitList(text).entries()) {
      if (index === 0 && impliedKey && !item.includes("=")) this.values.set(impliedKey, item);
      else if (item !== "") this.values.set(...splitPair(item));
    }
  }

  /** Refuses every other key, so that none is silently ignored. */
  allowing(...keys: string[]): this {
    for (const key of this.values.keys()) {
      if (!keys.includes(key)) throw new UsageError(`the property '${key}' is not supported; ${suggestion(key, keys)}`);
    }
    return this;
  }

  get(key: string): string | undefined {
    return this.values.get(key);
  }

  required(key: string): string {
    const value = this.values.get(key);
    if (!value) throw new UsageError(`${key} is missing; add ${key}=…`);
    return value;
  }

  /** The value as `read` makes it, if there is one. */
  map<T>(key: string, read: (text: string, what: string) => T): T | undefined {
    const value = this.values.get(key);
    return value === undefined ? undefined : read(value, key);
  }

  isOn(key: string): boolean | undefined {
    return this.map(key, toggle);
  }

  /** For a property of which only some values describe this machine. */
  limit(key: string, ...values: string[]): void {
    const value = this.values.get(key);
    if (value === undefined || values.includes(value)) return;
    throw new UsageError(`${key}=${value} is not supported; ${suggestion(value, values)}`);
  }
}
