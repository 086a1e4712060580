// Stops the guest just after the instruction that prints what a wait is looking for. The main thread
// publishes the patterns, and has the last word on a match: a stop too many only costs time.

import type { HostFunctions } from "../codegen/runtime.ts";
import type { DeviceDescriptor } from "../devices/device.ts";
import { UartState } from "../devices/uart.ts";
import { YIELD } from "../memory/codes.ts";
import type { SharedMemory } from "../memory/shared.ts";
import type { View } from "../memory/struct.ts";
import { type TimelineState, timelineOf } from "./timeline.ts";

export interface Trigger {
  readonly pattern: string | RegExp;
  /** How many of the latest characters a match can span. */
  readonly reach: number;
}

export const EVERY_BYTE: Trigger = { pattern: "", reach: 1 };

/** The output that the main thread has taken already, and that a match may begin in. */
interface Backlog {
  readonly unread: string;
  /** The first bytes of a character that follows it. */
  readonly partial: readonly number[];
  /** The place in the UART's output ring at which these end. */
  readonly seen: number;
}

interface Published extends Backlog {
  readonly triggers: readonly { text?: string; source?: string; flags?: string; reach: number }[];
}

const reachOf = (triggers: readonly Trigger[]): number => Math.max(1, ...triggers.map(({ reach }) => reach));

/** The harts must be held. */
export function publishTriggers(timeline: TimelineState, triggers: readonly Trigger[], backlog: Backlog): void {
  const published: Published = {
    ...backlog,
    triggers: triggers.map(({ pattern, reach }) =>
      typeof pattern === "string"
        ? { text: pattern, reach }
        : { source: pattern.source, flags: pattern.flags.replace(/[gy]/g, ""), reach },
    ),
    unread: backlog.unread.slice(-reachOf(triggers)),
  };
  const bytes = new TextEncoder().encode(JSON.stringify(published));
  if (bytes.length > timeline.watchText.length) {
    publishTriggers(timeline, [EVERY_BYTE], { ...backlog, unread: "" });
    return;
  }
  timeline.watchText.set(bytes);
  timeline.watchBytes = bytes.length;
  timeline.watchVersion++;
}

export class ConsoleWatch {
  /** The running slice has printed a match. */
  hasMatched = false;

  private readonly shared: SharedMemory;
  private readonly timeline: TimelineState;
  private readonly ring: View<typeof UartState>["output"];
  private readonly data: Uint8Array;
  private decoder = new TextDecoder();
  private version = 0;
  private triggers: readonly Trigger[] = [];
  private text = "";
  private seen = 0;
  private isActive = false;

  constructor(shared: SharedMemory, uart: DeviceDescriptor) {
    this.shared = shared;
    this.timeline = timelineOf(shared);
    this.ring = shared.views.at(UartState, uart.stateAddress).output;
    this.data = this.ring.data;
  }

  beforeSlice(): void {
    const { timeline } = this;
    this.hasMatched = false;
    if (this.version === timeline.watchVersion) return;
    this.version = timeline.watchVersion;
    const published: Published = JSON.parse(new TextDecoder().decode(timeline.watchText.slice(0, timeline.watchBytes)));
    this.triggers = published.triggers.map(({ text, source = "", flags, reach }) => ({
      pattern: text ?? new RegExp(source, flags),
      reach,
    }));
    this.text = published.unread;
    this.seen = published.seen;
    this.decoder = new TextDecoder();
    this.decoder.decode(Uint8Array.from(published.partial), { stream: true });
  }

  /** Whether the guest has printed anything since the last call. */
  takeActivity(): boolean {
    const { isActive } = this;
    this.isActive = false;
    return isActive;
  }

  /** The same functions, each followed by a look at what it printed. */
  around(functions: HostFunctions): HostFunctions {
    const watched =
      (call: HostFunctions[string]): HostFunctions[string] =>
      (env, ...args) => {
        const result = call(env, ...args);
        if (this.ring.written !== this.seen) this.look();
        return result;
      };
    return Object.fromEntries(Object.entries(functions).map(([name, call]) => [name, watched(call)]));
  }

  private look(): void {
    const { data, seen, triggers, timeline } = this;
    this.seen = this.ring.written;
    this.isActive = true;
    if (triggers.length === 0 || timeline.isRerunning) return;
    const bytes = new Uint8Array(Math.min((this.seen - seen) >>> 0, data.length));
    for (let index = 0; index < bytes.length; index++) bytes[index] = data[(seen + index) & (data.length - 1)];
    const added = this.decoder.decode(bytes, { stream: true });
    const text = this.text.slice(-reachOf(triggers)) + added;
    this.text = text;
    const matches = ({ pattern, reach }: Trigger): boolean => {
      const recent = text.slice(-reach - added.length);
      return typeof pattern === "string" ? recent.includes(pattern) : pattern.test(recent);
    };
    if (!triggers.some(matches)) return;
    this.hasMatched = true;
    this.shared.harts[timeline.turnHart].yield ||= YIELD.HOST;
  }
}
