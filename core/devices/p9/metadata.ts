// Host files as 9P describes them: identities, attributes and directory entries.

import type { BigIntStats, StatsFs } from "node:fs";
import { childOf, type Folder, parentOf } from "./folder.ts";
import { type Fields, text, u8, u32, u64 } from "./wire.ts";

const QID_TYPE = { FILE: 0, SYMLINK: 2, FOLDER: 0x80 } as const;
/** Everything up to the count of blocks. */
const BASIC_ATTRIBUTES = 0x7ff;
const NANOSECONDS = 1_000_000_000n;
const V9FS_MAGIC = 0x0102_1997;
const MAX_NAME_BYTES = 255;
const MODE_TYPE_SHIFT = 12n;

export function qid(stats: BigIntStats): Uint8Array {
  const type = stats.isDirectory() ? QID_TYPE.FOLDER : stats.isSymbolicLink() ? QID_TYPE.SYMLINK : QID_TYPE.FILE;
  // The folder may span file systems, whose inode numbers overlap.
  return Buffer.concat([
    u8(type),
    u32(BigInt.asUintN(32, stats.mtimeMs ^ (stats.size << 8n))),
    u64(stats.ino ^ (stats.dev << 44n)),
  ]);
}

export function attributes(stats: BigIntStats): Fields {
  const times = [stats.atimeNs, stats.mtimeNs, stats.ctimeNs].flatMap((time) => [
    time / NANOSECONDS,
    time % NANOSECONDS,
  ]);
  const [birthTime, generation, dataVersion] = [[0, 0], 0, 0] as const;
  return [
    u64(BASIC_ATTRIBUTES),
    qid(stats),
    ...[stats.mode, stats.uid, stats.gid].map(u32),
    ...[stats.nlink, stats.rdev, stats.size, stats.blksize, stats.blocks, ...times].map(u64),
    ...[...birthTime, generation, dataVersion].map(u64),
  ];
}

export function fileSystem({ bsize, blocks, bfree, bavail, files, ffree }: StatsFs): Fields {
  return [u32(V9FS_MAGIC), u32(bsize), ...[blocks, bfree, bavail, files, ffree, 0].map(u64), u32(MAX_NAME_BYTES)];
}

/** An entry's place in its folder comes from its name, so it stays put while others come and go, as under `rm -r`. */
function placeOf(name: string): number {
  let [high, low] = [0x811c_9dc5, 0];
  for (let index = 0; index < name.length; index++) {
    high = Math.imul(high ^ name.charCodeAt(index), 0x0100_0193);
    low = Math.imul(low ^ (low >>> 15), 0x2c1b_3c6d) + high;
  }
  return 3 + (high >>> 0) * 2 ** 20 + ((low >>> 0) % 2 ** 20);
}

/** As many entries after the place `after` as fit in `room` bytes. */
export function entries(folder: Folder, path: string, after: number, room: number): Buffer {
  const dots = [
    { name: ".", place: 1, child: path },
    { name: "..", place: 2, child: parentOf(path) },
  ];
  const named = folder.list(path).map((name) => ({ name, place: placeOf(name), child: childOf(path, name) }));
  const wanted = [...dots, ...named].filter(({ place }) => place > after).sort((a, b) => a.place - b.place);
  const records: Uint8Array[] = [];
  let used = 0;
  for (const { name, place, child } of wanted) {
    let stats: BigIntStats;
    try {
      stats = folder.stat(child);
    } catch {
      // It has just gone, or its name is not UTF-8.
      continue;
    }
    const record = Buffer.concat([qid(stats), u64(place), u8(Number(stats.mode >> MODE_TYPE_SHIFT)), text(name)]);
    used += record.length;
    if (used > room) break;
    records.push(record);
  }
  return Buffer.concat(records);
}
