// A script's list of faults, checked: where each group may strike, and every action that its lists expand to.

import { Buffer } from "node:buffer";
import { type Controller, hex, inputError } from "../../core/index.ts";
import { formatValue } from "../../plugins/index.ts";
import { hint } from "../options/values.ts";

export type Action = Readonly<Record<string, unknown>>;
export type AddressRange = readonly [start: bigint, end: bigint];

export interface FaultGroup {
  /** Missing when any instruction will do. */
  readonly ranges: readonly AddressRange[] | undefined;
  readonly hart: number | undefined;
  readonly priv: number | undefined;
  /** Of the instructions that match, only these, counting from 1; or only one in every so many. */
  readonly nth: ReadonlySet<number> | undefined;
  readonly every: number;
  readonly actions: readonly Action[];
}

export interface Definition {
  readonly groups: readonly FaultGroup[];
  readonly sample: { readonly count: number; readonly seed: number } | undefined;
  readonly budget: number | undefined;
}

const MAX_ACTIONS = 1_000_000;
const PRIVILEGES = new Map<unknown, number>([
  ["U", 0],
  ["S", 1],
  ["M", 3],
]);

const isRecord = (value: unknown): value is Action =>
  typeof value === "object" && value !== null && Object.getPrototypeOf(value) === Object.prototype;
const listOf = (value: unknown): readonly unknown[] => (Array.isArray(value) ? value : [value]);

function wholeNumber(what: string, value: unknown, least: number, most = Number.MAX_SAFE_INTEGER): number {
  const number = typeof value === "bigint" ? Number(value) : value;
  if (typeof number === "number" && Number.isInteger(number) && number >= least && number <= most) return number;
  const bounds = most === Number.MAX_SAFE_INTEGER ? `of at least ${least}` : `from ${least} to ${most}`;
  throw inputError(`a campaign's '${what}' must be a whole number ${bounds}, not ${formatValue(value)}`);
}

/** Every combination of the values of the lists in `value`, at any depth. Later lists vary fastest. */
export function expand(value: unknown): unknown[] {
  if (Array.isArray(value)) return value.flatMap(expand);
  if (!isRecord(value)) return [value];
  let combinations: Action[] = [{}];
  for (const [name, member] of Object.entries(value)) {
    const choices = expand(member);
    if (combinations.length * choices.length > MAX_ACTIONS) {
      throw inputError(`a fault's lists make more than ${MAX_ACTIONS} combinations; shorten them`);
    }
    combinations = combinations.flatMap((earlier) => choices.map((choice) => ({ ...earlier, [name]: choice })));
  }
  return combinations;
}

/** On one line, as in `flip reg=a0 bit=3`. */
export function describeAction(action: Action, isInner = false): string {
  const describe = ([name, value]: [string, unknown]): string => {
    if (value === true) return name;
    if (isRecord(value)) return `${name} ${describeAction(value, true)}`;
    const bytes = value instanceof Uint8Array ? Buffer.from(value).toString("hex") : undefined;
    return `${name}=${bytes ?? (typeof value === "bigint" && value >= 0n ? hex(value) : String(value))}`;
  };
  return Object.entries(action)
    .map(describe)
    .join(isInner ? " " : ", ");
}

function rangesOf({ symbols }: Controller, at: unknown, within: unknown): AddressRange[] | undefined {
  const symbolOf = (name: string) => {
    const symbol = symbols.find(name);
    if (symbol) return symbol;
    const names = symbols.all.map((known) => known.name);
    const remedy = hint(name, names) || "; add its ELF file with --symbols";
    throw inputError(`a fault names the symbol '${name}', which the guest does not have${remedy}`);
  };
  const addressOf = (value: unknown): bigint => {
    if (typeof value === "string") return symbolOf(value).address;
    return BigInt.asUintN(64, typeof value === "bigint" ? value : BigInt(wholeNumber("address", value, 0)));
  };
  if (at !== undefined && within !== undefined) throw inputError("a fault takes 'at' or 'in', not both");
  if (at !== undefined) return listOf(at).map((value) => [addressOf(value), addressOf(value) + 1n]);
  if (within === undefined) return undefined;
  const places = listOf(within);
  if (places.every((place) => typeof place === "string")) return places.map((name) => symbols.range(symbolOf(name)));
  const [start, end] = places.map(addressOf);
  if (places.length === 2 && start < end) return [[start, end]];
  throw inputError(`a fault's 'in' takes names of functions, or [start, end], not ${formatValue(within)}`);
}

function groupOf(machine: Controller, fault: unknown): FaultGroup {
  if (!isRecord(fault)) throw inputError(`a fault must be an object such as { skip: true }, not ${formatValue(fault)}`);
  const { at, in: within, hart, priv, nth, every = 1, ...action } = fault;
  if (Object.keys(action).length === 0 || "instret" in action) {
    throw inputError(`a fault needs an action such as flip or skip, and no 'instret': ${formatValue(fault)}`);
  }
  if (priv !== undefined && !PRIVILEGES.has(priv)) throw inputError(`a fault's 'priv' must be "U", "S" or "M"`);
  return {
    ranges: rangesOf(machine, at, within),
    hart: hart === undefined ? undefined : wholeNumber("hart", hart, 0, machine.harts.length - 1),
    priv: PRIVILEGES.get(priv),
    nth: nth === undefined ? undefined : new Set(listOf(nth).map((value) => wholeNumber("nth", value, 1))),
    every: wholeNumber("every", every, 1),
    actions: expand(action) as Action[],
  };
}

export function checkDefinition(machine: Controller, given: unknown): Definition {
  if (!isRecord(given)) throw inputError("the script never calls campaign({ start, run, faults })");
  const { faults, sample, budget } = given;
  if (faults === undefined) throw inputError("the campaign has no 'faults'");
  const { count, seed = 0 } = isRecord(sample) ? sample : { count: sample };
  return {
    groups: listOf(faults).map((fault) => groupOf(machine, fault)),
    sample:
      sample === undefined
        ? undefined
        : { count: wholeNumber("sample.count", count, 1), seed: wholeNumber("sample.seed", seed, 0) },
    budget: budget === undefined ? undefined : wholeNumber("budget", budget, 1),
  };
}
