// Finds and compiles a script's modules, and words its errors with the user's own file and line.

import { existsSync, readFileSync, realpathSync, statSync } from "node:fs";
import { dirname, relative, resolve } from "node:path";
import { decodeText, firstUndecodableLine } from "../../core/decode-text.ts";
import { MAX_SCRIPT_BYTES } from "../../core/limits.ts";
import { compileModule, SourceError } from "./compile.ts";
import { within } from "./files.ts";
import { type ErrorData, tooLarge } from "./protocol.ts";

const SCRIPT_EXTENSION = /\.m?[jt]s$/;
const MAX_FRAMES = 8;
const MAX_EXCERPT = 160;

/** A module's name is its path and a number, so that a file which is run again is read again. */
const pathOf = (name: string): string => name.replace(/\?\d+$/, "");

export class Sources {
  private readonly roots: string[];
  private readonly texts = new Map<string, string>();
  /** Imports that were refused, by the name that stands for them. */
  private readonly refusals = new Map<string, Error>();
  private generation = 0;

  constructor(readable: readonly string[]) {
    this.roots = [...readable];
  }

  /** Gives the module name of a file that the user named. It may import from its own folder and below. */
  admit(path: string): string {
    const real = realpathSync(path);
    this.roots.push(dirname(real));
    return `${real}?${++this.generation}`;
  }

  /** Never throws, since QuickJS would lose the message: `load` throws instead. */
  resolve(importer: string, specifier: string): string {
    const from = pathOf(importer);
    const refuse = (reason: string): string => {
      const line = (this.texts.get(from) ?? "").split("\n").findIndex((text) => text.includes(specifier)) + 1;
      const error = new Error(`cannot import '${specifier}': ${reason}${this.places([{ path: from, line }])}`);
      this.refusals.set(`refused:${specifier}`, error);
      return `refused:${specifier}`;
    };
    if (!/^\.\.?\//.test(specifier))
      return refuse("a script can import only files, by a path that starts with ./ or ../");
    const base = resolve(this.texts.has(from) ? dirname(from) : ".", specifier);
    const candidates = [base, `${base}.ts`, `${base}.js`, base.replace(/js$/, "ts"), `${base}/index.ts`];
    const allowed = candidates.flatMap((path) => within(this.roots, path) ?? []);
    if (!within(this.roots, base)) return refuse("it is outside the script's folder and those given by --allow-read");
    const found = allowed.find((path) => SCRIPT_EXTENSION.test(path) && existsSync(path) && statSync(path).isFile());
    return found ? `${found}?${this.generation}` : refuse("there is no such .ts or .js file");
  }

  private read(path: string): string {
    if (statSync(path).size > MAX_SCRIPT_BYTES) throw new RangeError(tooLarge(shown(path)));
    const bytes = readFileSync(path);
    const text = decodeText(bytes);
    if (text.includes("\0")) throw new SyntaxError(`'${shown(path)}' is not a text file`);
    this.texts.set(path, text);
    const line = firstUndecodableLine(bytes);
    if (line === undefined) return text;
    throw new SyntaxError(
      `this line is neither UTF-8 nor UTF-16; save the file as UTF-8${this.places([{ path, line }])}`,
    );
  }

  load(name: string): string {
    const refusal = this.refusals.get(name);
    if (refusal) throw refusal;
    const path = pathOf(name);
    const text = this.read(path);
    try {
      return compileModule(text, !/\.m?js$/.test(path));
    } catch (error) {
      if (!(error instanceof SourceError)) throw error;
      throw new SyntaxError(error.message + this.places([{ path, line: error.line }]));
    }
  }

  private places(frames: readonly { path: string; line: number; name?: string }[]): string {
    const known = frames.filter(({ path }) => this.texts.has(path));
    const lines = known.map(({ path, line, name }) => {
      const place = `${shown(path)}:${line}`;
      return `\n    at ${name && !name.startsWith("<") ? `${name} (${place})` : place}`;
    });
    if (known.length === 0) return "";
    const source = this.texts.get(known[0].path)?.split(/\r\n?|\n/)[known[0].line - 1] ?? "";
    const [first, ...rest] = [...new Set(lines)].slice(0, MAX_FRAMES);
    return `${first}\n      ${known[0].line} | ${source.trim().slice(0, MAX_EXCERPT)}${rest.join("")}`;
  }

  /** Frames of the API itself are left out. */
  describe({ name, message, stack }: ErrorData): string {
    const frames = [...String(stack).matchAll(/^\s*at (?:(.*?) \()?(.*)\?\d+:(\d+)/gm)].map((match) => ({
      name: match[1],
      path: match[2],
      line: Number(match[3]),
    }));
    return `${name}: ${message}${this.places(frames)}`;
  }
}

function shown(path: string): string {
  const way = relative(".", path);
  return way.startsWith("..") ? path : way;
}
