// A client of the hooks, on any thread: `count`, `on`, `intercept`, `cache` and `inject`, as scripts know them.
// Its arguments may come straight from a script, so each is checked. Its owner calls `flush` when its bell rings.

import type { DiskFaults } from "../board/api.ts";
import type { Inspector } from "../control/inspector.ts";
import { defaultExportOf } from "../modules.ts";
import { type ApplyChange, Attacher, type ClientDescriptor } from "./attacher.ts";
import { CacheModel } from "./cache.ts";
import { Counter } from "./counter.ts";
import { type Injection, inject } from "./injection.ts";
import type { Names } from "./names.ts";
import { type BatchReader, type Callback, type Delivered, type Subscription, Subscriptions } from "./subscriptions.ts";

export class HookClient {
  readonly names: Names;
  private readonly attacher: Attacher;
  private readonly subscriptions: Subscriptions;
  private readonly disks: readonly DiskFaults[];
  private readonly counters = new Map<number, Counter>();

  constructor(attacher: Attacher, disks: readonly DiskFaults[]) {
    this.attacher = attacher;
    this.names = attacher.names;
    this.subscriptions = new Subscriptions(attacher);
    this.disks = disks;
  }

  private readonly drainSpills = (): void => {
    const { spills, slots, inspector } = this.attacher;
    const read = (hart: number, start: number, end: number): void => {
      for (let at = start / 8; at < end / 8; ) {
        const [id, length] = [Number(slots[at] & 0xffff_ffffn), Number(slots[at] >> 32n) / 8];
        this.counters.get(id)?.add(hart, [...slots.subarray(at + 2, at + length)], Number(slots[at + 1]));
        at += length;
      }
    };
    for (const { id } of inspector.harts) spills.drain(id, read);
  };

  private newCounter(event: unknown, options: unknown, isListed: boolean): Counter {
    const counter = new Counter(this.attacher, this.drainSpills, event, options, isListed);
    this.counters.set(counter.id, counter);
    return counter;
  }

  count(event: unknown, options?: unknown): Counter {
    return this.newCounter(event, options, true);
  }

  /** With no callback, the records go to the reader that `readBatches` was given. */
  on(event: unknown, where: unknown, callback?: Callback): Subscription {
    return this.subscriptions.subscribe({ kind: "on", event, where, callback });
  }

  /** The hart is held until the callback returns. If the machine is paused by then, it stays exactly there. */
  intercept(event: unknown, where: unknown, callback?: Callback): Subscription {
    return this.subscriptions.subscribe({ kind: "intercept", event, where, callback });
  }

  cache(config: unknown): CacheModel {
    return new CacheModel(this.attacher, config, (options) => this.newCounter("cache-miss", options, false));
  }

  inject(fault: unknown): Injection {
    return inject(this.attacher, this.subscriptions, this.disks, fault);
  }

  readBatches(reader: BatchReader): void {
    this.subscriptions.batchReader = reader;
  }

  /** Delivers all that is pending, and says what there was. */
  flush(): Delivered {
    this.drainSpills();
    return this.subscriptions.flush();
  }
}

export type OpenHookClient = typeof openClient;

export default async function openClient(
  inspector: Inspector,
  descriptor: ClientDescriptor,
  apply: ApplyChange,
): Promise<HookClient> {
  const disks = descriptor.disks.map(async (disk) => {
    const Faults = await defaultExportOf<typeof DiskFaults>(disk.faultsModule);
    return new Faults(inspector.shared, disk);
  });
  return new HookClient(new Attacher(inspector, descriptor, apply), await Promise.all(disks));
}
