import { readdirSync, readFileSync } from "node:fs";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { optimize } from "../../core/ir/optimize.ts";
import { parseIr } from "../../core/ir/parse.ts";
import { printFunction } from "../../core/ir/print.ts";
import { Workbench } from "../../core/tools/workbench.ts";

const parse = (text) => parseIr({ name: "my.ir", text }).fn;
const FOLDER = new URL("./optimize/", import.meta.url);

for (const name of readdirSync(FOLDER)) {
  test(`the optimiser gives what ${name} expects`, () => {
    const [input, expected] = readFileSync(new URL(name, FOLDER), "utf8").split("---\n");
    assert.fixture(printFunction(optimize(parse(input))), expected.trimEnd());
  });
}

/** Worked out by hand, since the reference interpreter and the folder share the table's meanings. */
const MEANINGS = {
  "bswap16_i64 r, $0x12345680, $4": "0xffffffffffff8056",
  "bswap32_i64 r, $0x1122334480, $2": "0x80443322",
  "deposit_i64 r, $0xffff, $0x15, $8, $4": "0xf5ff",
  "sextract_i64 r, $0x800, $8, $4": "0xfffffffffffffff8",
  "extract2_i64 r, $0xff00, $0xab, $8": "0xab000000000000ff",
  "concat32_i64 r, $0x500000001, $2": "0x200000001",
  "add2_i64 low, r, $-1, $1, $1, $2": "0x4",
  "sub2_i64 low, r, $0, $5, $1, $2": "0x2",
  "muls2_i64 low, r, $-2, $3": "0xffffffffffffffff",
  "mulu2_i64 low, r, $-2, $3": "0x2",
  "orc_i64 r, $1, $-4": "0x3",
  "clz_i64 r, $0, $7": "0x7",
  "ssadd_vec v, $0x7f80, $0x01ff, $0\nextrl_vec_i64 r, v": "0x7f80",
  "ussub_vec v, $0x00010005, $0x00020003, $1\nextrl_vec_i64 r, v": "0x2",
  "bitsel_vec v, $0xf0, $0xaa, $0x55\nextrl_vec_i64 r, v": "0xa5",
  "qemu_st_i64 $0x1122, $0, $0x11\nqemu_ld_i64 r, $0, $1": "0x2211",
  "itof64u_i32 f, $0x8000008000000001\nextu_i32_i64 r, f": "0x5f000001",
};
test("ops mean what the reference says", () => {
  const workbench = new Workbench();
  for (const [text, result] of Object.entries(MEANINGS)) {
    const fn = parse(`result i64\n${text}\nret r`);
    assert.equal(
      [workbench.interpret(fn, []).ending, workbench.runAsWasm(fn, []).ending],
      [`ret ${result}`, `ret ${result}`],
      text,
    );
  }
});

const ILL_FORMED = {
  "global i64 a\nadd_i32 t, a, $1": /my.ir:2:1: add_i32: 'a' is an i64, where an i32 is needed/,
  "mov_i32 t, $1\nset_label $L0\nmov_i32 u, t": /the temp 't' has no value here/,
  "br $nowhere": /no set_label/,
  "set_label $a\nset_label $a": /placed twice/,
  "extract_i32 t, $1, $30, $3": /len must be from 1 to 2/,
  "qemu_ld_i32 t, $0, $3": /too wide/,
  "mov_i32 env, $0": /env cannot be written/,
  "mov_i32 t, $0x100000000": /does not fit/,
  "result i32\nmov_i32 t, $0": /runs off its end/,
  "brcond_i32 env, $0, eq, $b\nset_label $a\nset_label $b\nbr $a": /two entries/,
};
test("the verifier rejects ill-typed and ill-formed IR", () => {
  for (const [text, pattern] of Object.entries(ILL_FORMED)) assert.throws(() => parse(text), pattern, text);
});

test.run();
