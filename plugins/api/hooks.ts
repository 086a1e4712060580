// Inside the sandbox: `count`, `on`, `intercept`, `cache` and `inject`, and the loop that turns records into events.

import type { FieldLayout } from "../../core/index.ts";
import type { Cut } from "../sandbox/protocol.ts";
import type { Host } from "./host.ts";

export function installHooks(host: Host): void {
  const { call, natives } = host;
  const SHOW = Symbol.for("hartscope.show");
  const { harts } = globalThis as unknown as { harts: readonly object[] };

  /** Decodes the record whose first slot is `at`, and calls back. */
  type Reader = (wide: BigUint64Array, words: Uint32Array, at: number, hart: number) => unknown;
  const readers: (Reader | undefined)[] = [];
  const switches: (() => void)[] = [];
  /** Readers that an interruption has put aside, by their hook's number. */
  const muted = new Map<number, Reader | undefined>();
  /** The batch being delivered, and the slot of the record being read. They stay set when a callback is cut short. */
  let batch: ArrayBuffer | undefined;
  let running = 0;

  /**
   * The fields that a callback can see. Making an event costs more than a small callback does, so one
   * that plainly only reads some of its fields is given just those. In any doubt it gets them all.
   */
  function fieldsSeenBy(callback: unknown, fields: FieldLayout[]): FieldLayout[] {
    const text = Function.prototype.toString.call(callback);
    const head = /^(?:function ?\w*)? ?\( *(\w*|\{[\w ,]*\}) *\) *(?:=>|\{)|^(\w+) *=>/.exec(text);
    if (!head || /\b(arguments|eval)\b|\\u|\[native code\]/.test(text)) return fields;
    const param = head[1] ?? head[2];
    const uses = /^\w/.test(param)
      ? text.slice(head[0].length).matchAll(new RegExp(`\\b${param}\\b(?:\\.([\\w$]+))?`, "g"))
      : [];
    const names: string[] = param.startsWith("{") ? (param.match(/\w+/g) ?? []) : Array.from(uses, ([, name]) => name);
    const isField = (name: string): boolean => name === "hart" || fields.some((field) => field.name === name);
    return names.every(isField) ? fields.filter(({ name }) => names.includes(name)) : fields;
  }

  /** QuickJS interprets, so code made for the layout is several times faster than a loop over its fields. */
  function makeReader(fields: FieldLayout[], hart: string, callback: unknown): Reader {
    const values = fields.map(({ name, type, slot }, index) => {
      const word = slot === 0 ? "words[2*at+1]>>16" : `words[2*at+${2 * slot}]`;
      if (type === "choice") return `${name}:choices${index}[${word}]??String(${word})`;
      if (type === "flag") return `${name}:${word}!==0`;
      return `${name}:${type === "number" ? word : slot === 1 ? "pc" : `wide[at+${slot}]`}`;
    });
    const choices = fields.map((field) => Object.assign([], field.choices));
    const body = `return(wide,words,at,hart)=>{const pc=wide[at+1];return callback({hart:${hart},${values}})}`;
    return new Function("callback", "harts", ...fields.map((_, index) => `choices${index}`), body)(
      ...[callback, harts, ...choices],
    );
  }

  const subscriber = (kind: string, hart: string) => (event: unknown, second: unknown, third: unknown) => {
    const [where, callback] = third === undefined ? [undefined, second] : [second, third];
    if (typeof callback !== "function") throw new TypeError(`${kind} takes an event, a filter and a function`);
    const { handle, id, fields } = call<{ handle: number; id: number; fields: FieldLayout[] }>(kind, event, where);
    const off = (): void => {
      readers[id] = undefined;
      muted.delete(id);
      call("off", handle);
    };
    readers[id] = makeReader(fieldsSeenBy(callback, fields), hart, callback);
    switches[id] = off;
    return { off, [SHOW]: () => ({ [kind]: event, ...(where as object) }) };
  };

  /** The number of the hook whose callback was running, and the slot of the next record. */
  function placeOfCut(records: ArrayBuffer): [id: number, next: number] {
    const words = new Uint32Array(records);
    return [words[2 * running], running + ((words[2 * running + 1] & 0xffff) >> 3)];
  }

  function deliver(hart: number, records: ArrayBuffer, first = 0): void {
    // The last callback's error could not even be reported, as when memory runs out.
    if (batch) switches[placeOfCut(batch)[0]]?.();
    batch = records;
    running = first;
    const [wide, words] = [new BigUint64Array(records), new Uint32Array(records)];
    const end = wide.length;
    for (let at = first, untilTick = 1; at < end; at += (words[2 * at + 1] & 0xffff) >> 3) {
      const read = readers[words[2 * at]];
      if (read === undefined) continue;
      running = at;
      if (untilTick-- === 0) untilTick = natives.tick() - 1;
      try {
        const result = read(wide, words, at, hart);
        if (typeof result === "object") host.adopt(result);
      } catch (error) {
        host.uncaught(error);
        switches[words[2 * at]]();
      }
    }
    batch = undefined;
  }

  /** Delivers the rest of a batch. A hook that was too slow is turned off; one that was interrupted is only muted. */
  function resume(hart: number, cut: Cut): void {
    const records = batch;
    if (!records) return;
    const [id, next] = placeOfCut(records);
    batch = undefined;
    if (cut === "too slow") switches[id]?.();
    else if (!muted.has(id)) muted.set(id, readers[id]);
    readers[id] = undefined;
    deliver(hart, records, next);
  }

  function unmute(): void {
    for (const [id, read] of muted) readers[id] = read;
    muted.clear();
  }

  Object.assign(host.entries, { deliver, resume, unmute });

  function methods(kind: string, handle: number, names: string[]): Record<string, (...args: unknown[]) => unknown> {
    const method = (name: string) => [name, (...args: unknown[]) => call(`${kind}.${name}`, handle, ...args)];
    return { ...Object.fromEntries(names.map(method)), off: () => call("off", handle) };
  }

  host.define({
    on: subscriber("on", "hart"),
    intercept: subscriber("intercept", "harts[hart]"),
    count(event: unknown, options: unknown) {
      const counter = methods("count", call("count", event, options), ["total", "top", "reset"]);
      return { ...counter, [SHOW]: () => ({ total: counter.total(), top: counter.top(10) }) };
    },
    cache(config: unknown) {
      const handle = call<number>("cache", config);
      const model = methods("cache", handle, ["stats", "top", "reset"]);
      return { id: call("cache.id", handle), ...model, [SHOW]: model.stats };
    },
    inject(fault: unknown) {
      const handle = call<number>("inject", fault);
      return {
        get fired() {
          return call("inject.fired", handle);
        },
        off: () => call("off", handle),
        [SHOW]: () => ({ fired: call("inject.fired", handle) }),
      };
    },
  });
}
