// `on` and `intercept`: both write a record to the client's ring, and an intercept then stops the hart.

import type { Attacher, Handle } from "./attacher.ts";
import { isFirstTimeAt } from "./definitions.ts";
import { decodeValue, type FieldLayout, type FieldValue, layOutRecord, recordBytes } from "./records.ts";

/** The fields of the event, as the catalogue names them. */
export type HookEvent = Readonly<Record<string, FieldValue>> & { readonly hart: number; readonly pc: bigint };
export type Callback = (event: HookEvent) => void;

/** Takes a copy of a run of one hart's records, for a client that decodes them itself. */
export type BatchReader = (hart: number, records: ArrayBuffer) => void;

/** What a flush found: a stopped hart, only events, or nothing. */
export type Delivered = "stop" | "events" | "none";

export interface Request {
  readonly kind: "on" | "intercept";
  readonly event: unknown;
  readonly where: unknown;
  /** With none, its records go to the batch reader. */
  readonly callback?: Callback;
  /** Definition text of one more test. */
  readonly test?: string;
  /** What to list it as, if not as its kind; with `false` it is not listed. */
  readonly listedAs?: string | false;
}

export interface Subscription extends Handle {
  readonly id: number;
  readonly fields: readonly FieldLayout[];
}

interface Alarm {
  readonly hart: number;
  readonly instret: number;
  readonly callback: () => void;
}

export class Subscriptions {
  batchReader: BatchReader | undefined;
  private readonly attacher: Attacher;
  private readonly callbacks = new Map<number, { fields: readonly FieldLayout[]; callback: Callback }>();
  private readonly alarms = new Set<Alarm>();
  private isFlushing = false;

  constructor(attacher: Attacher) {
    this.attacher = attacher;
  }

  subscribe({ kind, event, where, callback, test, listedAs = kind }: Request): Subscription {
    const { attacher } = this;
    const { observed, stops, perInstruction = 1 } = attacher.type(event);
    const how = kind === "on" ? undefined : stops;
    const site = typeof how === "object" ? how : observed;
    const filter = attacher.filter(event, site, where);
    const { fields, slots } = layOutRecord({ ...site.fields, ...filter.extras });
    const draft = attacher.draft();
    const tests = test ? [test] : [];
    let action = attacher.events.writer(draft.id, slots, site.fields.priv.text);
    if (how) action += ` STOP_WANTED |= ${1 << attacher.descriptor.client};`;
    if (typeof how === "object") {
      tests.push(isFirstTimeAt(site.probe));
      action += " stopForClients();";
    } else if (how === "by yielding") {
      action += " if (!hart.yield) hart.yield = YIELD_HOST; hart.interpretUntil = hart.fuel;";
    } else if (how === "by checking") {
      draft.add("beforeInstruction", `if (STOP_WANTED && ${isFirstTimeAt("beforeInstruction")}) stopForClients();`);
    }
    draft.addFiltered(site, filter, tests, action);
    draft.expect(attacher.events, recordBytes(slots) * perInstruction);
    if (callback) this.callbacks.set(draft.id, { fields, callback });
    const settings = {
      mayStop: how !== undefined,
      range: how === "by checking" ? undefined : attacher.rangeOf(site, filter),
      label: listedAs ? { kind: listedAs, event: String(event), where: filter.text } : undefined,
    };
    return { id: draft.id, fields, ...draft.attach(settings, () => this.callbacks.delete(draft.id)) };
  }

  /** Stops a hart for `callback` once it has retired that many instructions. It costs nothing until then. */
  setAlarm(hart: number, instret: number, callback: () => void): Handle {
    const alarm = { hart, instret, callback };
    this.alarms.add(alarm);
    this.attacher.memory.activate(this.attacher.descriptor.client);
    this.publishAlarms(hart);
    return { off: () => void (this.alarms.delete(alarm) && this.publishAlarms(hart)) };
  }

  private publishAlarms(hart: number): void {
    const { memory, descriptor } = this.attacher;
    const times = [...this.alarms].flatMap((alarm) => (alarm.hart === hart ? alarm.instret : []));
    memory.area.clients(descriptor.client).alarms[hart] = times.length > 0 ? Math.min(...times) + 1 : 0;
  }

  private ringAlarms(hart: number): void {
    for (const alarm of this.alarms) {
      if (alarm.hart !== hart || alarm.instret > this.attacher.inspector.harts[hart].instret) continue;
      this.alarms.delete(alarm);
      this.publishAlarms(hart);
      alarm.callback();
    }
  }

  private readonly read = (hart: number, start: number, end: number): void => {
    const { slots, inspector } = this.attacher;
    const { words, buffer } = inspector.shared.views;
    let batchStart = start;
    const endBatch = (at: number): void => {
      if (at > batchStart) this.batchReader?.(hart, new Uint8Array(buffer, batchStart, at - batchStart).slice().buffer);
    };
    for (let at = start, next = at; at < end && this.callbacks.size > 0; at = next) {
      next = at + (words[(at >> 2) + 1] & 0xffff);
      if (!this.callbacks.has(words[at >> 2])) continue;
      // The records before it come first, and their callbacks may turn this hook off.
      endBatch(at);
      batchStart = next;
      const { fields = [], callback } = this.callbacks.get(words[at >> 2]) ?? {};
      const event: Record<string, FieldValue> = { hart };
      for (const field of fields)
        event[field.name] = decodeValue(field, field.slot === 0 ? slots[at / 8] >> 48n : slots[at / 8 + field.slot]);
      callback?.(event as HookEvent);
    }
    endBatch(end);
  };

  /** Delivers what the harts have published, and releases those that were stopped for this client. */
  flush(): Delivered {
    const { memory, events, descriptor, inspector } = this.attacher;
    let found: Delivered = "none";
    if (this.isFlushing) return found;
    for (const { id } of inspector.harts) {
      // Read first: a hart publishes its records before it shows that it has stopped.
      const isStopped = memory.isStoppedFor(descriptor.client, id);
      this.isFlushing = true;
      try {
        if (events.drain(id, this.read) && found === "none") found = "events";
        if (isStopped) this.ringAlarms(id);
      } finally {
        this.isFlushing = false;
        if (isStopped) memory.releaseHart(descriptor.client, id);
      }
      if (isStopped) found = "stop";
    }
    return found;
  }
}
