// Breakpoints, watchpoints and catchpoints. Each is an `intercept` in the prompt's sandbox, so a condition is
// ordinary script code that sees the user's variables, and only a hit that counts reaches this thread.

import { setTimeout as sleep } from "node:timers/promises";
import type { Controller } from "../../core/index.ts";
import type { Extension, Session } from "../../plugins/index.ts";
import { UsageError } from "../status.ts";
import type { Line } from "../text.ts";
import { registerNumber } from "./registers.ts";

export interface StopRequest {
  readonly kind: "Breakpoint" | "Watchpoint" | "Catchpoint";
  readonly subject: Line;
  readonly events: readonly string[];
  /** The `where` of the intercepts, as source text. */
  readonly where: string;
  /** Source text that has to hold for the event `e`, before the user's condition is tried. */
  readonly guard?: string;
  readonly condition?: string;
  /** A breakpoint's address. */
  readonly at?: bigint;
}

export interface StopPoint extends StopRequest {
  readonly id: number;
  hits: number;
}

export interface Hit {
  readonly point: StopPoint;
  readonly hart: number;
  readonly event: string;
  readonly fields: Readonly<Record<string, unknown>>;
  /** What the condition threw. That stops the guest too, so that a slip does not hide the breakpoint. */
  readonly error: string | undefined;
}

const MAX_NAPS = 2000;

const PRELUDE = `Object.defineProperty(globalThis, "__stopPoints", { value: (() => {
  const handles = new Map();
  const check = (id, event, holds) => (e) => {
    let error;
    try {
      if (!holds(e)) return;
    } catch (thrown) {
      error = String(thrown);
    }
    const { address, size, cause, tval, pc } = e;
    host.call("stop", id, e.hart.id, event, { address, size, cause, tval, pc }, error);
  };
  return {
    add(id, events, where, holds) {
      this.remove(id);
      handles.set(id, events.map((event) => intercept(event, where, check(id, event, holds))));
    },
    remove(id) {
      for (const handle of handles.get(id) ?? []) handle.off();
      handles.delete(id);
    },
  };
})() });`;

/** A condition sees the event as `e`, and `hart`, `pc` and the registers by name. */
function conditionSource({ guard = "true", condition = "true" }: StopRequest): string {
  const names = new Set(condition.match(/[\w$]+/g)?.filter((name) => registerNumber(name) !== undefined));
  const registers = [...names].map((name) => `const ${name} = hart.regs.x${registerNumber(name)};`).join(" ");
  return `(e) => { if (!(${guard})) return false; const { hart, pc } = e; ${registers} return (${condition}\n); }`;
}

const attachSource = (point: StopPoint): string =>
  `__stopPoints.add(${point.id}, ${JSON.stringify(point.events)}, ${point.where}, ${conditionSource(point)})`;

export class StopPoints {
  private readonly machine: Controller;
  private readonly onHit: (hit: Hit) => void;
  private readonly points = new Map<number, StopPoint>();
  private lastId = 0;
  private shown: { readonly hart: number; readonly pc: bigint; readonly instret: bigint } | undefined;

  /** No hart moves until `onHit` returns. */
  constructor(machine: Controller, onHit: (hit: Hit) => void) {
    this.machine = machine;
    this.onHit = onHit;
  }

  get extension(): Extension {
    return { prelude: PRELUDE, functions: { stop: (args) => this.receive(args) } };
  }

  get all(): StopPoint[] {
    return [...this.points.values()];
  }

  private receive([id, hartId, event, fields, error]: unknown[]): void {
    const point = this.points.get(Number(id));
    const hart = this.machine.harts[Number(hartId)];
    if (!point || !hart) return;
    const { shown } = this;
    const hasNotMoved = shown?.hart === hart.id && shown.pc === hart.pc && shown.instret === hart.instret;
    if (point.kind === "Breakpoint" && hasNotMoved) return;
    point.hits++;
    const thrown = error === undefined ? undefined : String(error);
    void this.announce({ point, hart: hart.id, event: String(event), fields: Object(fields), error: thrown });
  }

  /** A hit may interrupt the sandbox, which would switch off a hook whose callback is running. So that ends first. */
  private announce(hit: Hit): Promise<void> {
    const { inspector, harts } = this.machine;
    return inspector.gate.holdingAsync(async () => {
      for (let naps = 0; naps < MAX_NAPS && harts.some(({ state }) => state.isHeld); naps++) await sleep(1);
      this.onHit(hit);
    });
  }

  /** The user has seen this hart where it stands, so a breakpoint there lets it go on. None forgets that. */
  noteShown(id: number | undefined): void {
    const hart = id === undefined ? undefined : this.machine.harts[id];
    this.shown = hart && { hart: hart.id, pc: hart.pc, instret: hart.instret };
  }

  async add(session: Session, request: StopRequest): Promise<StopPoint> {
    const point = { ...request, id: this.lastId + 1, hits: 0 };
    // A running guest may hit it before the sandbox has answered.
    this.points.set(point.id, point);
    const result = await session.evaluate(attachSource(point));
    if (!result.ok) {
      this.points.delete(point.id);
      throw new UsageError(`${request.condition ? "in the condition: " : ""}${result.error.split("\n")[0]}`);
    }
    this.lastId = point.id;
    return point;
  }

  /** A sandbox that had to start afresh has lost its hooks, and so has one whose callback was cut short. */
  async repair(session: Session): Promise<void> {
    const attached = this.machine.hooks.list().filter(({ owner, kind }) => owner === "prompt" && kind === "intercept");
    if (attached.length >= this.all.flatMap(({ events }) => events).length) return;
    for (const point of this.all) await session.evaluate(attachSource(point));
  }

  async remove(session: Session, id: number): Promise<void> {
    this.points.delete(id);
    await session.evaluate(`__stopPoints.remove(${id})`);
  }
}
