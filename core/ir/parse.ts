// Reads the text form of the IR: one declaration or op a line, with `#` before a comment.

import { Diagnostics, fail, type Place, type Source } from "../idef/source.ts";
import { IrBuilder } from "./builder.ts";
import { CONDITIONS, type Condition } from "./conditions.ts";
import {
  bitsOf,
  constant,
  type Helper,
  type IrFunction,
  makeOp,
  type Op,
  type Type,
  type Value,
  type Variable,
} from "./ir.ts";
import { OPS, type OpName } from "./ops.ts";
import { HELPER_WORDS, mnemonic } from "./print.ts";
import { signatureOf, verify } from "./verify.ts";

interface Word extends Place {
  readonly text: string;
}

export interface ParsedIr {
  readonly fn: IrFunction;
  readonly placeOf: ReadonlyMap<Op, Place>;
}

/** The bytes between one global and the next. */
const GLOBAL_STRIDE = 16;
const MAX_LINES = 5000;
const MAX_VARIABLES = 4000;
const MAX_PARAMS = 100;

const MNEMONICS = new Map(
  (Object.keys(OPS) as OpName[]).flatMap((name) => {
    const types: readonly Type[] = OPS[name].types.length > 0 ? OPS[name].types : ["i32"];
    return types.map((type) => [mnemonic(name, type), { name, type }] as const);
  }),
);

function readType(word: Word): Type {
  const { text } = word;
  return text === "i32" || text === "i64" || text === "v128" ? text : fail(word, "expected i32, i64 or v128");
}

const readScalarType = (word: Word): Type =>
  readType(word) === "v128" ? fail(word, "a vector cannot be passed or returned") : readType(word);

const readName = (word: Word): string => (/^[A-Za-z_]\w*$/.test(word.text) ? word.text : fail(word, "expected a name"));

function readNumber(word: Word): bigint {
  const match = /^\$(-?)(0x[\da-f]{1,32}|\d{1,39})$/i.exec(word.text);
  if (!match) fail(word, "expected a constant, such as $10 or $0xff");
  return match[1] ? -BigInt(match[2]) : BigInt(match[2]);
}

class IrParser {
  readonly builder = new IrBuilder();
  readonly placeOf = new Map<Op, Place>();
  result: Type | undefined;

  private readonly variables = new Map<string, Variable>([["env", this.builder.env]]);
  private readonly helpers = new Map<string, Helper>();
  private readonly labels = new Map<string, number>();
  private paramCount = 0;
  private nextLabel = 0;

  /** `end` stands for what is missing. */
  line([first, ...rest]: readonly Word[], end: Word): void {
    const { text } = first;
    if (text === "helper") this.helper(rest, end);
    else if (text === "result") this.result = readScalarType(rest[0] ?? end);
    else if (text === "global" || text === "local" || text === "temp" || text === "param") {
      const type = (text === "param" ? readScalarType : readType)(rest[0] ?? end);
      for (const word of rest.length > 1 ? rest.slice(1) : [end]) this.addVariable(text, type, word);
    } else this.op(first, rest, end);
  }

  private addVariable(kind: Variable["kind"] | "param", type: Type, word: Word): Variable {
    const { builder, variables } = this;
    const name = readName(word);
    if (variables.has(name)) fail(word, `'${name}' is already declared`);
    if (variables.size === MAX_VARIABLES) fail(word, `a function may have ${MAX_VARIABLES} variables`);
    if (kind === "param" && ++this.paramCount > MAX_PARAMS) fail(word, `a function may have ${MAX_PARAMS} parameters`);
    if (kind === "global" && type === "v128") fail(word, "a vector cannot be a global; use ld_vec and st_vec");
    const offset = variables.size * GLOBAL_STRIDE;
    const variable = kind === "global" ? builder.global({ name, type, offset }) : builder[kind](type, name);
    variables.set(name, variable);
    return variable;
  }

  private helper([result, word, ...rest]: readonly (Word | undefined)[], end: Word): void {
    const name = readName(word ?? end);
    if (this.helpers.has(name)) fail(word ?? end, `'${name}' is already declared`);
    const flags = { readsGlobals: true, writesGlobals: true, sideEffects: true, unwinds: false };
    const params: Type[] = [];
    for (const item of rest.slice(0, MAX_PARAMS).map((other) => other ?? end)) {
      if (Object.hasOwn(HELPER_WORDS, item.text)) flags[HELPER_WORDS[item.text][0]] = HELPER_WORDS[item.text][1];
      else if (/^[iv]\d+$/.test(item.text)) params.push(readScalarType(item));
      else fail(item, `expected a type, or one of ${Object.keys(HELPER_WORDS).join(", ")}`);
    }
    flags.writesGlobals &&= flags.readsGlobals && flags.sideEffects;
    if (flags.unwinds && !(flags.readsGlobals && flags.sideEffects)) {
      fail(word ?? end, "a helper that unwinds reads globals and has side effects");
    }
    const type = result?.text === "void" ? undefined : readScalarType(result ?? end);
    this.helpers.set(name, { ...flags, name, params, result: type });
  }

  private input(word: Word, type: Type): Value {
    if (!word.text.startsWith("$")) {
      return this.variables.get(readName(word)) ?? fail(word, `'${word.text}' is neither declared nor written before`);
    }
    const value = readNumber(word);
    const above = value >> BigInt(bitsOf(type) - Number(value < 0n));
    return above === 0n || above === -1n ? constant(type, value) : fail(word, `this does not fit in an ${type}`);
  }

  /** `$L7` keeps its number, and a label with a name takes the lowest that the text does not use. */
  private label(word: Word): number {
    if (!/^\$[A-Za-z_]\w*$/.test(word.text)) fail(word, "expected a label, such as $L0 or $done");
    if (/^\$L\d{1,4}$/.test(word.text)) return Number(word.text.slice(2));
    while (!this.labels.has(word.text)) {
      const number = this.nextLabel++;
      if (!word.source.text.includes(`$L${number}`)) this.labels.set(word.text, number);
    }
    return this.labels.get(word.text) ?? 0;
  }

  private op(first: Word, words: Word[], end: Word): void {
    // `addi_i32` and `movi_i32` are the same ops with a constant last.
    const found = MNEMONICS.get(first.text) ?? MNEMONICS.get(first.text.replace(/i(_i\d+)$/, "$1"));
    const { name, type } = found ?? fail(first, `there is no op '${first.text}'`);
    const info = OPS[name];
    const next = (): Word => words.shift() ?? fail(end, `${first.text} needs more operands`);
    const callee = name === "call" ? next() : undefined;
    const helper = callee && (this.helpers.get(callee.text) ?? fail(callee, `no helper '${callee.text}' is declared`));
    const signature = signatureOf({ name, type, helper }, this.result);
    const outWords = signature.outs.map(next);
    const known = outWords.map(({ text }) => this.variables.has(text));
    // Declared first, so that an error further along the line causes no more on later lines.
    const outs = outWords.map(
      (word, index) => this.variables.get(word.text) ?? this.addVariable("temp", signature.outs[index], word),
    );
    const ins = signature.ins.map((wanted) => {
      const word = next();
      const isNew = outWords.some(({ text }, index) => text === word.text && !known[index]);
      return isNew ? fail(word, `'${word.text}' is neither declared nor written before`) : this.input(word, wanted);
    });
    const condition = info.hasCondition ? readCondition(next()) : undefined;
    const labels = info.flow && info.flow !== "exit" ? [this.label(next())] : [];
    while (name === "br_table" && words.length > 0) labels.push(this.label(next()));
    const isOptional = (parameter: string): boolean => parameter === "hint" && words.length === 0;
    const params = (info.params ?? []).map((parameter) => (isOptional(parameter) ? 0 : Number(readNumber(next()))));
    if (words.length > 0) fail(words[0], `${first.text} takes no more operands`);
    const op = makeOp(name, type, { outs, ins, condition, labels, params, helper });
    this.builder.ops.push(op);
    this.placeOf.set(op, first);
  }
}

function readCondition(word: Word): Condition {
  if (!Object.hasOwn(CONDITIONS, word.text)) fail(word, `expected one of ${Object.keys(CONDITIONS).join(", ")}`);
  return word.text as Condition;
}

/** Throws one `DefinitionError` for all the lines that cannot be read, or else for all that the verifier finds. */
export function parseIr(source: Source): ParsedIr {
  const parser = new IrParser();
  const diagnostics = new Diagnostics();
  const throwAny = (): void => {
    const error = diagnostics.combined();
    if (error) throw error;
  };
  let end: Word = { source, offset: 0, length: 1, text: "" };
  let lines = 0;
  for (const { 0: line, index: start } of source.text.matchAll(/[^\n]+/g)) {
    const words = [...line.split("#", 1)[0].matchAll(/[^\s,()]+/g)].map(
      ({ 0: text, index }): Word => ({ source, offset: start + index, length: text.length, text }),
    );
    const last = words.at(-1);
    if (!last || diagnostics.isFull) continue;
    if (++lines > MAX_LINES) fail(words[0], `a function may have ${MAX_LINES} lines`);
    end = { ...end, offset: last.offset + last.length };
    diagnostics.attempt(() => parser.line(words, end));
  }
  throwAny();

  const { builder, placeOf, result } = parser;
  const last = builder.ops.at(-1);
  const flow = last && OPS[last.name].flow;
  if (!result && flow !== "exit" && flow !== "jump") builder.ops.push(makeOp("ret", "i32"));
  const fn = builder.finish("main", result);
  for (const { index, reason } of verify(fn))
    diagnostics.attempt(() => fail(placeOf.get(fn.ops[index]) ?? end, reason));
  throwAny();
  return { fn, placeOf };
}
