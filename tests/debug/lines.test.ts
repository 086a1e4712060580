import { readFileSync } from "node:fs";
import { deflateSync } from "node:zlib";
import fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { parseElf } from "../../core/board/elf.ts";
import { LineTable } from "../../core/debug/lines.ts";
import { DEMO_GUEST } from "../../core/index.ts";

const text = (name) => [...Buffer.from(name), 0];
const little = (value, count) =>
  Array.from({ length: count }, (_, index) => Number((BigInt(value) >> BigInt(8 * index)) & 255n));
const BASE = 0xffff_ffff_8000_0000n;

/** Lines 10 and 12 of src/a.c at BASE and 4 bytes on, then line 9 from 24 bytes on, and the end at 32. */
function unit(version, offsetBytes = 4) {
  const lists =
    version < 5
      ? [...text("src"), 0, ...text("a.c"), 1, 0, 0, 0]
      : [1, 1, 8, 2, ...text("/build"), ...text("src"), 2, 1, 8, 2, 11, 2, ...text("a.c"), 1, ...text("a.c"), 1];
  // A line base of -5, a range of 14, and 13 as the first special opcode.
  const header = [1, ...(version >= 4 ? [1] : []), 1, 0xfb, 14, 13, 0, 1, 1, 1, 1, 0, 0, 0, 1, 0, 0, 1, ...lists];
  const program = [
    ...[0, 9, 2, ...little(BASE, 8), 3, 9, 1],
    13 + (2 + 5) + 14 * 4,
    ...[9, 20, 0, 5, 3, 3, 0x7d, 1],
    ...[2, 8, 0, 1, 1],
  ];
  const body = [
    version,
    0,
    ...(version >= 5 ? [8, 0] : []),
    ...little(header.length, offsetBytes),
    ...header,
    ...program,
  ];
  return Uint8Array.from([...(offsetBytes === 8 ? little(-1, 4) : []), ...little(body.length, offsetBytes), ...body]);
}

const tableOf = (bytes) => new LineTable(new Map([[".debug_line", bytes]]));
const linesIn = (table) => [-1n, 0n, 3n, 4n, 23n, 24n, 31n, 32n].map((offset) => table.lineAt(BASE + offset)?.line);
const LINES = [undefined, 10, 10, 12, 12, 9, 9, undefined];

for (const version of [2, 3, 4, 5]) {
  test(`a DWARF ${version} table maps addresses to lines and back`, () => {
    for (const table of [tableOf(unit(version)), tableOf(unit(version, 8))]) {
      assert.is(table.damage, undefined);
      assert.equal(linesIn(table), LINES);
      assert.is(table.lineAt(BASE).file, "src/a.c");
      assert.is(table.addressOf({ file: "a.c", line: 11 }), BASE + 4n);
      assert.is(table.addressOf({ file: "a.c", line: 13 }), undefined);
      assert.is(table.addressOf({ file: "c/a.c", line: 10 }), undefined);
    }
  });
}

test("a compressed table is read", () => {
  const plain = unit(5);
  const header = [...little(1, 8), ...little(plain.length, 8), ...little(1, 8)];
  assert.equal(linesIn(tableOf(Uint8Array.from([...header, ...deflateSync(plain)]))), LINES);
});

test("a damaged unit is named, and those before it still answer", () => {
  const table = tableOf(Uint8Array.from([...unit(4), ...unit(6)]));
  assert.match(table.damage, "version 6");
  assert.equal(linesIn(table), LINES);
});

const demo = parseElf(readFileSync(DEMO_GUEST), "the demo");

test("the demo's functions lie at their lines in its source", () => {
  const { address } = demo.symbols.find(({ name }) => name === "total_price");
  const { file, line } = new LineTable(demo.sections).lineAt(address);
  const source = readFileSync(new URL(`../../${file}`, import.meta.url), "utf8").split("\n");
  assert.match(source[line - 1], "long total_price(");
});

test("any damage gives a clear message or an answer, and never an exception", () => {
  const real = demo.sections.get(".debug_line");
  const firstUnit = real.subarray(0, 4 + new DataView(real.buffer, real.byteOffset).getUint32(0, true));
  const change = fc.tuple(fc.nat(), fc.oneof(fc.nat(255), fc.constantFrom(0, 0x80, 0xff)));
  let damaged = 0;
  const survives = (original, changes, cut) => {
    const bytes = Uint8Array.from(original.subarray(0, original.length - cut));
    for (const [place, value] of changes) bytes[place % bytes.length] = value;
    const table = new LineTable(new Map([...demo.sections, [".debug_line", bytes]]));
    for (const address of [0n, BASE + 5n, demo.entry + 8n]) table.lineAt(address);
    table.addressOf({ file: "a.c", line: 1 });
    if (table.damage === undefined) return;
    damaged++;
    assert.match(table.damage, /^the DWARF line table is damaged: its? /);
  };
  const originals = fc.constantFrom(unit(3), unit(4, 8), unit(5), firstUnit);
  const cuts = fc.constantFrom(0, 0, 0, 1, 9);
  fc.assert(fc.property(originals, fc.array(change, { minLength: 1, maxLength: 6 }), cuts, survives), {
    seed: 6,
    numRuns: 3000,
  });
  assert.ok(damaged > 500 && damaged < 2900, `${damaged} were damaged`);
});

test.run();
