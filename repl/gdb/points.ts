// Breakpoints and watchpoints, as hooks that stop a hart before its instruction takes effect. Guest memory is never patched.
// GDB removes them all at each stop and sets them again, so the hooks follow its wishes only when the guest resumes.

import { type Controller, type Hook, hex } from "../../core/index.ts";

/** In the order of the protocol's numbers. */
export const POINT_KINDS = ["swbreak", "hwbreak", "watch", "rwatch", "awatch"] as const;

export interface Point {
  readonly kind: (typeof POINT_KINDS)[number];
  readonly address: bigint;
  readonly length: bigint;
}

const MOST_POINTS = 1024;
const ACCESSES = { watch: "ACCESS_WRITE", rwatch: "ACCESS_READ", awatch: "(ACCESS_READ | ACCESS_WRITE)" };

const keyOf = ({ kind, address, length }: Point): string => `${kind} ${address} ${length}`;
export const isBreakpoint = ({ kind }: Point): boolean => !(kind in ACCESSES);

/** A watchpoint as `runBack` takes it. */
export function backWatchpoint({ kind, address, length }: Point) {
  const access = kind === "watch" ? "write" : kind === "rwatch" ? "read" : "any";
  return { address, length: Number(length), access } as const;
}

function hookFor({ kind, address, length }: Point, code: number): Hook {
  if (kind === "swbreak" || kind === "hwbreak") {
    const beforeInstruction = `if (pc == ${hex(address)} && !isRepeat(STAGE_INSTRUCTION)) stopHart(${code});`;
    return { bodies: { beforeInstruction }, mayStop: true, range: [address, address + 1n] };
  }
  // Two ranges overlap when either starts inside the other. The differences are unsigned.
  const overlaps = `address - ${hex(address)} < ${hex(length)} || ${hex(address)} - address < bytes`;
  const beforeAccess = `if (access & ${ACCESSES[kind]} && (${overlaps}) && !isRepeat(STAGE_ACCESS)) stopHart(${code});`;
  return { bodies: { beforeAccess }, mayStop: true };
}

export class Points {
  private readonly hooks: Controller["hooks"];
  private readonly wanted = new Map<string, Point>();
  private readonly attached = new Map<string, { readonly code: number; detach(): Promise<void> }>();

  constructor({ hooks }: Controller) {
    this.hooks = hooks;
  }

  get all(): Point[] {
    return [...this.wanted.values()];
  }

  insert(point: Point): void {
    if (this.wanted.size >= MOST_POINTS) throw new RangeError("too many breakpoints and watchpoints");
    if (point.length === 0n && !isBreakpoint(point)) throw new RangeError("nothing to watch");
    this.wanted.set(keyOf(point), point);
  }

  remove(point: Point): void {
    this.wanted.delete(keyOf(point));
  }

  removeAll(): void {
    this.wanted.clear();
  }

  /** The point that stops a hart with this code, if GDB still wants it. */
  find(code: number): Point | undefined {
    for (const [key, hook] of this.attached) if (hook.code === code) return this.wanted.get(key);
    return undefined;
  }

  async attachWanted(): Promise<void> {
    for (const [key, point] of this.wanted) {
      if (this.attached.has(key)) continue;
      const code = this.hooks.newStopCode();
      this.attached.set(key, { code, detach: await this.hooks.attach(hookFor(point, code)) });
    }
  }

  async detachUnwanted(): Promise<void> {
    for (const [key, { detach }] of this.attached) {
      if (this.wanted.has(key)) continue;
      this.attached.delete(key);
      await detach();
    }
  }
}
