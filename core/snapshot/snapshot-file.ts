// Snapshot files. The format is in docs/replay.md: guest state by name, and nothing of the emulator's layout.

import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import { promisify } from "node:util";
import { deflateRaw, inflateRaw } from "node:zlib";
import * as Schema from "effect/Schema";
import type { Disk } from "../devices/disk/disk.ts";
import { type InputError, inputError } from "../errors.ts";
import { PAGE_SIZE } from "../memory/layout.ts";
import { PRIVILEGES } from "../riscv/registers.ts";
import { MAX_TRANSLATIONS, TRANSLATION_WORDS } from "../scheduler/timeline.ts";
import { parseAs, readWhole, writeAtomically } from "./files.ts";
import { pagesOf, withPages } from "./ram.ts";
import { Count, fromBase64, StoredShape, toBase64, upTo } from "./schemas.ts";
import { type MachineShape, requireShape, type Snapshot, type Snapshots } from "./snapshots.ts";

const MAGIC = Buffer.from("hartscope snap\r\n");
const VERSION = 1;
/** The magic, the version and the length of the header. */
const PREFIX_BYTES = MAGIC.length + 8;
const CHECKSUM_BYTES = 32;
const MAX_HEADER_BYTES = 256 << 20;
/** Pages are compressed in groups, so that several threads can work at once. */
const GROUP_PAGES = 256;
const COMPRESSION_LEVEL = 3;
const KEPT_UNREAD_CHARACTERS = 1 << 16;

const Groups = Schema.Array(Schema.Struct({ pages: Schema.Array(upTo(2 ** 32)), bytes: Count }));
const Header = Schema.Struct({
  shape: StoredShape,
  fields: Schema.Record(Schema.String, Schema.String),
  harts: Schema.Array(Schema.Struct({ translations: Schema.String, superpages: Schema.String })),
  ticks: Count,
  exitStatus: Schema.optional(Schema.Int),
  console: Schema.Struct({
    input: Schema.String,
    unsent: Schema.String,
    feedAt: Schema.optional(Count),
    outputBytes: Count,
    unread: Schema.String,
    tail: Schema.String,
    lastLine: Schema.String,
    partial: Schema.optional(Schema.Array(upTo(255)).check(Schema.isMaxLength(3))),
  }),
  ram: Groups,
  disks: Schema.Array(Schema.Struct({ name: Schema.String, content: Schema.String, changes: Groups })),
});
type Header = typeof Header.Type;
type Groups = typeof Groups.Type;
type Pages = [number, Uint8Array][];

const deflate = promisify(deflateRaw);
const inflate = promisify(inflateRaw);
const bytesOf = (words: BigUint64Array): Uint8Array => new Uint8Array(words.buffer, words.byteOffset, words.byteLength);
const wordsOf = (base64: string): BigUint64Array => {
  const { buffer, length } = fromBase64(base64);
  return new BigUint64Array(buffer, 0, length >> 3);
};

function checksumOf(pieces: readonly Uint8Array[]): Buffer {
  const hash = createHash("sha256");
  for (const piece of pieces) hash.update(piece);
  return hash.digest();
}

/** Adds the compressed pages to `body`. */
async function pack(pages: Pages, body: Uint8Array[]): Promise<Groups> {
  const groups = Array.from({ length: Math.ceil(pages.length / GROUP_PAGES) }, (_, index) =>
    pages.slice(index * GROUP_PAGES, (index + 1) * GROUP_PAGES),
  );
  const packed = await Promise.all(
    groups.map((group) => deflate(Buffer.concat(group.map(([, content]) => content)), { level: COMPRESSION_LEVEL })),
  );
  for (const bytes of packed) body.push(bytes);
  return groups.map((group, index) => ({ pages: group.map(([page]) => page), bytes: packed[index].length }));
}

/** By disk, a hash of all that the guest would read from it. */
export const diskContents = (snapshot: Snapshot, disks: readonly Disk[]): Map<string, string> =>
  new Map(disks.map((disk) => [disk.name, disk.fingerprint(snapshot.disks.get(disk.name))]));

export async function writeSnapshot(path: string, snapshot: Snapshot, contents: ReadonlyMap<string, string>) {
  const { shape, fields, harts, ticks, exitStatus, console } = snapshot;
  const body: Uint8Array[] = [];
  const ram = await pack(pagesOf(snapshot.ram), body);
  const disks = [];
  for (const [name, content] of contents) {
    disks.push({ name, content, changes: await pack([...(snapshot.disks.get(name) ?? [])], body) });
  }
  const header: Header = {
    shape,
    fields: Object.fromEntries(Array.from(fields, ([name, value]) => [name, toBase64(value)])),
    harts: harts.map(({ translations, superpages }) => ({
      translations: toBase64(bytesOf(translations)),
      superpages: toBase64(bytesOf(BigUint64Array.of(superpages))),
    })),
    ticks,
    exitStatus,
    console: {
      ...console,
      input: toBase64(console.input),
      unsent: toBase64(console.unsent),
      unread: console.unread.slice(-KEPT_UNREAD_CHARACTERS),
    },
    ram,
    disks,
  };
  const packedHeader = await deflate(JSON.stringify(header));
  const prefix = Buffer.alloc(PREFIX_BYTES, MAGIC);
  prefix.writeUInt32LE(VERSION, MAGIC.length);
  prefix.writeUInt32LE(packedHeader.length, MAGIC.length + 4);
  const pieces = [prefix, packedHeader, ...body];
  await writeAtomically(path, [...pieces, checksumOf(pieces)]);
}

/** A file whose checksum and header are right. */
export class SnapshotFile {
  readonly checksum: string;
  private readonly path: string;
  private readonly header: Header;
  private body: Buffer;
  private ramPages: Promise<Pages> | undefined;

  private constructor(path: string, header: Header, body: Buffer, checksum: string) {
    this.path = path;
    this.header = header;
    this.body = body;
    this.checksum = checksum;
  }

  static async open(path: string): Promise<SnapshotFile> {
    const file = await readWhole(path, "snapshot");
    if (file.length === 0 || !MAGIC.subarray(0, file.length).equals(file.subarray(0, MAGIC.length))) {
      throw inputError(`${path} is not a hartscope snapshot`);
    }
    const end = file.length - CHECKSUM_BYTES;
    const checksum = checksumOf([file.subarray(0, end)]);
    if (end < PREFIX_BYTES || !checksum.equals(file.subarray(end))) {
      throw inputError(`the snapshot ${path} is cut off or damaged: its checksum does not match`);
    }
    const version = file.readUInt32LE(MAGIC.length);
    if (version !== VERSION) {
      throw inputError(`the snapshot ${path} has format version ${version}, which needs a later hartscope`);
    }
    const headerEnd = PREFIX_BYTES + file.readUInt32LE(MAGIC.length + 4);
    const options = { maxOutputLength: MAX_HEADER_BYTES };
    const text = await inflate(file.subarray(PREFIX_BYTES, headerEnd), options).catch(() => "");
    const header = parseAs(Schema.is(Header), text.toString());
    if (!header) throw inputError(`the snapshot ${path} is damaged: its header cannot be read`);
    return new SnapshotFile(path, header, file.subarray(headerEnd, end), checksum.toString("hex"));
  }

  get shape(): MachineShape {
    return this.header.shape;
  }

  private damaged(how: string): InputError {
    return inputError(`the snapshot ${this.path} is damaged: ${how}`);
  }

  /** Takes the next groups from the body. They may hold only pages below `limit`, and each of those once. */
  private async unpack(groups: Groups, limit: number): Promise<Pages> {
    const numbers = groups.flatMap(({ pages }) => pages);
    if (numbers.some((page) => page >= limit) || new Set(numbers).size < numbers.length) {
      throw this.damaged("it holds a page twice, or one that the machine does not have");
    }
    const unpackGroup = async ({ pages, bytes }: Groups[number]): Promise<Pages> => {
      const packed = this.body.subarray(0, bytes);
      this.body = this.body.subarray(bytes);
      const size = pages.length * PAGE_SIZE;
      const options = { maxOutputLength: size + 1, chunkSize: Math.min(size, GROUP_PAGES * PAGE_SIZE) + 64 };
      const content = await inflate(packed, options).catch(() => undefined);
      if (content?.length !== size) throw this.damaged("its pages cannot be unpacked");
      const { buffer, byteOffset } = content.byteOffset % 8 === 0 ? content : new Uint8Array(content);
      return pages.map((page, index) => [page, new Uint8Array(buffer, byteOffset + index * PAGE_SIZE, PAGE_SIZE)]);
    };
    return (await Promise.all(groups.map(unpackGroup))).flat();
  }

  private unpackRam(): Promise<Pages> {
    this.ramPages ??= this.unpack(this.header.ram, this.shape.ramBytes / PAGE_SIZE);
    return this.ramPages;
  }

  /** Gets the slowest part of `read` under way on other threads. If it fails, `read` says so. */
  readAhead(): void {
    this.unpackRam().catch(() => {});
  }

  /** The engine uses these as indexes and counts, and trusts them. */
  private checkFields(fields: ReadonlyMap<string, Uint8Array>): void {
    const { harts } = this.header.shape;
    const view = (name: string, bytes = 8): DataView => {
      const padded = new Uint8Array(bytes);
      padded.set(fields.get(name)?.subarray(0, bytes) ?? []);
      return new DataView(padded.buffer);
    };
    const isCount = (value: number): boolean => Number.isSafeInteger(value) && value >= 0;
    const counts = ["position", "clockPosition", "clockTicks"].map((name) =>
      view(`timeline.${name}`).getFloat64(0, true),
    );
    let isValid = counts.every(isCount) && counts[1] <= counts[0] && this.header.harts.length === harts;
    isValid &&=
      view("timeline.turnHart").getUint32(0, true) < harts && view("timeline.isMidStep").getUint32(0, true) < 2;
    for (let id = 0; id < harts; id++) {
      isValid &&= Object.values<number>(PRIVILEGES).includes(view(`hart${id}.priv`).getUint32(0, true));
      isValid &&= [0, 8, 9, 10].includes(view(`hart${id}.satp`).getUint8(7) >> 4);
      isValid &&= view(`hart${id}.x`).getBigUint64(0, true) === 0n && view(`hart${id}.pc`).getUint8(0) % 2 === 0;
      isValid &&= isCount(view("timeline.started", 8 * harts).getFloat64(8 * id, true));
    }
    if (!isValid) throw this.damaged("it holds a state that no hart can be in");
  }

  private async readDisks(disks: readonly Disk[]): Promise<Snapshot["disks"]> {
    const stored = new Map<string, { content: string; changes: Map<number, Uint8Array> }>();
    for (const { name, content, changes } of this.header.disks) {
      const disk = disks.find((own) => own.name === name);
      if (!disk) throw inputError(`the snapshot ${this.path} needs a disk on ${name}`);
      stored.set(name, { content, changes: new Map(await this.unpack(changes, Infinity)) });
    }
    const fitting = disks.map((disk) => {
      const found = stored.get(disk.name);
      if (found && disk.fingerprint(found.changes) === found.content) return [disk.name, found.changes] as const;
      throw inputError(
        `the disk image ${disk.path} is not the one that the snapshot ${this.path} was saved with, or has been ` +
          "written since; use a copy from that time, and -snapshot to keep it as it is",
      );
    });
    return new Map(fitting);
  }

  /** Checks that it fits the machine, whose harts must be still. Nothing of the machine is changed. */
  async read({ shape, fields: known }: Snapshots, disks: readonly Disk[]): Promise<Snapshot> {
    const { header, path } = this;
    requireShape(shape, header.shape, `the snapshot ${path}`);
    const fields = new Map(Object.entries(header.fields).map(([name, value]) => [name, fromBase64(value)]));
    const unknown = [...fields.keys()].find((name) => !known.has(name));
    if (unknown !== undefined) {
      throw inputError(`the snapshot ${path} holds ${JSON.stringify(unknown)}, which needs a later hartscope`);
    }
    this.checkFields(fields);
    return {
      shape: header.shape,
      fields,
      harts: header.harts.map(({ translations, superpages }) => ({
        translations: wordsOf(translations).subarray(0, TRANSLATION_WORDS * MAX_TRANSLATIONS),
        superpages: wordsOf(superpages)[0] ?? 0n,
        stopCode: 0,
        stopStage: 0,
      })),
      ram: withPages([], await this.unpackRam()),
      disks: await this.readDisks(disks),
      console: {
        ...header.console,
        input: fromBase64(header.console.input),
        unsent: fromBase64(header.console.unsent),
      },
      ticks: header.ticks,
      exitStatus: header.exitStatus,
    };
  }
}
