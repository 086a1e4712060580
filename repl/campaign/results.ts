// Results files: JSON Lines, a header and then a row for each experiment. The format is in docs/campaigns.md.

import { closeSync, existsSync, ftruncateSync, mkdirSync, openSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import * as Schema from "effect/Schema";
import {
  fileErrorReason,
  inputError,
  parseAs,
  readWhole,
  writeAtomically,
  writeErrorReason,
} from "../../core/index.ts";

export const FORMAT = "hartscope-campaign";
export const VERSION = 1;

const Count = Schema.Int.check(Schema.isGreaterThanOrEqualTo(0));
const Label = Schema.Struct({ format: Schema.Literal(FORMAT), version: Schema.Int });
const Header = Schema.Struct({
  ...Label.fields,
  name: Schema.String,
  /** A hash of all that decides the results. */
  identity: Schema.String,
  experiments: Count,
  reference: Schema.Struct({ steps: Count, output: Schema.String }),
});
const Row = Schema.Struct({
  id: Count,
  outcome: Schema.String,
  fault: Schema.String,
  hart: Count,
  instret: Count,
  pc: Schema.String.check(Schema.isPattern(/^0x[0-9a-f]{1,16}$/)),
  symbol: Schema.String,
  instruction: Schema.String,
  steps: Count,
  /** Missing when it is the reference's. */
  output: Schema.optional(Schema.String),
});

export type Header = typeof Header.Type;
export type Row = typeof Row.Type;

export interface Results {
  readonly header: Header;
  /** By id. */
  readonly rows: Map<number, Row>;
}

const lineOf = (value: Header | Row): string => `${JSON.stringify(value)}\n`;

export const inOrder = ({ rows }: Results): Row[] => [...rows.values()].sort((a, b) => a.id - b.id);

/** A last line with no newline is what a killed campaign leaves, so it is passed over. */
export async function readResults(path: string): Promise<Results & { readonly wholeBytes: number }> {
  const file = await readWhole(path, "results file");
  const wholeBytes = file.lastIndexOf("\n") + 1;
  const lines: string[] = [];
  for (let start = 0, end = file.indexOf("\n"); end >= 0; start = end + 1, end = file.indexOf("\n", start)) {
    lines.push(file.toString("utf8", start, end));
  }
  const label = parseAs(Schema.is(Label), lines[0] ?? "");
  if (!label) throw inputError(`${path} is not a campaign's results file, or its first line is damaged`);
  if (label.version !== VERSION) {
    throw inputError(`the results file ${path} has format version ${label.version}, which needs a later hartscope`);
  }
  function parse<T>(schema: Schema.Codec<T>, index: number): T {
    const value = parseAs(Schema.is(schema), lines[index]);
    if (value === undefined)
      throw inputError(
        `the results file ${path} is damaged at line ${index + 1}; remove it, and run its experiments again`,
      );
    return value;
  }
  const header = parse(Header, 0);
  const rows = new Map<number, Row>();
  for (let index = 1; index < lines.length; index++) {
    const row = parse(Row, index);
    rows.set(row.id, row);
  }
  return { header, rows, wholeBytes };
}

function makeFolder(folder: string): void {
  try {
    mkdirSync(folder, { recursive: true });
  } catch (error) {
    throw inputError(`cannot make the folder ${folder}: ${fileErrorReason(error)}`);
  }
}

/** In order of id, so that equal results are equal files. */
export function writeResults(path: string, results: Results): Promise<void> {
  makeFolder(dirname(path));
  return writeAtomically(path, [results.header, ...inOrder(results)].map(lineOf));
}

export async function mergeResults(paths: readonly string[]): Promise<Results> {
  const merged = await readResults(paths[0]);
  for (const path of paths.slice(1)) {
    const { header, rows } = await readResults(path);
    if (header.identity !== merged.header.identity) {
      throw inputError(`${path} and ${paths[0]} are results of different campaigns, so they cannot be merged`);
    }
    for (const [id, row] of rows) {
      if (lineOf(merged.rows.get(id) ?? row) !== lineOf(row)) {
        throw inputError(`${path} disagrees with an earlier file about experiment ${id}`);
      }
      merged.rows.set(id, row);
    }
  }
  return merged;
}

/** A results file that is being added to. Each row is in the file as soon as it is known. */
export class ResultsLog {
  readonly results: Results;
  private readonly path: string;
  private readonly file: number;

  private constructor(path: string, results: Results, wholeBytes: number) {
    this.path = path;
    this.results = results;
    this.file = this.attempt(() => openSync(path, "a"));
    this.attempt(() => ftruncateSync(this.file, wholeBytes));
  }

  /** Goes on with the file that is there, if it is of the same campaign. */
  static async open(path: string, header: Header): Promise<ResultsLog> {
    if (!existsSync(path)) await writeResults(path, { header, rows: new Map() });
    const { wholeBytes, ...results } = await readResults(path);
    if (results.header.identity === header.identity) return new ResultsLog(path, results, wholeBytes);
    throw inputError(
      `${path} holds the results of another script, guest or options; remove it, or choose another folder with --out`,
    );
  }

  private attempt<T>(work: () => T): T {
    try {
      return work();
    } catch (error) {
      throw inputError(`cannot write ${this.path}: ${writeErrorReason(error)}`);
    }
  }

  add(row: Row): void {
    this.attempt(() => writeFileSync(this.file, lineOf(row)));
    this.results.rows.set(row.id, row);
  }

  close(): void {
    closeSync(this.file);
  }
}
