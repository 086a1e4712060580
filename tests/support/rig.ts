// The engine with no threads: a test runs each hart and the translator by hand, so that it chooses
// the interleaving. The runtime's text can be edited first, to take a rule out or to add a point at
// which the test acts as another hart.

import { test } from "uvu";
import * as assert from "uvu/assert";
import { generateRuntime } from "../../core/codegen/modules.ts";
import { buildProgram } from "../../core/codegen/program.ts";
import { Runtime } from "../../core/codegen/runtime.ts";
import { readStats } from "../../core/control/stats.ts";
import { CSRS, INTEGER_REGISTERS } from "../../core/index.ts";
import { SLOT, YIELD } from "../../core/memory/codes.ts";
import { Link, RAM_START, Tb, WASM_PAGE_SIZE } from "../../core/memory/layout.ts";
import { PhysicalMemory } from "../../core/memory/physical.ts";
import { SharedMemory } from "../../core/memory/shared.ts";
import { DEFAULT_CACHE_SETTINGS } from "../../core/tb/settings.ts";
import { Translator } from "../../core/tb/translator.ts";
import { assemble, RAM } from "./assemble.ts";
import { openBareMachine } from "./machines.ts";

export const [U, S, M] = [0, 1, 3];
export const PTE = { V: 1n, RWX: 0xen, U: 0x10n, A: 0x40n, D: 0x80n };
export const leaf = (page, flags = PTE.A | PTE.D) => ((page >> 12n) << 10n) | PTE.V | PTE.RWX | flags;
export const pointerTo = (page) => ((page >> 12n) << 10n) | PTE.V;
export const satpOf = (root, mode = 8n) => (mode << 60n) | (root >> 12n);

const CAPACITY = 200;
const template = await openBareMachine({ harts: 2, tier: "wasm", ramBytes: 1 << 20 });
const { parts } = template.codegen;
const shape = { ...template.inspector.shared.descriptor, memory: undefined };
await template.close();

const generated = new Map();

/** Each edit replaces text that must stand exactly once in the runtime. */
function generate(edits) {
  const key = JSON.stringify(edits);
  if (generated.has(key)) return generated.get(key);
  const edited = structuredClone(parts);
  const sources = edited.flatMap((part) => part.sources);
  for (const [from, to] of edits) {
    const holders = sources.flatMap((source) => source.text.split(from).slice(1).fill(source));
    if (holders.length !== 1) throw new Error(`the runtime holds '${from}' ${holders.length} times`);
    holders[0].text = holders[0].text.replace(from, to);
  }
  const program = buildProgram([
    ...edited,
    { sources: [{ name: "rig", text: "extern void meanwhile();", trusted: true }] },
  ]);
  generated.set(key, { program, module: new WebAssembly.Module(generateRuntime(program, shape)) });
  return generated.get(key);
}

export class Rig {
  /** Called, once, where an edit has put `meanwhile();`. */
  meanwhile = undefined;
  onNap = () => assert.unreachable("a lock is never released");
  nextPage = RAM;

  constructor(edits = []) {
    const { program, module } = generate(edits);
    const pages = Math.ceil((RAM_START + shape.ramBytes) / WASM_PAGE_SIZE) + 1;
    const memory = new WebAssembly.Memory({ initial: pages, maximum: pages, shared: true });
    this.shared = new SharedMemory({ ...shape, memory });
    this.state = Object.assign(this.shared.state, { epoch: 1, versionFloor: 1, lastVersion: 1 });
    this.harts = this.shared.harts;
    const meanwhile = () => {
      const action = this.meanwhile;
      this.meanwhile = undefined;
      action?.();
    };
    const host = { meanwhile, nap: () => this.onNap(), wakeTranslator() {}, readClock: () => 0n };
    const runtime = new Runtime(this.shared, { module, tableSize: SLOT.FIRST_TB + CAPACITY }, host);
    this.runtime = runtime.exports;
    this.memory = new PhysicalMemory(this.shared, this.runtime);
    const settings = { ...DEFAULT_CACHE_SETTINGS, tier: "wasm", capacity: CAPACITY, shape };
    this.translator = new Translator(this.shared, this.runtime, program, settings, (code) => runtime.install(code));
    this.translator.countsHits = true;

    this.park = this.code("park: j park");
    for (let id = 0; id <= 8; id++) Object.assign(this.state.harts(id), { id, interpreterSlot: SLOT.INTERPRETER });
    for (const hart of this.harts) {
      this.runtime.resetHart(hart.address, this.park);
      this.runtime.refreshHart(hart.address);
      for (const [csr, value] of Object.entries({ pmpaddr0: -1n, pmpcfg0: 0x1fn, mtvec: this.park }))
        this.setCsr(hart.id, csr, value);
    }
  }

  page() {
    this.nextPage += 4096n;
    return this.nextPage - 4096n;
  }

  /** A new page that holds a program assembled for the virtual address `at`. */
  code(text, at = 0n) {
    const page = this.page();
    this.memory.write(page, assemble(text, at).bytes);
    return page;
  }

  write(address, value) {
    this.memory.write(address, new Uint8Array(BigUint64Array.of(value).buffer));
  }

  /** An Sv39 address space with `pages` at the virtual addresses 0x1000, 0x2000 and so on. */
  space(...pages) {
    const [root, middle, table] = [this.page(), this.page(), this.page()];
    this.write(root, pointerTo(middle));
    this.write(middle, pointerTo(table));
    const entry = (va) => table + (va >> 12n) * 8n;
    for (const [index, page] of pages.entries()) this.write(entry(BigInt(index + 1) << 12n), leaf(page));
    return { root, middle, table, entry, satp: satpOf(root) };
  }

  setCsr(id, name, value) {
    this.runtime.alterCsr(this.harts[id].address, CSRS.get(name), value);
  }

  enter(id, space, pc, priv = S) {
    const hart = this.harts[id];
    if (space && hart.satp !== space.satp) this.setCsr(id, "satp", space.satp);
    this.runtime.setPrivilege(hart.address, priv);
    hart.pc = pc;
    return hart;
  }

  /** Runs a hart until it has long reached its final loop. Gives a0, or the cause of a trap. */
  run(id, space, pc, { priv = S, ...registers } = {}) {
    const hart = this.enter(id, space, pc, priv);
    hart.mcause = hart.x[10] = 0n;
    for (const [name, value] of Object.entries(registers)) hart.x[INTEGER_REGISTERS.indexOf(name)] = value;
    do {
      while (this.translator.work() !== "idle");
      this.runtime.respectPageFlags(hart.address);
    } while (this.runtime.runSlice(hart.address, 200, 0, 0) === YIELD.TRANSLATION);
    return hart.mcause ? `cause ${hart.mcause}` : Number(hart.x[10]);
  }

  /** Runs a few instructions in M mode. */
  execute(id, text, registers) {
    this.snippets ??= {};
    this.snippets[text] ??= this.code(`${text}; end: j end`);
    assert.type(this.run(id, undefined, this.snippets[text], { priv: M, ...registers }), "number");
  }

  store(id, address, value) {
    this.execute(id, "sd a2, 0(a1)", { a1: address, a2: value });
  }

  fence(id) {
    this.execute(id, "sfence.vma zero, zero");
  }

  /** How much each of the engine's counters grew during `work`. */
  counting(work) {
    const flat = () => {
      const { h1, h2, asidCheck, ...rest } = readStats(this.shared);
      return { ...rest, h1Hits: h1.hits, h2Lookups: h2.hits + h2.misses, ...asidCheck };
    };
    const before = flat();
    work();
    return Object.fromEntries(Object.entries(flat()).map(([name, value]) => [name, value - before[name]]));
  }

  /** The TB that a hart finds at `pc`. */
  find(id, space, pc) {
    const address = this.runtime.findTb(this.enter(id, space, pc).address);
    return address ? this.shared.views.at(Tb, address) : undefined;
  }

  linkOf(tb) {
    return this.shared.views.at(Link, tb.firstOutgoing);
  }
}

/** Code that leaves `value` in a0 and then stays where it is. */
export const answer = (value) => `li a0, ${value}; stay: j stay`;

/** Tests that a scenario gives the expected result, and that it does not once the rule is taken out. */
export function rule(name, { scenario, expected, without, pause }) {
  const edits = pause ? [[pause, `meanwhile(); ${pause}`]] : [];
  test(name, () => assert.equal(scenario(new Rig(edits)), expected));
  test(`${name}: fails without the rule`, () => assert.not.equal(scenario(new Rig([...edits, without])), expected));
}
