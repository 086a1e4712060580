// Reads the state of QASID: each hart's address space, and the page tables that are being watched.

import type { Inspector } from "../control/inspector.ts";
import { PAGE_FLAG } from "../memory/codes.ts";
import { PAGE_SIZE, RAM_BASE } from "../memory/layout.ts";

export interface QasidSpace {
  /** The physical address of the root table. None stands for the tables that several roots share. */
  readonly root: bigint | undefined;
  readonly version: number;
  /** The tables in which a write raises that version. */
  readonly watchedTables: number;
}

export interface QasidState {
  /** By hart: the QASID under which it last looked up code. */
  readonly harts: readonly { readonly qasid: bigint; readonly version: number }[];
  readonly spaces: readonly QasidSpace[];
}

/** As in qasid.idef. */
const EVERY_ROOT = 0xffff_ffff;

const versionOf = (qasid: bigint): number => Number(BigInt.asUintN(32, qasid));

export function readQasids({ shared }: Inspector): QasidState {
  const { state } = shared;
  const pageCount = shared.ram.length / PAGE_SIZE;
  const currentVersion = (root: number): number =>
    Math.max(state.versionFloor, root < pageCount ? state.pages(root).version : 0);
  const watched = new Map<number, number>();
  state.pageFlags.subarray(0, pageCount).forEach((flags, page) => {
    if (!(flags & PAGE_FLAG.PAGE_TABLE)) return;
    const { watcher } = state.pages(page);
    const root = Number(watcher >> 32n);
    if (watcher && versionOf(watcher) === currentVersion(root)) watched.set(root, (watched.get(root) ?? 0) + 1);
  });
  return {
    harts: shared.harts.map(({ qasid }) => ({ qasid, version: versionOf(qasid) })),
    spaces: [...watched]
      .sort(([a], [b]) => a - b)
      .map(([root, watchedTables]) => ({
        root: root === EVERY_ROOT ? undefined : BigInt(RAM_BASE + root * PAGE_SIZE),
        version: currentVersion(root),
        watchedTables,
      })),
  };
}
