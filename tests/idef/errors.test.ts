import { readFileSync } from "node:fs";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { buildProgram } from "../../core/codegen/program.ts";
import { decodeLines } from "../../core/decode-text.ts";
import { DefinitionError } from "../../core/idef/source.ts";
import { optimize } from "../../core/ir/optimize.ts";
import { parseIr } from "../../core/ir/parse.ts";
import { printFunction } from "../../core/ir/print.ts";
import { verify } from "../../core/ir/verify.ts";
import { examineDefinitions, lowerAlone } from "../../core/tools/definitions.ts";
import { typicalWord } from "../../core/tools/examples.ts";
import { randomFunction, seeded } from "../support/random-ir.ts";

const base = buildProgram();
const examine = (text) => base.withSoundParts({ name: "my.idef", text });
const reasons = (text) => examine(text).diagnostics.errors.map(({ reason }) => reason);
const insn = (body, name = "t", funct = "000") =>
  `${name}(Rd, in Rs1, simm) [simm[11:0] Rs1 ${funct} Rd 0001011] { ${body} }\n`;
const chain = (first, next, count) => [first, ...Array.from({ length: count }, (_, n) => next(n + 1, n))].join("\n");
const calls = (result, count) =>
  chain(
    "inline int f0(int x) { return x; }",
    (n, m) => `inline int f${n}(int x) { return ${result(`f${m}`)}; }`,
    count,
  );

test("an error has a place, an excerpt and a caret", () => {
  const { errors } = examine("t(Rd) [00000000000000000000 Rd 0001011] {\n\tRd = nothing + 1;\n}").diagnostics;
  assert.equal(
    errors.map(({ message }) => message),
    ["my.idef:2:7: 'nothing' is not declared\n  \tRd = nothing + 1;\n  \t     ^^^^^^^"],
  );
});

const REFUSED = {
  "a redeclaration": [insn("int a; int a; Rd = 0;"), /already declared/],
  "reading an output": [insn("Rd += 1;"), /is an output/],
  "assigning an immediate": [insn("simm = 1;"), /cannot be assigned/],
  "an overlap, naming both": [
    "t(Rd) [00000000000000000000 Rd 0110011] { Rd = 0; }",
    /'t' overlaps that of 'add' \(i\.idef:/,
  ],
  "a short encoding with a long opcode": ["t(Rd) [0000 Rd 0001011] { Rd = 0; }", /mark it as 16 bits/],
  "a syntax without an operand": ['t(Rd) [00000000000000000000 Rd 0001011] "x" { Rd = 0; }', /leaves out 'Rd'/],
  "a float where an integer is wanted": [insn("Rd = 1.5;"), /cast it/],
  "mixed vector types": [insn("Rd = (uint64_t) ((int8x8_t) Rs1 + (int16x4_t) Rs1);"), /expected int8x8_t/],
  "the hart's record": [insn("Rd = hart.mstatus;"), /'hart' is not declared/],
  "the hart's record through a built-in macro": [insn("REQUIRE_SUPERVISOR(0);"), /'hart' is not declared/],
  "shared memory": [insn("Rd = shared.epoch;"), /'shared' is not declared/],
  "a cast to a record": [insn("Rd = ((Cell) Rs1).u64;"), /expected/],
  "a function of the runtime": [insn("enterTrap(1, 2);"), /no function 'enterTrap'/],
  "a trusted built-in": [insn("unwind();"), /no function 'unwind'/],
  "a host function": ["extern void nap2();", /marked 'inline'/],
  recursion: ["inline int f(int x) { return f(x); }", /no function 'f'/],
  "a macro that uses itself": [`#define A A A\n${insn("Rd = A;")}`, /nest more than/],
  "macros that expand to nothing for ever": [
    `${chain("#define M0", (n, m) => `#define M${n} M${m} M${m}`, 30)}\n${insn("M30;")}`,
    /expand to more/,
  ],
  "calls that double": [calls((f) => `${f}(${f}(x))`, 40), /more than 4000 parts/],
  "a long chain of calls": [calls((f) => `${f}(x)`, 900), /nests more/],
  "indices that double": [insn(`int8x8_t v; ${"v[".repeat(30)}0${"]++".repeat(30)};`), /parts|plain value/],
  "deep brackets": [insn(`Rd = ${"(".repeat(5000)}1${")".repeat(5000)};`), /nests more/],
  "an open comment": ["/* t(", /never closed/],
};
for (const [what, [text, pattern]] of Object.entries(REFUSED)) {
  test(`refuses ${what}, once`, () => {
    const found = reasons(text);
    assert.is(found.length, 1, found.join("\n"));
    assert.match(found[0], pattern);
  });
}

test("instructions that are too large together are refused", () => {
  const body = `Rd = Rs1; for (int i = 0; i < 64; i++) { ${"Rd *= Rs1; ".repeat(40)} }`;
  const large = (n) => `t${n}(Rd, in Rs1) [${n.toString(2).padStart(15, "0")} Rs1 Rd 0001011] { ${body} }`;
  assert.match(
    examineDefinitions([{ name: "my.idef", text: chain("", large, 40) }]).errors.join(),
    /more than 50000 ops/,
  );
});

test("every error of a file is reported, and none that only follows from another", () => {
  const text = [
    "inline int f(int x) { return x + ; }",
    insn("int a = @; Rd = a + f(1); Rd += b; if (c) Rd = d;", "one"),
    "two(Rd [0] { }",
    insn("Rd = 1;", "sound", "010"),
    "three(Rd) [0 Rd] { Rd = e; }",
  ].join("\n");
  const program = examine(text);
  const places = program.diagnostics.errors.map(({ place }) => place.offset).sort((a, b) => a - b);
  assert.is(places.map((offset) => text[offset]).join(""), ";@bcd[[e");
  assert.is(program.instructions.at(-1).name, "sound");
  assert.throws(
    () => base.with({ name: "my.idef", text }),
    (error) => error.message.match(/^my\.idef:/gm).length === 8,
  );
});

test("warns only where mixed signedness differs from C", () => {
  const warnings = (body) => [...examine(insn(body)).diagnostics.warnings];
  assert.match(warnings("Rd = Rs1 < simm;")[0], /^my.idef:1:\d+: warning: '<' on uint64_t and int64_t is signed here/);
  assert.is(warnings("Rd = Rs1; Rd /= simm;").length, 1);
  assert.equal(
    warnings("Rd = (Rs1 == simm) + (Rs1 < 5) + ((uint32_t) Rs1 < simm) + ((uint8_t) Rs1 / (int) simm);"),
    [],
  );
  assert.match(warnings("")[0], /never assigned/);
});

test("the emulator's own text sees none of a user's names", () => {
  const user = base.with({
    name: "my.idef",
    text: "#define x @\nconst PRIV_M = 9;\ninline void onTrapHook() {}\ninline int enterTrap() { return 1; }",
  });
  const program = user.with({ name: "hooks", text: "inline int f(int x) { return x + PRIV_M; }", trusted: true });
  assert.is(program.required("f").body.body[0].value.args[1].value, 3n);
  assert.is(program.function("onTrapHook"), undefined);
});

test("text is read in the forms that editors save", () => {
  const text = `#define ONE \\\n 1 // é\n${insn("Rd = ONE;")}`;
  const windows = `\ufeff${text.replaceAll("\n", "\r\n")}`;
  const utf16 = () => Buffer.from(windows, "utf16le");
  for (const bytes of [Buffer.from(windows), utf16(), utf16().swap16(), utf16().subarray(2)])
    assert.is(decodeLines(bytes), text);
  assert.equal(reasons(windows), []);
});

function mutate(text, draw) {
  const pieces = text.match(/\w+|\s+|[^\w\s]/g);
  for (let count = 1 + draw(3); count > 0; count--) {
    const others = [
      [],
      [pieces[draw(pieces.length)]],
      [pieces[draw(pieces.length)], " "],
      [String.fromCharCode(draw(300))],
    ];
    pieces.splice(draw(pieces.length), draw(3), ...others[draw(others.length)]);
  }
  return pieces.join("");
}

test("mutated definitions give located errors or sound IR", () => {
  const samples = [
    ...["dot8", "packed"].map((name) =>
      readFileSync(new URL(`../../scripts/isa/${name}.idef`, import.meta.url), "utf8"),
    ),
    `const K = 3; inline double f(float x, int8x8_t v) { return v[K] ? x : 0.5; }
     ${insn("int16x8_t v = 1; do { v[simm] = (int) f(Rs1, 2); } while (Rs1 < 2 && K); switch (Rs1) { case 1: PC = Rs1; break; default: Rd = load8(v[0]); }")}`,
  ];
  const counts = { sound: 0, refused: 0 };
  for (let seed = 0; seed < 1200; seed++) {
    const text = mutate(samples[seed % samples.length], seeded(seed));
    const { diagnostics, instructions } = examine(text);
    counts[diagnostics.errors.length > 0 ? "refused" : "sound"]++;
    assert.is(diagnostics.failures > 0, diagnostics.errors.length > 0, text);
    for (const { message } of diagnostics.errors) assert.match(message, /^my\.idef:\d+:\d+: .+\n.*\n\s*\^+$/, text);
    for (const instruction of instructions.slice(base.instructions.length)) {
      assert.equal(verify(lowerAlone(instruction, typicalWord(instruction))), [], text);
    }
  }
  assert.ok(counts.sound > 20 && counts.refused > 50);
});

test("mutated IR gives located errors or IR that stays sound", () => {
  const samples = [1, 2, 3].map((seed) => printFunction(randomFunction(seeded(seed)).fn));
  let refused = 0;
  for (let seed = 0; seed < 300; seed++) {
    const text = mutate(samples[seed % samples.length], seeded(seed));
    try {
      assert.equal(verify(optimize(parseIr({ name: "my.ir", text }).fn)), [], text);
    } catch (error) {
      if (!(error instanceof DefinitionError)) throw error;
      assert.match(error.message, /^my\.ir:\d+:\d+: /);
      refused++;
    }
  }
  assert.ok(refused > 50 && refused < 300);
});

test.run();
