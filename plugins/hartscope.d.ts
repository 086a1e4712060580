// The globals of hartscope's scripts, plugins and prompt. For completion in an editor, begin a script with
//   /// <reference types="hartscope/script" />

/** A bigint, a number, or text such as `"kalloc"` or `"kalloc+0x10"`. */
type Address = bigint | number | string;
/** A symbol's name, or `[start, end]` with the end excluded. */
type AddressRange = Address | readonly [start: Address, end: Address];
type Bytes = Uint8Array | readonly number[] | string;
type Privilege = "U" | "S" | "M";

type Digit = 0 | 1 | 2 | 3 | 4 | 5 | 6 | 7 | 8 | 9;
type UpTo7 = Exclude<Digit, 8 | 9>;
type UpTo31 = Digit | `${1 | 2}${Digit}` | 30 | 31;
type IntegerRegister =
  | ("zero" | "ra" | "sp" | "gp" | "tp" | "fp")
  | (`a${UpTo7}` | `t${Exclude<UpTo7, 7>}` | `s${Digit | 10 | 11}` | `x${UpTo31}`);
type FloatRegister = `fa${UpTo7}` | `f${"t" | "s"}${Digit | 10 | 11}` | `f${UpTo31}`;
type CommonCsr = `${"m" | "s"}${"status" | "ie" | "ip" | "tvec" | "scratch" | "epc" | "cause" | "tval"}` | "satp";

interface Hart {
  readonly id: number;
  get pc(): bigint;
  set pc(address: Address);
  priv: Privilege;
  /** Instructions retired since reset. */
  readonly instret: bigint;
  readonly regs: Record<IntegerRegister, bigint>;
  /** The raw bits. */
  readonly fregs: Record<FloatRegister, bigint>;
  readonly csrs: Record<CommonCsr, bigint> & Record<string, bigint>;
  /** By virtual address, with no permission check. Throws if it is not mapped. */
  read(address: Address, length: number): Uint8Array;
  /** Up to a zero byte, or `limit` bytes (4096). */
  readString(address: Address, limit?: number): string;
  write(address: Address, data: Bytes): void;
  /** The physical address, if it is mapped. */
  translate(address: Address): bigint | undefined;
  /** The innermost frame first; at most `limit` (64). */
  backtrace(limit?: number): { pc: bigint; sp: bigint; name: string }[];
}
declare const harts: readonly Hart[];

interface WaitOptions {
  /** In milliseconds. By default there is none. */
  timeout?: number;
}

interface HitRate {
  hits: number;
  misses: number;
}

interface MachineStats {
  instructions: number;
  compiledInstructions: number;
  translations: number;
  invalidations: number;
  evictions: number;
  links: number;
  fetchWalks: number;
  tlbMisses: number;
  qasidBumps: number;
  h0: HitRate;
  h1: HitRate;
  h2: HitRate;
  asidCheck: { fast: number; slow: number };
}

interface Snapshot {
  readonly snapshot: number;
}

declare const machine: {
  /** Lets the guest run until `pause`. Otherwise it runs only while the script awaits it. */
  run(): void;
  pause(): void;
  /** Runs exactly `count` instructions on one hart. The others run meanwhile, unless `alone`. */
  step(count?: number, options?: WaitOptions & { hart?: number; alone?: boolean }): Promise<void>;
  /** Runs until a hart is about to execute the instruction there. */
  runUntil(address: Address, options?: WaitOptions): Promise<Hart>;
  /** Runs until the guest powers off, and gives its exit status. */
  exited(options?: WaitOptions): Promise<number>;
  reset(): void;
  /** Hits in generated code are counted from the first call on. */
  stats(): MachineStats;
  snapshot(): Promise<Snapshot>;
  restore(snapshot: Snapshot): Promise<void>;
  /** Needs `--deterministic`. */
  stepBack(count?: number, options?: { hart?: number }): Promise<void>;
  /** Needs `--deterministic`. Chooses another interleaving of the harts from here on. */
  setSeed(seed: number): void;
  /** Adds instructions, from the text of their definitions. Errors call it by `name`. */
  addInstructions(text: string, name?: string): Promise<void>;
};

declare const serial: {
  send(data: string | Uint8Array): void;
  /** Runs the guest until it prints this. Gives its output since the last match, to the end of this one. */
  expect(pattern: string | RegExp, options?: WaitOptions): Promise<string>;
  /** Types a line at a shell, and gives what it prints before its next prompt. */
  command(line: string, options?: WaitOptions & { prompt?: string | RegExp }): Promise<string>;
};

/** RAM, by physical address. */
declare const memory: {
  read(address: Address, length: number): Uint8Array;
  write(address: Address, data: Bytes): void;
};

interface GuestSymbol {
  name: string;
  start: bigint;
  end: bigint;
  isFunction: boolean;
}

declare const symbols: {
  /** Throws if there is no such symbol. */
  address(name: Address): bigint;
  /** Such as `kalloc+0x1c`; in hex where there is no symbol. */
  name(address: Address): string;
  /** The symbol of that name, or the one that covers that address. */
  find(nameOrAddress: Address): GuestSymbol | undefined;
  all(): GuestSymbol[];
};

/** Only within the folders of `--allow-read` and `--allow-write`. */
declare const files: {
  read(path: string): Promise<string>;
  write(path: string, data: Bytes): Promise<void>;
  append(path: string, data: Bytes): Promise<void>;
};

type Access = "read" | "write" | "fetch";
type CacheLevel = "l1i" | "l1d" | "l2";
type ExceptionName =
  | `${"fetch" | "load" | "store"}-${"misaligned" | "access" | "page-fault"}`
  | `${"user" | "supervisor" | "machine"}-ecall`
  | ("illegal-instruction" | "breakpoint");
type InterruptName = `${"supervisor" | "machine"}-${"software" | "timer" | "external"}`;

/** The fields of each event, beside `hart`, `pc` and `priv`. */
interface Events {
  /** An instruction has retired. An intercept stops before it starts. */
  insn: { word: number };
  /** The first instruction after a jump, a branch (taken or not), a trap or a return from one. */
  block: Record<never, never>;
  /** A taken jump or branch. */
  jump: {
    from: bigint;
    to: bigint;
    kind: "in-page" | "cross-page" | "indirect";
    role: "branch" | "jump" | "call" | "return";
  };
  /** A function's return instruction, before it jumps. `value` is a0. */
  return: { from: bigint; to: bigint; value: bigint };
  /** An intercept stops before the access, and so has no `value`. */
  load: { address: bigint; size: number; value: bigint };
  store: { address: bigint; size: number; value: bigint };
  /** An instruction has written a register other than x0. */
  "reg-write": { reg: IntegerRegister | FloatRegister; number: number; value: bigint };
  trap: {
    cause: number;
    interrupt: boolean;
    name: ExceptionName | InterruptName;
    tval: bigint;
    toPriv: Privilege;
    space: bigint;
  };
  /** `sret` or `mret`. `value` is a0. */
  "trap-return": { to: bigint; toPriv: Privilege; value: bigint; space: bigint };
  /** An `ecall`, at any privilege. `number` is a7. */
  syscall: { number: number; space: bigint } & Record<`a${0 | 1 | 2 | 3 | 4 | 5}`, bigint>;
  /** `value` is the CSR's after the instruction; in an intercept, before it. */
  csr: { csr: string; number: number; writes: boolean; value: bigint };
  /** `address` is physical. */
  mmio: { address: bigint; size: number; access: Access; value: bigint; device: string };
  /** Needs a `cache()`, whose `id` is `cache`. */
  "cache-miss": { address: bigint; access: Access; level: CacheLevel; cache: number };

  /** A hart has asked for the code at `pc` to be compiled. */
  translate: Record<never, never>;
  /** Which cache had the compiled code for `pc`. */
  lookup: { level: "h0" | "h1" | "h2" | "none" };
  "tlb-miss": { address: bigint; access: Access };
  /** `from` is where the compiled code that holds the jump starts. */
  link: { from: bigint; to: bigint };
  unlink: { from: bigint; to: bigint };
  /** A page-table root has a new version. `root` is 0 when all have. */
  qasid: { root: bigint; version: number };
  /** The compiled code that starts at `address` is out of date. */
  invalidate: { address: bigint };
}
type EventName = keyof Events;
type EventOf<Name extends EventName> = { hart: number; pc: bigint; priv: Privilege } & Events[Name];

/** What `include` can add to any event. */
interface Extras {
  /** The physical address of the page-table root, or 0n with paging off. */
  space: bigint;
  instret: bigint;
  sp: bigint;
}

type OneOrMore<Value> = Value | readonly Value[];

/** "Only my program". */
interface Scope {
  in?: AddressRange;
  priv?: OneOrMore<Privilege>;
  hart?: OneOrMore<number | Hart>;
  /** A page-table root, or a value of `satp`. */
  space?: OneOrMore<Address>;
}

interface Trigger extends Scope {
  at?: OneOrMore<Address>;
  /** Only the nth match, counting from 1 over all harts. */
  nth?: number;
  /** Only every nth match of each hart. */
  every?: number;
}

/** A list matches any of its values. */
type Where<Name extends EventName> = Trigger & {
  [Key in Exclude<keyof Events[Name], "space">]?: OneOrMore<
    Events[Name][Key] extends bigint ? Address : Events[Name][Key]
  >;
} & (Name extends "load" | "store" ? { touches?: AddressRange } : unknown);

interface Hook {
  off(): void;
}

/** Observes events, in order for each hart. All are delivered before an await returns. */
declare function on<Name extends EventName>(event: Name, callback: (event: EventOf<Name>) => unknown): Hook;
declare function on<Name extends EventName, Extra extends keyof Extras = never>(
  event: Name,
  where: Where<Name> & { include?: readonly Extra[] },
  callback: (event: EventOf<Name> & Pick<Extras, Extra>) => unknown,
): Hook;

type StopOf<Name extends EventName> = Omit<EventOf<Name>, "hart" | (Name extends "load" ? "value" : never)> & {
  hart: Hart;
};

/** Stops the hart until the callback returns. The callback may change anything. */
declare function intercept<Name extends EventName>(event: Name, callback: (event: StopOf<Name>) => unknown): Hook;
declare function intercept<Name extends EventName, Extra extends keyof Extras = never>(
  event: Name,
  where: Where<Name> & { include?: readonly Extra[] },
  callback: (event: StopOf<Name> & Pick<Extras, Extra>) => unknown,
): Hook;

type Keys<Name extends EventName> = EventOf<Name> & { space: bigint; function: string; page: bigint };

interface Counter<Row> extends Hook {
  total(): number;
  /** The commonest first; all of them by default. `symbol` names the first key that is an address. */
  top(limit?: number): (Row & { symbol?: string; count: number })[];
  reset(): void;
}

/** Counts in generated code, with no callback. */
declare function count<Name extends EventName, Key extends keyof Keys<Name> = never>(
  event: Name,
  options?: { where?: Where<Name>; by?: OneOrMore<Key> },
): Counter<Pick<Keys<Name>, Key>>;

interface CacheGeometry {
  /** Such as 32768, "32K" or "1M". */
  size?: number | string;
  ways?: number;
  line?: number;
  policy?: "lru" | "fifo" | "random";
}

interface CacheStats extends HitRate {
  accesses: number;
  /** From 0 to 1. */
  missRate: number;
}

interface CacheModel<Level extends CacheLevel> extends Hook {
  readonly id: number;
  stats(): Record<Level, CacheStats>;
  /** The functions, or instructions, that miss most. */
  top(limit?: number, by?: "function"): { level: Level; function: string; count: number }[];
  top(limit: number, by: "pc"): { level: Level; pc: bigint; symbol: string; count: number }[];
  /** Zeroes the counts. The caches stay warm. */
  reset(): void;
}

/** Models the caches that are named. Each hart has its own L1, and all share L2. */
declare function cache<Config extends Partial<Record<CacheLevel, CacheGeometry>> & { where?: Scope; seed?: number }>(
  config: Config,
): CacheModel<keyof Config & CacheLevel>;

/** One of `reg`, `csr`, `memory` (virtual), `physical` and `insn` (the instruction about to run). */
interface FaultTarget {
  reg?: IntegerRegister | FloatRegister | "pc";
  csr?: string;
  memory?: Address;
  physical?: Address;
  insn?: true;
  /** In bytes, for memory. */
  size?: number;
}
type FaultBits = FaultTarget & ({ bit: number } | { mask: Address });

/** With no trigger it strikes at once; with one, at its first match, unless `nth` or `every` says otherwise. */
interface Fault extends Trigger {
  /** The event that triggers it; "insn" by default. */
  event?: EventName;
  /** Strikes when the hart has retired this many instructions. */
  instret?: number | bigint;
  /** Holds the changed bits for this many instructions. */
  for?: number;
  stuck?: boolean;

  flip?: FaultBits;
  set?: FaultBits;
  clear?: FaultBits;
  write?: FaultTarget & { value: Address };
  skip?: true | number;
  raise?: ({ exception: ExceptionName | number } | { interrupt: InterruptName | number }) & { tval?: Address };
  /** Takes only `nth` beside it, which counts requests. */
  disk?: { kind: "fail" | "corrupt"; on?: "read" | "write" | "any"; bit?: number; index?: number };
}

declare function inject(fault: Fault): Hook & { readonly fired: number };

/** Gives nothing for a word that encodes no instruction. */
declare function disassemble(word: number, pc?: Address): string | undefined;
/** Waits in host time. The guest runs meanwhile only after `machine.run()`. */
declare function sleep(milliseconds: number): Promise<void>;
/** Runs when the script ends or the plugin is unloaded, after all events have been delivered. */
declare function onExit(handler: () => unknown): void;

/** What follows `--` on the command line. */
declare const args: readonly string[];
/** A plugin's options, as they were typed. */
declare const options: Readonly<Record<string, string | undefined>>;

interface OptionDeclaration {
  /** Its type is the option's. */
  default: string | number | boolean;
  help: string;
  choices?: readonly string[];
}
type OptionValue<Option extends OptionDeclaration> = Option extends { choices: readonly (infer Choice)[] }
  ? Choice
  : Option["default"] extends string
    ? string
    : Option["default"] extends number
      ? number
      : boolean;

/** Checks the plugin's options and gives their values. With `filtered`, `where` holds `in`, `priv`, `hart` and `space`. */
declare function definePlugin<const Options extends Record<string, OptionDeclaration>>(declaration: {
  summary: string;
  filtered?: boolean;
  options?: Options;
}): { [Name in keyof Options]: OptionValue<Options[Name]> } & { where: Scope };

declare const assert: {
  (condition: unknown, message?: string): asserts condition;
  /** Compares deeply. A number equals the bigint of the same value. */
  equal(actual: unknown, expected: unknown, message?: string): void;
  match(text: string, pattern: string | RegExp, message?: string): void;
};

/** A bigint prints in hex. */
interface Console {
  log(...values: unknown[]): void;
  info(...values: unknown[]): void;
  debug(...values: unknown[]): void;
  warn(...values: unknown[]): void;
  error(...values: unknown[]): void;
  table(rows: unknown, columns?: readonly string[]): void;
}
declare var console: Console;
