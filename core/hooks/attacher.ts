// What every kind of hook is made with: a client's memory and rings, and the way to attach definition text.

import type { DiskFaultsDescriptor } from "../board/api.ts";
import type { Inspector } from "../control/inspector.ts";
import { catalogue, type DeviceRange, type EventType, type Site } from "./catalogue.ts";
import { compileFilter, type Filter } from "./filter.ts";
import { HookMemory } from "./layout.ts";
import { Names } from "./names.ts";
import { RingSet } from "./records.ts";
import type { Hook } from "./service.ts";

/** Plain data, from which any thread can open a client. */
export interface ClientDescriptor {
  readonly module: string;
  readonly client: number;
  /** The address of the word that is rung when the client has something to do. */
  readonly bell: number;
  readonly devices: readonly DeviceRange[];
  readonly disks: readonly DiskFaultsDescriptor[];
  readonly isDeterministic: boolean;
}

/** With no `hook`, detaches the one of that number. */
export interface HookChange {
  readonly id: number;
  readonly hook?: Hook;
}

/** Has the main thread make a change. No hart may run between this call and the change. */
export type ApplyChange = (change: HookChange) => Promise<void> | undefined;

export interface Handle {
  off(): void;
}

/** A hook that is being put together. */
export class Draft {
  readonly id: number;
  readonly bodies: Record<string, string> = {};
  private readonly attacher: Attacher;
  private readonly blocks: [address: number, bytes: number][] = [];
  private readonly expected: [RingSet, number][] = [];

  constructor(attacher: Attacher, id: number) {
    this.attacher = attacher;
    this.id = id;
  }

  /** Zeroed memory, which lasts until the hook is off. */
  allocate(bytes: number): number {
    const address = this.attacher.memory.allocate(this.attacher.descriptor.client, bytes);
    this.blocks.push([address, bytes]);
    return address;
  }

  /** Gives that memory back. */
  free(): void {
    for (const [address, bytes] of this.blocks.splice(0)) this.attacher.memory.free(address, bytes);
  }

  expect(rings: RingSet, bytesPerInstruction: number): void {
    this.expected.push([rings, bytesPerInstruction]);
  }

  add(probe: string, text: string): void {
    this.bodies[probe] = `${this.bodies[probe] ?? ""}${text}\n`;
  }

  /** Runs `action` at each event that passes the filter, and then `lastTests`. */
  addFiltered(site: Site, { tests, nth, every }: Filter, lastTests: readonly string[], action: string): void {
    const STRIDE = 64;
    const needsState = site.tracks || nth || every;
    const state = needsState ? this.allocate(STRIDE * (1 + this.attacher.inspector.harts.length)) : 0;
    const own = (offset: number): string => `U64_AT(${state + STRIDE + offset} + HART_ID * ${STRIDE})`;
    const add = (probe: string, text: string): void => this.add(probe, text.replaceAll("MEMO", own(0)));
    let text = action;
    if (every) text = `${own(8)} += 1; if (unlikely(${own(8)} == ${every}ul)) { ${own(8)} = 0; ${text} }`;
    if (nth)
      text = `if (U64_AT(${state}) < ${nth}ul && atomicAdd(((AtomicCell) ${state}).u64, 1) == ${nth - 1}ul) { ${text} }`;
    add(site.probe, `${[...tests, ...lastTests].map((test) => `if (${test}) `).join("")}{ ${text} }`);
    for (const [probe, statement] of Object.entries(site.tracks ?? {})) add(probe, statement);
  }

  /** `whenOff` runs once no hart can fire the hook, while its memory is still there. */
  attach(settings: Omit<Hook, "bodies">, whenOff?: () => void): Handle {
    const { attacher, id } = this;
    const release = (): void => {
      for (const [rings, bytes] of this.expected) rings.expectMore(-bytes);
      this.free();
    };
    for (const [rings, bytes] of this.expected) rings.expectMore(bytes);
    attacher.apply({ id, hook: { ...settings, bodies: this.bodies } });
    let isOn = true;
    return {
      off() {
        if (!isOn) return;
        isOn = false;
        const detached = attacher.apply({ id });
        whenOff?.();
        if (detached) void detached.then(release);
        else release();
      },
    };
  }
}

/** The probes whose hooks are expanded into TBs, or change what TBs do. */
const TB_PROBES = /^(before|after|onJump|onLookup)/;

export class Attacher {
  readonly inspector: Inspector;
  readonly descriptor: ClientDescriptor;
  readonly apply: ApplyChange;
  readonly memory: HookMemory;
  readonly names: Names;
  readonly events: RingSet;
  readonly spills: RingSet;
  /** Shared memory as 8-byte slots. */
  readonly slots: BigUint64Array;
  private readonly types: Readonly<Record<string, EventType>>;
  private lastId = 0;

  constructor(inspector: Inspector, descriptor: ClientDescriptor, apply: ApplyChange) {
    this.inspector = inspector;
    this.descriptor = descriptor;
    this.apply = apply;
    this.memory = new HookMemory(inspector.shared);
    this.names = new Names(inspector);
    this.events = new RingSet(this.memory, descriptor.client, "events");
    this.spills = new RingSet(this.memory, descriptor.client, "spills");
    this.slots = new BigUint64Array(inspector.shared.views.buffer);
    this.types = catalogue(descriptor.devices);
  }

  draft(): Draft {
    return new Draft(this, ++this.lastId);
  }

  type(event: unknown): EventType {
    return this.types[this.names.choice("event", event, Object.keys(this.types))];
  }

  filter(event: unknown, site: Site, where: unknown): Filter {
    return compileFilter(String(event), site, where, this.names);
  }

  /** The guest code that has to be translated again for a hook on this site alone. */
  rangeOf(site: Site, filter: Filter): Hook["range"] {
    if (site.tracks || site.probe === "onLookup") return undefined;
    return TB_PROBES.test(site.probe) ? filter.range : [0n, 0n];
  }
}
