// Recording files: a journal as JSON Lines, written as the run goes. The format is in docs/replay.md.

import { createHash } from "node:crypto";
import { closeSync, openSync, writeFileSync } from "node:fs";
import * as Schema from "effect/Schema";
import type { BoardSettings, BoardShape } from "../board/service.ts";
import { writeErrorReason } from "../describe.ts";
import { inputError } from "../errors.ts";
import { MAX_SEED } from "../limits.ts";
import type { Replay } from "./course.ts";
import { parseAs, readWhole } from "./files.ts";
import { type Entry, Journal, type JournalSink } from "./journal.ts";
import { Count, fromBase64, StoredShape, toBase64, upTo } from "./schemas.ts";
import { requireShape } from "./snapshots.ts";

const FORMAT = "hartscope-recording";
const VERSION = 1;
const SUM_DIGITS = 12;

const Start = Schema.Struct({
  shape: StoredShape,
  seed: upTo(MAX_SEED),
  /** Each thing that the run starts from, or its hash, by what a message calls it. */
  images: Schema.Record(Schema.String, Schema.String),
});
export type RecordingStart = typeof Start.Type;

const Label = Schema.Struct({ format: Schema.Literal(FORMAT), version: Schema.Int });
const Line = Schema.Union([
  Schema.Struct({ at: Count, state: Schema.optional(Schema.String), input: Schema.optional(Schema.String) }),
  Schema.Struct({ keep: Count }),
  Schema.Struct({ changed: Count }),
]);
const SUMMED_LINE = /^(\{.*),"sum":"([0-9a-f]+)"\}$/;

/** Each line's sum covers every line before it, so none can be changed, dropped or moved unnoticed. */
const nextSum = (sum: string, json: string): string =>
  createHash("sha256").update(sum).update(json).digest("hex").slice(0, SUM_DIGITS);

/** The generated device tree is left out, so that a later release may add to it and still try the replay. */
export function imagesOf(
  { segments, deviceTree, disks }: BoardShape,
  { dtb, append = "" }: BoardSettings,
  snapshotChecksum = "none",
): RecordingStart["images"] {
  const hash = createHash("sha256");
  const given = segments.filter(({ data }) => dtb !== undefined || data !== deviceTree);
  for (const { address, size, data } of given) hash.update(`${address} ${size} ${data.length} `).update(data);
  return {
    "kernel, firmware, initrd or device tree": hash.digest("hex"),
    "kernel command line": append,
    "snapshot to restore": snapshotChecksum,
    ...Object.fromEntries(disks.map((disk) => [`disk image on ${disk.name}`, disk.fingerprint()])),
  };
}

export class Recorder implements JournalSink {
  private readonly path: string;
  private readonly file: number;
  private readonly fail: (reason: string) => void;
  private sum = "";
  private hasNotedChange = false;
  private hasFailed = false;

  constructor(path: string, start: RecordingStart, fail: (reason: string) => void) {
    this.path = path;
    this.fail = fail;
    try {
      this.file = openSync(path, "w");
    } catch (error) {
      throw inputError(`cannot write the recording ${path}: ${writeErrorReason(error)}`);
    }
    this.write({ format: FORMAT, version: VERSION, ...start });
  }

  private write(line: object): void {
    if (this.hasFailed) return;
    const json = JSON.stringify(line);
    this.sum = nextSum(this.sum, json);
    try {
      writeFileSync(this.file, `${json.slice(0, -1)},"sum":"${this.sum}"}\n`);
    } catch (error) {
      this.hasFailed = true;
      this.fail(`cannot write the recording ${this.path}: ${writeErrorReason(error)}`);
    }
  }

  append({ at, state, input }: Entry): void {
    this.write({ at, state, input: input && toBase64(input) });
  }

  truncate(count: number): void {
    this.write({ keep: count });
  }

  noteChange(at: number): void {
    if (!this.hasNotedChange) this.write({ changed: at });
    this.hasNotedChange = true;
  }

  close(): void {
    closeSync(this.file);
  }
}

export async function readRecording(path: string): Promise<Replay & { readonly start: RecordingStart }> {
  const lines = (await readWhole(path, "recording")).toString().split("\n");
  const label = parseAs(Schema.is(Label), lines[0]);
  if (!label && !lines[0].startsWith(`{"format":"${FORMAT}"`)) throw inputError(`${path} is not a hartscope recording`);
  if (label && label.version !== VERSION) {
    throw inputError(`the recording ${path} has format version ${label.version}, which needs a later hartscope`);
  }
  const damaged = (index: number): Error =>
    inputError(`the recording ${path} is cut off or damaged at line ${index + 1}`);
  if (lines.at(-1) !== "") throw damaged(lines.length - 1);

  let sum = "";
  function parse<T>(schema: Schema.Codec<T>, index: number): T {
    const [, unclosed, claimed] = SUMMED_LINE.exec(lines[index]) ?? [];
    sum = nextSum(sum, `${unclosed}}`);
    const value = claimed === sum ? parseAs(Schema.is(schema), lines[index]) : undefined;
    if (value === undefined) throw damaged(index);
    return value;
  }

  const start = parse(Start, 0);
  const entries: Entry[] = [];
  let changedAt: number | undefined;
  for (let index = 1; index < lines.length - 1; index++) {
    const line = parse(Line, index);
    if ("keep" in line) entries.splice(line.keep);
    else if ("changed" in line) changedAt ??= line.changed;
    else if (line.at < (entries.at(-1)?.at ?? 0)) throw damaged(index);
    else entries.push({ at: line.at, state: line.state, input: line.input ? fromBase64(line.input) : undefined });
  }
  return { name: path, start, journal: new Journal(entries), changedAt };
}

export function requireSameStart(path: string, recorded: RecordingStart, own: RecordingStart): void {
  requireShape(own.shape, recorded.shape, `the recording ${path}`);
  const names = new Set([...Object.keys(own.images), ...Object.keys(recorded.images)]);
  const different = [...names].find((name) => own.images[name] !== recorded.images[name]);
  if (different !== undefined) throw inputError(`the recording ${path} was made with a different ${different}`);
}
