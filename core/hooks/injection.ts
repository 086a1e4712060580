// `inject`: waits for a fault's trigger, applies it, and keeps it in force for as long as it lasts.

import type { DiskFault, DiskFaults } from "../board/api.ts";
import type { HartView } from "../control/hart.ts";
import { RAM_BASE, RAM_START } from "../memory/layout.ts";
import type { Attacher, Handle } from "./attacher.ts";
import {
  applyEffect,
  type BitChange,
  changeBits,
  EFFECTS,
  type Effect,
  locate,
  PC,
  type Place,
  readEffect,
} from "./faults.ts";
import { literal } from "./filter.ts";
import { fieldsOf, wholeNumber } from "./names.ts";
import type { Subscriptions } from "./subscriptions.ts";

const FILTERS = ["at", "in", "priv", "hart", "space", "nth", "every"];
const FIELDS = [...FILTERS, "event", "instret", "for", "stuck", ...EFFECTS, "disk"];

export interface Injection extends Handle {
  /** How many times it has struck. */
  readonly fired: number;
}

function injectIntoDisk({ names }: Attacher, disks: readonly DiskFaults[], fault: unknown): Injection {
  const { disk, nth = 1 } = fieldsOf("field of a disk fault named", fault, ["disk", "nth"]);
  const {
    kind,
    on = "any",
    bit = 0,
    index = 0,
  } = fieldsOf("field of disk named", disk, ["kind", "on", "bit", "index"]);
  if (disks.length === 0) throw new RangeError("the machine has no disk");
  const request: DiskFault = {
    nth: wholeNumber("nth", nth, 1, 2 ** 31 - 1),
    kind: names.choice("kind of disk fault", kind, ["fail", "corrupt"] as const),
    on: names.choice("kind of request", on, ["read", "write", "any"] as const),
    bit: wholeNumber("bit", bit, 0, 2 ** 31 - 1),
  };
  const armed = disks[wholeNumber("index", index, 0, disks.length - 1)].inject(request);
  let final: number | undefined;
  return {
    get fired() {
      return final ?? Number(armed.hasFired());
    },
    off() {
      final ??= Number(armed.hasFired());
      armed.off();
    },
  };
}

class HartInjection implements Injection {
  fired = 0;
  private readonly attacher: Attacher;
  private readonly subscriptions: Subscriptions;
  private readonly effect: Effect;
  /** In instructions; 0 for a single change. */
  private readonly duration: number;
  private trigger: Handle | undefined;
  /** What keeps the last strike in force. */
  private holds: Handle[] = [];

  constructor(attacher: Attacher, subscriptions: Subscriptions, given: Record<string, unknown>) {
    const { inspector, names } = attacher;
    const { event, instret, stuck } = given;
    this.attacher = attacher;
    this.subscriptions = subscriptions;
    this.effect = readEffect(given, names);
    this.duration = stuck ? Number.POSITIVE_INFINITY : given.for === undefined ? 0 : wholeNumber("for", given.for, 1);
    const { effect } = this;
    const isPc = effect.kind === "bits" && effect.target.kind === "reg" && effect.target.number === PC;
    if (this.duration > 0 && (effect.kind !== "bits" || isPc))
      throw new RangeError("only bits in a register, a CSR, memory or an instruction can last, by for or stuck");
    if (stuck && given.for !== undefined) throw new RangeError("a fault takes for or stuck, not both");

    const where = Object.fromEntries(Object.entries(given).filter(([key]) => FILTERS.includes(key)));
    if (event === undefined && Object.keys(where).every((key) => key === "hart")) {
      const hart = inspector.harts[names.hart(given.hart ?? 0)];
      const strike = (): void => this.strike(hart);
      if (instret === undefined) inspector.gate.holding(strike);
      else this.trigger = subscriptions.setAlarm(hart.id, wholeNumber("instret", instret), strike);
      return;
    }
    if (instret !== undefined) throw new RangeError("a fault that instret triggers takes no other trigger than hart");
    this.trigger = subscriptions.subscribe({
      kind: "intercept",
      event: event ?? "insn",
      where: "every" in where ? where : { nth: 1, ...where },
      listedAs: "inject",
      callback: ({ hart }) => {
        if (!("every" in where)) this.trigger?.off();
        this.strike(inspector.harts[hart]);
      },
    });
  }

  private strike(hart: HartView): void {
    const { effect, duration } = this;
    const { inspector } = this.attacher;
    this.letGo();
    this.fired++;
    if (effect.kind !== "bits" || (duration === 0 && effect.target.kind !== "insn")) {
      applyEffect(inspector, hart, effect);
      return;
    }
    const place = locate(inspector, hart, effect.target);
    const before = place.read();
    changeBits(place, effect);
    this.holds = [effect.target.kind === "insn" ? { off: () => place.write(before) } : this.hold(hart, place, effect)];
    if (duration === Number.POSITIVE_INFINITY) return;
    this.holds.push(
      this.subscriptions.setAlarm(hart.id, Number(hart.instret) + Math.max(1, duration), () => this.letGo()),
    );
  }

  /** Keeps the changed bits as they now are. */
  private hold(hart: HartView, place: Place, { target, mask }: BitChange): Handle {
    const bits = place.read() & mask;
    if (target.kind === "reg") {
      const draft = this.attacher.draft();
      const test = `${target.number} && destinationOf(word) == ${target.number} && HART_ID == ${hart.id}`;
      const force = `forceRegisterBits(${target.number}, ${literal(mask)}, ${literal(bits)}); noteChange();`;
      draft.add("afterInstruction", `if (${test}) { ${force} }`);
      // Before the hooks that observe the register.
      return draft.attach({ mayStop: true });
    }
    const byteDiffers = (address: bigint, index: number): string => {
      const byteOf = (value: bigint): bigint => (value >> BigInt(8 * index)) & 0xffn;
      return `(((Cell) ${Number(address) - RAM_BASE + RAM_START}).u8 & ${byteOf(mask)}) != ${byteOf(bits)}`;
    };
    const test =
      target.kind === "csr"
        ? `HART_ID == ${hart.id} && (inspectCsr(${target.number}) & ${literal(mask)}) != ${literal(bits)}`
        : place.bytes?.map(byteDiffers).join(" || ");
    const callback = (): void => changeBits(place, { mask, bits });
    return this.subscriptions.subscribe({
      kind: "intercept",
      event: "insn",
      where: {},
      test,
      callback,
      listedAs: false,
    });
  }

  private letGo(): void {
    for (const hold of this.holds.splice(0)) hold.off();
  }

  off(): void {
    this.trigger?.off();
    this.letGo();
  }
}

export function inject(
  attacher: Attacher,
  subscriptions: Subscriptions,
  disks: readonly DiskFaults[],
  fault: unknown,
): Injection {
  const given = fieldsOf("field of a fault named", fault, FIELDS);
  return "disk" in given ? injectIntoDisk(attacher, disks, given) : new HartInjection(attacher, subscriptions, given);
}
