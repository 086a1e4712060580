// Deterministic mode: harts take turns on one thread. A turn's length and every timer are counted in
// steps. Slices may be cut short for any reason, so nothing that the guest sees may depend on their ends.

import { YIELD } from "../memory/codes.ts";
import type { HartState } from "../memory/shared.ts";
import type { ConsoleWatch } from "./console-watch.ts";
import { type Policy, SLICE_FUEL, Slices, type ThreadParts, UNTIL_WOKEN } from "./slices.ts";
import { type TimelineState, timelineOf } from "./timeline.ts";

const EQUAL_TURN = 10_000;
const LONE_TURN = 2 ** 30;
/** A seeded turn is from 2^4 to 2^15 instructions, each power of two as likely as another. */
const SHORTEST_TURN_BITS = 4;
const TURN_OCTAVES = 11;
/** The clock counts in a double, so a later timer is never due. */
const END_OF_TIME = 2n ** 52n;
/** A guest that only ticks at its prompt would otherwise keep a core busy. */
const SILENT_SKIPS_BEFORE_PACING = 50_000;
const PACED_SKIP_MILLISECONDS = 2;

/** The integer hash "lowbias32". Recordings depend on its values. */
function mix(value: number): number {
  let bits = Math.imul(value ^ (value >>> 16), 0x7feb352d);
  bits = Math.imul(bits ^ (bits >>> 15), 0x846ca68b);
  return (bits ^ (bits >>> 16)) >>> 0;
}

export class Turns implements Policy {
  private readonly parts: ThreadParts;
  private readonly slices: Slices;
  private readonly watch: ConsoleWatch;
  private readonly timeline: TimelineState;
  private readonly started: Float64Array;
  private lastCheckpoint = performance.now();
  private silentSkips = 0;

  constructor(parts: ThreadParts, watch: ConsoleWatch) {
    this.parts = parts;
    this.slices = new Slices(parts);
    this.watch = watch;
    this.timeline = timelineOf(parts.shared);
    this.started = this.timeline.started;
  }

  advance(): number {
    const { timeline } = this;
    const hart = this.parts.harts[timeline.turnHart];
    try {
      if (!this.slices.enter(hart) || timeline.awaitsHost) return UNTIL_WOKEN;
      // A snapshot was restored since the turn was read.
      if (hart.id !== timeline.turnHart) return 0;
      if (this.needsHost(hart)) return this.callHost();
      const mayGoOn = timeline.turnLeft > 0 && !hart.isWaiting && this.mayTakeTurn(hart);
      return mayGoOn ? this.runSlice(hart) : this.passTurn();
    } finally {
      hart.epoch = 0;
    }
  }

  private needsHost(hart: HartState): boolean {
    const { timeline } = this;
    const { position, checkpointAt } = timeline;
    if (position >= timeline.dueAt) return true;
    if (timeline.isRerunning && this.started[timeline.goalHart] >= timeline.goalStarted) return true;
    if (checkpointAt === Number.POSITIVE_INFINITY) return false;
    if (timeline.isChanged) return true;
    // The guest cannot see a checkpoint, so the host's clock may choose its moment.
    if (position < checkpointAt || hart.stopCode !== 0) return false;
    const now = performance.now();
    if (now - this.lastCheckpoint < timeline.checkpointMilliseconds) return false;
    this.lastCheckpoint = now;
    timeline.wantsCheckpoint = 1;
    return true;
  }

  private callHost(): number {
    this.timeline.awaitsHost = 1;
    this.parts.signal({ kind: "due" });
    return UNTIL_WOKEN;
  }

  private mayTakeTurn(hart: HartState): boolean {
    const { onlyHart } = this.timeline;
    return onlyHart === 0 || onlyHart === hart.id + 1;
  }

  private isAwake(hart: HartState): boolean {
    const { exports } = this.parts.runtime;
    if (!hart.isWaiting) return true;
    exports.updateTimers(hart.address);
    return !exports.staysAsleep(hart.address);
  }

  private passTurn(): number {
    const { timeline } = this;
    const { harts } = this.parts;
    const { seed, turns } = timeline;
    const random = mix(mix(seed) + turns);
    const first = seed !== 0 ? mix(random + 1) : turns === 0 ? 0 : timeline.turnHart + 1;
    for (let index = 0; index < harts.length; index++) {
      const hart = harts[(first + index) % harts.length];
      if (!this.mayTakeTurn(hart) || !this.isAwake(hart)) continue;
      const octave = 1 << (SHORTEST_TURN_BITS + (random % TURN_OCTAVES));
      const length = seed === 0 ? EQUAL_TURN : octave + ((random >>> 16) % octave);
      timeline.turnLeft = harts.length === 1 ? LONE_TURN : length;
      timeline.turnHart = hart.id;
      timeline.turns = turns + 1;
      timeline.isMidStep = 1;
      return this.noteProgress();
    }
    return this.skipIdleTime();
  }

  private noteProgress(): number {
    const { timeline } = this;
    if (timeline.isIdle) timeline.isIdle = 0;
    // Turns that leave out other harts are not those that a rerun would take.
    if (timeline.onlyHart !== 0) timeline.isChanged = 1;
    return 0;
  }

  private skipIdleTime(): number {
    const { timeline } = this;
    const { harts, gate, signal } = this.parts;
    const now = BigInt(gate.clock.now());
    let next = END_OF_TIME;
    for (const { mtimecmp, stimecmp } of harts) {
      for (const timer of [mtimecmp, stimecmp]) if (timer > now && timer < next) next = timer;
    }
    if (next === END_OF_TIME) {
      timeline.isMidStep = 0;
      if (!timeline.isIdle) {
        timeline.isIdle = 1;
        signal({ kind: "idle" });
      }
      return UNTIL_WOKEN;
    }
    timeline.position++;
    timeline.isMidStep = 0;
    gate.clock.set(Number(next));
    this.noteProgress();
    this.silentSkips = this.watch.takeActivity() || timeline.isRerunning ? 0 : this.silentSkips + 1;
    return this.silentSkips > SILENT_SKIPS_BEFORE_PACING ? PACED_SKIP_MILLISECONDS : 0;
  }

  private allowanceInRerun({ id }: HartState): number {
    const { goalHart, goalStarted } = this.timeline;
    return Math.min(SLICE_FUEL, id === goalHart ? goalStarted - this.started[id] : SLICE_FUEL);
  }

  private runSlice(hart: HartState): number {
    const { timeline, slices } = this;
    const { runtime, gate } = this.parts;
    const { position, isRerunning } = timeline;
    const fuel = Math.min(
      isRerunning ? this.allowanceInRerun(hart) : slices.allowance(hart),
      gate.clock.stepsUntil(runtime.exports.updateTimers(hart.address)),
      timeline.turnLeft,
      timeline.dueAt - position,
    );
    if (fuel <= 0) return UNTIL_WOKEN;

    this.watch.beforeSlice();
    timeline.sliceFuel = fuel;
    const reason = slices.run(hart, fuel);
    const used = fuel - hart.fuel;
    timeline.sliceFuel = 0;
    timeline.position = position + used;
    this.started[hart.id] += used;
    timeline.turnLeft = hart.isWaiting ? 0 : timeline.turnLeft - used;
    const endsAfterInstruction = hart.fuel === 0 || reason === YIELD.WAIT || reason === YIELD.HOST;
    timeline.isMidStep = Number(used === 0 || !endsAfterInstruction);

    if (!isRerunning) {
      slices.report(hart, used, reason);
      return this.watch.hasMatched ? this.callHost() : 0;
    }
    if (reason !== YIELD.STOP) return 0;
    timeline.stopPosition = timeline.position;
    timeline.stopHart = hart.id;
    timeline.stopCode = hart.stopCode;
    return timeline.position === timeline.goalStop ? this.callHost() : 0;
  }
}
