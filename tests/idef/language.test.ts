import { test } from "uvu";
import * as assert from "uvu/assert";
import { Assembly } from "../../core/idef/assembly.ts";
import { optimize } from "../../core/ir/optimize.ts";
import { printOps } from "../../core/ir/print.ts";
import { HEXAGON_LIKE, lower, runEveryWay } from "../support/definitions.ts";

function check(text, line, before, after) {
  const program = HEXAGON_LIKE.with({ name: "test.idef", text });
  const assembly = new Assembly(program);
  const { word } = assembly.assemble(line);
  const runs = runEveryWay(assembly.decoder.decode(word), word, before, Object.keys(after));
  assert.equal(runs, [after, after, after], text);
}

const HEXAGON_STYLE = `
#define fGOTO(target) (PC = target)
#define fABS(A) abs(A)
X2_sum(RdV, in RsV, in RtV)     [00000 000000000000 RsV RtV RdV] { { RdV = RsV + RtV; } }
X2_absp(RddV, in RssV)          [00001 00000000000000000 RssV RddV] { RddV = fABS(RssV); }
X2_goto(in RsV)                 [00010 0000000000000000000000 RsV] { fGOTO(RsV); }
X2_full(PdV, in PsV)            [00011 00000000000000000000000 PsV PdV] { PsV < 255 ? (PdV = 0) : (PdV = -1); }
X2_byte(RdV, in RsV, siV, EA)   [00100 000000 siV[10:0] RsV RdV] { EA = RsV + siV; RdV = (size1s_t) load8(EA); }
X2_same(P0, in RsV, in RtV)     [00101 00000000000000000 RsV RtV] { P0 = RsV == RtV ? -1 : 0; }
X2_frame(uiV)                   [00110 0000000000000000 uiV[10:0]] { FP = SP - 8; SP = FP - uiV; }`;

test("definitions in Hexagon's style run on 32-bit registers, pairs and predicates", () => {
  check(HEXAGON_STYLE, "X2_sum r1, r2, r3", { r2: 0x7fffffff, r3: 2 }, { r1: -0x7fffffff, r2: 0x7fffffff });
  check(HEXAGON_STYLE, "X2_absp r0, r2", { r2: 0, r3: -2 }, { r0: 0, r1: 2 });
  check(HEXAGON_STYLE, "X2_goto r4", { r4: 0x2001 }, { ending: "ret 0x2000" });
  check(HEXAGON_STYLE, "X2_full p1, p2", { p2: 0xff }, { p1: 0xff, p0: 0, p2: 0xff });
  check(HEXAGON_STYLE, "X2_full p1, p2", { p1: 7, p2: 0xfe }, { p1: 0 });
  check(HEXAGON_STYLE, "X2_byte r1, r2, -2", { r2: 0x83 }, { r1: -127 });
  check(HEXAGON_STYLE, "X2_same r1, r2", { r1: 5, r2: 5 }, { p0: 0xff });
  check(HEXAGON_STYLE, "X2_frame 16", { r29: 100 }, { r30: 92, r29: 76 });
});

const around = (body, prelude = "") => `${prelude}\nt(RdV, in RsV, in RtV, uiV) [0 uiV[15:0] RsV RtV RdV] { ${body} }`;

/** The statements, RsV, RtV, and what RdV must be. uiV is 3. */
const CASES = [
  ["RdV = RsV >> 1;", -8, 0, -4],
  ["RdV = (unsigned) RsV >> 28;", -8, 0, 15],
  ["RdV = (unsigned) RsV < RtV;", -1, 0, 1],
  ["RdV = (unsigned) RsV < 1;", -1, 0, 0],
  ["RdV = ((long long int) RsV * RtV) >> 32;", -0x10000, 0x30000, -3],
  ["size2u_t x = RsV; x += 2; RdV = x;", 0xffff, 0, 1],
  ["int8_t x = RsV; RdV = x;", 0x180, 0, -128],
  ["RdV = RsV / RtV + RsV % RtV;", 7, 0, 6],
  ["RdV = RsV / RtV;", -(2 ** 31), -1, -(2 ** 31)],
  ["int n = 0; if (RsV && n++) n += 10; if (RtV || n++) n += 100; RdV = n;", 0, 1, 100],
  ["int a = RsV; RdV = a + (a = RtV) + a;", 1, 10, 21],
  ["RdV = 0; for (int i = 0; i < uiV; i++) RdV += RsV;", 5, 0, 15],
  ["int n = 0, x = RsV; while (x) { x &= x - 1; n++; } RdV = n;", 0x1234, 0, 5],
  ["int n = 0; do n += 2; while (n < RsV); RdV = n;", 0, 0, 2],
  ["RdV = 0; for (int i = 0; ; i++) { if (i == 2) continue; if (i > RsV) break; RdV += i; }", 4, 0, 8],
  ["switch (RsV) { case 1: case 2: RdV = 5; break; default: RdV = 6; }", 2, 0, 5],
  ["RdV = min(RsV, RtV) * max(RsV, 3) + clz(RsV) + popcount(RtV);", 1, -2, 56],
  ["RdV = bswap((int16_t) RsV);", 0x1280, 0, -0x7fee],
  ["RdV = (int) (sqrt(RsV) * 1e3 - 0x1p-1f);", 4, 0, 1999],
  ["RdV = (int) ((float) RsV / 0);", -1, 0, -(2 ** 31)],
  ["RdV = bitsOf(asFloat(RsV) + asFloat(RtV));", -1, 0x7f800001, 0x7fc00000],
  ["RdV = (int) nearest(2.5) + (int) floor(-0.5) + (asFloat(RsV) != asFloat(RsV));", -1, 0, 2],
  ["RdV = (int64_t) addSat((int8x8_t) (int64_t) RsV, 100);", 0x017f80ff, 0, 0x657fe463],
  ["uint16x8_t v = 7; v[RsV] = RtV; v = v * 2; RdV = v[RsV] + v[0];", 6, 0x8001, 16],
  ["int32x4_t v = (int32x4_t) join(RsV, RtV); RdV = (v < 0 ? -v : v << 1)[2];", 1, -9, 9],
  ["int8x8_t v = 1; RdV = v[RsV]++; RdV += 10 * v[RsV];", 3, 0, 21],
  ["uint8x8_t v = 1; v[1] = 3; RdV = (uint64_t) rotr(v << v, 2);", 0, 0, 0x80800680 | 0],
];
for (const [body, r2, r3, r1] of CASES) {
  test(`computes ${body}`, () => check(around(body), "t r1, r2, r3, 3", { r2, r3 }, { r1 }));
}

test("macros nest and take arguments, and functions may return early", () => {
  const prelude = `#define TWICE(x) ((x) + (x))\n#define QUAD(x) \\\n TWICE(TWICE(x))\nconst TEN = 2 * 5;
    static inline int clamp(int x) { if (x > TEN) return TEN; return x; }`;
  check(around("RdV = QUAD(clamp(RsV)) + clamp(RtV);", prelude), "t r1, r2, r3, 0", { r2: 50, r3: 2 }, { r1: 42 });
});

test("a destination that is also a source keeps its old value until the end", () => {
  check(around("RdV = 1; RdV += RsV;"), "t r2, r2, r3, 0", { r2: 50 }, { r2: 51 });
});

test("all loops of an instruction share 65536 turns, unrolled or not", () => {
  const text = around("RdV = 0; for (int i = 0; i < uiV; i++) RdV++; for (int i = 0; i < RsV; i++) RdV++;");
  check(text, "t r1, r2, r3, 6", { r2: 65530 }, { r1: 65536, ending: "ret 0x1004" });
  check(text, "t r1, r2, r3, 6", { r2: 65531 }, { r1: 0, ending: "unwind" });
});

function opsOf(body, { isWordKnown = true } = {}) {
  const program = HEXAGON_LIKE.with({ name: "test.idef", text: around(body) });
  const { word } = new Assembly(program).assemble("t r1, r2, r3, 3");
  return printOps(optimize(lower(program.instructions[0], isWordKnown ? word : undefined))).slice(0, -1);
}
const namesOf = (...args) => opsOf(...args).map((line) => line.split(" ")[0]);

test("a result goes straight to its destination", () => {
  assert.equal(opsOf("RdV = RsV + RtV;"), ["add_i32 r1, r2, r3"]);
  assert.equal(opsOf("RdV = abs(RsV);"), ["abs_i32 r1, r2"]);
});

test("what is known at translation time is folded", () => {
  assert.equal(opsOf("if (uiV > 2) RdV = uiV << 4; else RdV = RsV;"), ["mov_i32 r1, $0x30"]);
});

test("if becomes a brcond, and only a pure ?: a movcond", () => {
  assert.equal(namesOf("RdV = RsV < 0 ? RtV : 1;"), ["movcond_i32"]);
  assert.ok(namesOf("if (RsV) RdV = 1;").includes("brcond_i32"));
  assert.ok(namesOf("RdV = RsV ? load32(RtV) : 0;").includes("brcond_i32"));
});

test("a loop is unrolled when its bound is known and small", () => {
  const body = (bound) => `RdV = RsV; for (int i = 0; i < ${bound}; i++) RdV *= RtV;`;
  assert.equal(namesOf(body("uiV")), ["mul_i32", "mul_i32", "mul_i32"]);
  assert.ok(namesOf(body("uiV"), { isWordKnown: false }).includes("set_label"));
  assert.ok(namesOf(body(60000)).length < 200);
});

test.run();
