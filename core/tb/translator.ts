// Turns harts' requests into TBs, in batches of one Wasm module each. A batch is published only once
// an epoch has passed since it was posted: by then every running hart has its code in its table, and
// none can still write its guest code unseen, so bytes that are unchanged then stay right.

import { emitFunction } from "../codegen/emit-function.ts";
import { encodeModule, type ModuleFunction } from "../codegen/module.ts";
import { hookName, probeIndex } from "../codegen/probes.ts";
import type { RuntimeExports } from "../codegen/runtime.ts";
import type { MachineShape } from "../codegen/runtime-backend.ts";
import { tbBackend } from "../codegen/tb-backend.ts";
import { Decoder } from "../idef/decoder.ts";
import type { Program } from "../idef/program.ts";
import { type IrFunction, i32, makeOp } from "../ir/ir.ts";
import { HEAT, MODE, SLOT } from "../memory/codes.ts";
import { HOST_ENV, PAGE_SHIFT, PAGE_SIZE } from "../memory/layout.ts";
import type { SharedMemory } from "../memory/shared.ts";
import { lowerTb } from "./lower.ts";
import type { TranslationObserver } from "./observer.ts";
import { findRegion, type RegionNode } from "./region.ts";
import { type Request, Requests } from "./requests.ts";
import type { CacheSettings } from "./settings.ts";
import { type TbKey, type TbState, TbStore } from "./store.ts";

/** A batch is closed after this long, so that the first code in it does not wait for the last. */
const BATCH_MILLISECONDS = 8;
/** A path is left out of a region unless it has run this share of the times that make an entry hot. */
const WARM_SHARE = 1 / 64;

export interface TranslatorSettings extends CacheSettings {
  readonly shape: MachineShape;
}

interface Translation {
  readonly key: TbKey;
  readonly tb: TbState;
  readonly nodes: readonly RegionNode[];
  /** The page as it was read. */
  readonly code: Uint8Array;
}

interface Batch {
  readonly translations: Translation[];
  /** The requests that it answers. */
  readonly requests: Request[];
  epoch: number;
  /** How many requests are dealt with once it is published. */
  requestsDone: number | undefined;
}

export class Translator {
  program: Program;
  countsHits = false;
  observer: TranslationObserver = {};
  readonly store: TbStore;

  private readonly shared: SharedMemory;
  private readonly runtime: RuntimeExports;
  private readonly settings: TranslatorSettings;
  private readonly post: (module: WebAssembly.Module) => void;
  private decoder: Decoder;
  private readonly requests: Requests;
  private readonly heat: Uint16Array;
  private readonly pending: Batch[] = [];

  constructor(
    shared: SharedMemory,
    runtime: RuntimeExports,
    program: Program,
    settings: TranslatorSettings,
    post: (module: WebAssembly.Module) => void,
  ) {
    this.shared = shared;
    this.runtime = runtime;
    this.program = program;
    this.settings = settings;
    this.post = post;
    this.requests = new Requests(shared);
    this.heat = shared.state.heat;
    this.decoder = new Decoder(program.instructions);
    this.store = new TbStore(shared, runtime, settings.capacity);
  }

  /** Changes the definitions, which include the hooks that are attached now. */
  use(program: Program): void {
    if (program.instructions.length !== this.program.instructions.length)
      this.decoder = new Decoder(program.instructions);
    this.program = program;
  }

  /** Whether a hart waits for each request, in which case none may be skipped. */
  private get isAwaited(): boolean {
    return this.settings.tier === "wasm";
  }

  private get warmHeat(): number {
    return Math.ceil(this.settings.hotAfter * WARM_SHARE);
  }

  /** Does a bounded amount of work. While `waiting`, it needs an epoch to pass, which nothing will announce. */
  work(): "busy" | "waiting" | "idle" {
    this.store.reclaim();
    const hasProgressed = !this.requests.isEmpty && this.translateBatch();
    while (this.pending.length > 0 && this.runtime.othersHavePassed(HOST_ENV, this.pending[0].epoch))
      this.publishFirst();
    if (hasProgressed) return "busy";
    return this.pending.length > 0 || !this.requests.isEmpty ? "waiting" : "idle";
  }

  /** False when there was no room for any TB. */
  private translateBatch(): boolean {
    const { requests } = this;
    const batch: Batch = { translations: [], requests: [], epoch: 0, requestsDone: undefined };
    const functions: ModuleFunction[] = [];
    const deadline = performance.now() + BATCH_MILLISECONDS;
    this.pending.push(batch);
    requests.collect();
    for (let key = requests.next; key && performance.now() < deadline; key = requests.next) {
      const isNeeded =
        !this.isPublished(key) &&
        !this.pending.some(({ translations }) => translations.some((made) => this.covers(made, key)));
      const translated = isNeeded && this.translate(key, batch);
      if (isNeeded && !translated) break;
      if (translated) functions.push(translated);
      const latest = batch.translations.at(-1);
      batch.requests.push(...requests.take((other) => latest !== undefined && this.covers(latest, other)));
    }
    if (functions.length > 0) this.post(new WebAssembly.Module(encodeModule(functions)));
    batch.requestsDone = requests.served;
    batch.epoch = this.runtime.raiseEpoch(HOST_ENV);
    return batch.requests.length > 0;
  }

  private isPublished({ pc, offset, mode }: TbKey): boolean {
    return this.runtime.findInH2(HOST_ENV, pc, offset, mode) !== 0;
  }

  /**
   * The blocks of a loop all grow hot together, and the first one's region holds the rest. A block
   * that is an entry in its own right grows hot again later.
   */
  private covers({ key, tb, nodes }: Translation, other: TbKey): boolean {
    if (key.offset >>> PAGE_SHIFT !== other.offset >>> PAGE_SHIFT || key.mode !== other.mode) return false;
    if (key.pc - other.pc !== BigInt(key.offset - other.offset) || !this.store.holds(tb) || tb.isRetired) return false;
    return this.isAwaited
      ? key.offset === other.offset
      : nodes.some((node) => node.offset === other.offset % PAGE_SIZE);
  }

  /** Reads the interpreter's counts for the page of a request. With none to go by, every branch counts as taken. */
  private heatIn({ pc, offset, mode }: TbKey): ((offset: number) => number) | undefined {
    if (this.isAwaited) return undefined;
    const inPage = offset % PAGE_SIZE;
    const first = this.runtime.heatIndex(HOST_ENV, pc - BigInt(inPage), offset - inPage, mode & ~MODE.CAREFUL);
    return (target) => this.heat[(first + (target >> 1)) % this.heat.length];
  }

  /** Gives nothing when there is no room yet. */
  private translate(key: TbKey, batch: Batch): ModuleFunction | undefined {
    const { program, decoder, store, settings } = this;
    if (!store.hasRoomFor(0)) return this.makeRoom();
    const pageOffset = key.offset - (key.offset % PAGE_SIZE);
    const code = this.shared.ram.slice(pageOffset, pageOffset + PAGE_SIZE);
    const heatAt = this.heatIn(key);
    const isWarm = heatAt && ((offset: number): boolean => heatAt(offset) >= this.warmHeat);
    const region = findRegion({ program, decoder, code, pc: key.pc, mode: key.mode, isWarm, heatAt });
    const mayLink = (target: bigint): boolean => settings.jumps === "qasid" && !store.needsLookup(key, target);
    const { unoptimized: lowered, fn, links: targets } = lowerTb(key, region, mayLink, this.observer.optimize);
    if (!store.hasRoomFor(targets.length)) return this.makeRoom();

    const { tb, links } = store.create(key, region.nodes, targets);
    batch.translations.push({ key, tb, nodes: region.nodes, code });
    const backend = tbBackend({
      shape: settings.shape,
      page: region.page,
      mode: key.mode & ~MODE.CAREFUL,
      links,
      countsHits: this.countsHits,
      lookupProbe: program.function(hookName("onLookup")) && SLOT.FIRST_PROBE + probeIndex(program, "onLookup"),
    });
    const checked = settings.checksJumps ? this.withEntryCheck(fn, tb) : fn;
    const wasm = { name: `tb${tb.slot}_${key.pc.toString(16)}`, code: emitFunction(checked, backend), slot: tb.slot };
    this.observer.translated?.({ key, program, region, code, lowered, optimized: checked, wasm });
    return wasm;
  }

  private makeRoom(): undefined {
    this.store.evictOldest();
    return undefined;
  }

  private withEntryCheck(fn: IrFunction, tb: TbState): IrFunction {
    const check = makeOp("call", "i32", {
      ins: [i32(tb.address)],
      helper: this.program.required("verifyEntry").helper,
    });
    return { ...fn, ops: [check, ...fn.ops] };
  }

  private publishFirst(): void {
    const { state, ram } = this.shared;
    const [batch] = this.pending.splice(0, 1);
    for (const { tb, nodes, code } of batch.translations) {
      if (!this.store.holds(tb)) continue;
      const now = ram.subarray(tb.offset - (tb.offset % PAGE_SIZE));
      const isUnchanged = nodes.every(({ offset, bytes }) => {
        for (let at = offset; at < offset + bytes; at++) if (now[at] !== code[at]) return false;
        return true;
      });
      if (isUnchanged) this.runtime.publishTb(HOST_ENV, tb.address);
      else this.runtime.retireTb(HOST_ENV, tb.address);
    }
    for (const { heatIndex } of batch.requests)
      if (this.heat[heatIndex] !== HEAT.TRANSLATED) this.heat[heatIndex] = this.warmHeat;
    state.requestsDone = batch.requestsDone ?? state.requestsDone;
    if (this.isAwaited) this.shared.wakeAllHarts();
  }
}
