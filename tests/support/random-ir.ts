// Random IR functions with branches, loops, globals, memory and helper calls, from a seed.

import { hostHasFma } from "../../core/codegen/host-fma.ts";
import { IrBuilder } from "../../core/ir/builder.ts";
import { CONDITIONS } from "../../core/ir/conditions.ts";
import { FLOAT_OPS, floatToBits } from "../../core/ir/float-ops.ts";
import { bitsOf, constant, i32, makeOp, move } from "../../core/ir/ir.ts";
import { OPS } from "../../core/ir/ops.ts";
import { signatureOf } from "../../core/ir/verify.ts";

/** Gives a function that draws a whole number below its argument. */
export function seeded(seed) {
  let state = Math.imul(seed + 1, 0x9e3779b1) || 1;
  return (below) => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return Math.floor(((state >>> 0) / 2 ** 32) * below);
  };
}

const FLOATS = [
  0,
  -0,
  0.5,
  -1.5,
  2.5,
  3,
  0.1,
  2 ** 31,
  -(2 ** 31),
  2 ** 32,
  2 ** 63,
  2 ** 64,
  1e-40,
  1e300,
  Infinity,
  NaN,
];

export function randomValue(draw, bits) {
  const kind = draw(8);
  if (kind === 0) return BigInt.asUintN(bits, BigInt(draw(5) - 2));
  if (kind === 1)
    return BigInt.asUintN(bits, (1n << BigInt([7, 15, 31, bits - 1, draw(bits)][draw(5)])) - BigInt(draw(2)));
  if (kind === 2 && bits < 128) return floatToBits(FLOATS[draw(FLOATS.length)], bits);
  let value = 0n;
  for (let at = 0; at < bits; at += 8)
    value = (value << 8n) | BigInt(kind < 5 ? [0, 0x7f, 0x80, 0xff][draw(4)] : draw(256));
  return value;
}

const helper = (name, readsGlobals, writesGlobals, sideEffects, unwinds = false) => {
  return { name, params: ["i64", "i32"], result: "i64", readsGlobals, writesGlobals, sideEffects, unwinds };
};
const HELPERS = [
  helper("pure", false, false, false),
  helper("noisy", false, false, true),
  helper("reads", true, false, false),
  helper("writes", true, true, true),
  helper("raises", true, false, true, true),
];

/** Ops that the shapes of control flow below emit. */
const STRUCTURAL = ["set_label", "br", "brcond", "brcond2", "br_table", "ret"];
const ENDS_FUNCTION = ["unwind", "exit_tb", "lookup_and_goto_ptr", "qemu_probe", "call_ptr", "call_tb", "return_ptr"];
export const CANNOT_RUN_HERE = hostHasFma() ? [] : ["fmadd"];
/** Every other op comes straight from the table, so a new one is drawn without a change here. */
const DRAWN = Object.keys(OPS).filter((name) => ![...STRUCTURAL, ...ENDS_FUNCTION, ...CANNOT_RUN_HERE].includes(name));

class Generator {
  builder = new IrBuilder();
  temps = [];

  constructor(draw) {
    const { builder } = this;
    this.draw = draw;
    const types = ["i32", "i32", "i32", "i64", "i64", "i64"];
    this.globals = types.map((type, index) => builder.global({ name: `g${index}`, type, offset: 16 * index }));
    this.named = [builder.param("i64", "p0"), builder.param("i32", "p1"), ...this.globals];
    for (const type of ["i32", "i64", "v128", "v128"]) {
      const local = builder.local(type);
      this.emit(type === "v128" ? "ld_vec" : "ld", type, {
        outs: [local],
        ins: [i32(16 * draw(8))],
        params: type === "v128" ? [0, 1] : [0],
      });
      this.named.push(local);
    }
  }

  pick(list) {
    return list[this.draw(list.length)];
  }

  emit(name, type, parts) {
    this.builder.ops.push(makeOp(name, type, parts));
    if (OPS[name].flow) this.temps = [];
  }

  input(type) {
    if (this.draw(4) === 0) return constant(type, randomValue(this.draw, bitsOf(type)));
    return this.pick([...this.named, ...this.temps, ...this.temps].filter((variable) => variable.type === type));
  }

  output(type, other) {
    const reused = [...this.named, ...this.temps].filter((variable) => variable.type === type && variable !== other);
    return this.draw(3) === 0 ? this.builder.temp(type) : this.pick(reused);
  }

  masked(type, mask) {
    const result = this.builder.temp(type);
    this.emit("and", type, { outs: [result], ins: [this.input(type), constant(type, mask)] });
    return result;
  }

  parameters(name, type) {
    const { draw } = this;
    const pos = draw(bitsOf(type) + Number(name === "extract2"));
    const flags = /^qemu_(ld|st)$/.test(name) ? 4 * draw(2) + 16 * draw(2) : 0;
    const memop = draw(type === "i32" ? 3 : 4) + flags;
    const values = {
      pos,
      len: 1 + draw(bitsOf(type) - pos),
      lane: draw(4),
      count: draw(70),
      offset: 8 * draw(4),
      memop,
    };
    const small = { flags: draw(8), operation: draw(5) };
    return (OPS[name].params ?? []).map((parameter) => values[parameter] ?? small[parameter] ?? draw(2));
  }

  op(name) {
    const info = OPS[name];
    const type = this.pick(info.types) ?? "i32";
    const called = name === "call" ? this.pick(HELPERS) : undefined;
    const signature = signatureOf({ name, type, helper: called });
    const ins = signature.ins.map((wanted) => this.input(wanted));
    const addressAt = signature.outs.length === 0 ? 1 : 0;
    // Now and then a guest address is left wild, and faults.
    if (/^qemu_(ld|st|rmw|cmp)/.test(name) && this.draw(40) > 0) ins[addressAt] = this.masked("i64", 0x7f);
    if (info.params?.[0] === "offset" && ins.length > 0) ins[addressAt] = this.masked("i32", 0x78);
    const outs = [];
    for (const wanted of signature.outs) outs.push(this.output(wanted, outs[0]));
    const condition = info.hasCondition ? this.pick(Object.keys(CONDITIONS)) : undefined;
    const redefined = name === "discard" && constant(type, this.draw(100));
    this.emit(name, type, { outs, ins, condition, params: this.parameters(name, type), helper: called });
    if (redefined) this.builder.ops.push(move(outs[0], redefined));
    const givesNan = name in FLOAT_OPS && !/^(ftoi|itof|feq|f[lg][te]$|fneg|fabs|fcanon)/.test(name);
    if (givesNan) this.emit("fcanon", outs[0].type, { outs, ins: outs });
    this.temps.push(...outs.filter((out) => out.kind === "temp"));
    // Most results would otherwise be overwritten unseen.
    if (outs.length > 0 && this.draw(3) > 0) this.show(this.pick(outs));
  }

  show(value) {
    const offset = 256 + 16 * (this.builder.ops.length % 4000);
    const [name, params] = value.type === "v128" ? ["st_vec", [offset, 1]] : ["st", [offset]];
    this.emit(name, value.type, { ins: [value, i32(0)], params });
  }

  place(label) {
    this.emit("set_label", "i32", { labels: [label] });
  }

  branchTo(label) {
    const [name, type] = this.pick([
      ["brcond", "i32"],
      ["brcond", "i64"],
      ["brcond2", "i32"],
    ]);
    const ins = OPS[name].ins.map(() => this.input(type));
    this.emit(name, type, {
      ins,
      condition: this.pick(Object.keys(CONDITIONS)),
      labels: [label],
      params: [this.draw(3) - 1],
    });
  }

  /** `exits` are labels ahead that any branch may take. */
  block(depth, exits) {
    for (let count = 2 + this.draw(8); count > 0; count--) {
      const shape = depth > 0 ? this.draw(24) : 24;
      const [first, second, end] = [0, 1, 2].map(() => this.builder.newLabel());
      const inner = () => this.block(depth - 1, [...exits, end]);
      const jump = () => this.emit("br", "i32", { labels: [end] });
      if (shape < 3) {
        this.branchTo(first);
        inner();
        if (shape > 0) jump();
        this.place(first);
        if (shape > 1) inner();
      } else if (shape < 5) {
        const turns = this.builder.local("i32");
        this.builder.ops.push(move(turns, i32(1 + this.draw(3))));
        this.place(first);
        inner();
        this.emit("sub", "i32", { outs: [turns], ins: [turns, i32(1)] });
        this.emit("brcond", "i32", { ins: [turns, i32(0)], condition: "ne", labels: [first], params: [0] });
      } else if (shape === 5) {
        this.emit("br_table", "i32", { ins: [this.masked("i32", 3)], labels: [first, second, end] });
        this.place(first);
        inner();
        jump();
        this.place(second);
        inner();
      } else if (shape === 6 && exits.length > 0) {
        this.branchTo(this.pick(exits));
      } else if (shape === 7 && this.draw(3) === 0) {
        this.branchTo(end);
        this.op(this.pick(ENDS_FUNCTION));
      } else {
        this.op(shape < 11 ? this.pick(["mov", "call"]) : this.pick(DRAWN));
      }
      if (shape < 8) this.place(end);
    }
  }
}

export function randomFunction(draw) {
  const generator = new Generator(draw);
  for (let count = 0; count < 3; count++) generator.block(2, []);
  generator.emit("ret", "i32", { ins: [generator.input("i64")] });
  return { fn: generator.builder.finish("main", "i64"), globals: generator.globals };
}
