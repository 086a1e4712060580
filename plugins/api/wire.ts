// Turns values into JSON and back, on both sides of the sandbox's wall. Like every exported function in this
// folder, `makeWire` reaches QuickJS as its own source text, so it must use nothing from outside itself.

export interface Wire {
  encode(value: unknown): string;
  decode(text: string): unknown;
}

/** Bytes cross beside the text, and are named in it by a number. */
export interface ByteStore {
  put(bytes: ArrayBuffer): number;
  take(index: number): ArrayBuffer;
}

/** What cannot cross, such as a function, arrives as `{ $opaque: description }`. */
export function makeWire(store: ByteStore): Wire {
  const MAX_DEPTH = 24;
  const SHOW = Symbol.for("hartscope.show");

  function packObject(value: object, inner: (item: unknown) => unknown): unknown {
    if (Array.isArray(value)) return ["array", Array.from(value, inner)];
    if (value instanceof Uint8Array) return ["bytes", store.put(value.slice().buffer)];
    if (value instanceof ArrayBuffer) return inner(new Uint8Array(value));
    if (ArrayBuffer.isView(value)) return ["array", Array.from(value as Uint32Array, inner)];
    if (value instanceof RegExp) return ["regexp", [value.source, value.flags]];
    if (value instanceof Map) return ["map", Array.from(value, ([key, item]) => [inner(key), inner(item)])];
    if (value instanceof Set) return ["set", Array.from(value, inner)];
    if (value instanceof Promise) return ["opaque", "[Promise]"];
    if (value instanceof Error || value instanceof Date) return ["opaque", String(value)];
    if (SHOW in value) return inner((value as { [SHOW]: () => unknown })[SHOW]());
    return ["object", Object.entries(value).map(([key, item]) => [key, inner(item)])];
  }

  function pack(value: unknown, path: object[]): unknown {
    if (typeof value === "string" || typeof value === "boolean" || value === null) return value;
    if (typeof value === "number") return Number.isFinite(value) ? value : ["number", String(value)];
    if (typeof value === "bigint") return ["bigint", String(value)];
    if (typeof value === "undefined") return ["undefined"];
    if (typeof value === "function") return ["opaque", `[Function ${value.name || "(anonymous)"}]`];
    if (typeof value !== "object") return ["opaque", String(value)];
    if (path.includes(value)) return ["opaque", "[Circular]"];
    if (path.length > MAX_DEPTH) return ["opaque", "[…]"];
    path.push(value);
    const packed = packObject(value, (item) => pack(item, path));
    path.pop();
    return packed;
  }

  function unpack(packed: unknown): unknown {
    if (!Array.isArray(packed)) return packed;
    const [tag, body] = packed;
    const pairs = (): [unknown, unknown][] => body.map((pair: unknown[]) => pair.map(unpack));
    if (tag === "bigint") return BigInt(body);
    if (tag === "array") return body.map(unpack);
    if (tag === "object") return Object.fromEntries(pairs());
    if (tag === "bytes") return new Uint8Array(store.take(body));
    if (tag === "number") return Number(body);
    if (tag === "regexp") return new RegExp(body[0], body[1]);
    if (tag === "map") return new Map(pairs());
    if (tag === "set") return new Set(body.map(unpack));
    return tag === "opaque" ? { $opaque: body } : undefined;
  }

  const { parse, stringify } = JSON;
  return { encode: (value) => stringify(pack(value, [])), decode: (text) => unpack(parse(text)) };
}
