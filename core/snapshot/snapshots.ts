// Takes and restores snapshots in memory: harts, devices, RAM, the disks' changes and the console.
// The harts must be still for each call.

import { basename, extname } from "node:path";
import type { BoardShape } from "../board/service.ts";
import type { Inspector } from "../control/inspector.ts";
import type { ConsoleState, Serial } from "../control/serial.ts";
import type { LoadedType } from "../devices/device.ts";
import { inputError } from "../errors.ts";
import { HookMemory } from "../hooks/layout.ts";
import { Hart, Shared } from "../memory/layout.ts";
import type { HartState } from "../memory/shared.ts";
import { Timeline, type TimelineState, TRANSLATION_WORDS, timelineAddress, timelineOf } from "../scheduler/timeline.ts";
import { type FieldValues, GuestFields } from "./fields.ts";
import { type RamImage, RamTracker } from "./ram.ts";

/** What a machine must have in common with a snapshot or a recording. */
export interface MachineShape {
  readonly harts: number;
  readonly ramBytes: number;
  /** Each as "name:kind". */
  readonly devices: readonly string[];
}

export interface HartExtras {
  /** The data TLB: see translations.idef. */
  readonly translations: BigUint64Array;
  readonly superpages: bigint;
  /** Not 0 when a hook has stopped the instruction at pc, and must not do so again. */
  readonly stopCode: number;
  /** How far that instruction had come. */
  readonly stopStage: number;
}

/** Never changed, so it can be restored any number of times. */
export interface Snapshot {
  readonly shape: MachineShape;
  readonly fields: FieldValues;
  readonly harts: readonly HartExtras[];
  readonly ram: RamImage;
  /** By disk, the blocks that differ from its image as that was opened. */
  readonly disks: ReadonlyMap<string, ReadonlyMap<number, Uint8Array>>;
  readonly console: ConsoleState;
  readonly ticks: number;
  readonly exitStatus: number | undefined;
}

export interface SnapshotParts {
  readonly inspector: Inspector;
  readonly board: BoardShape;
  readonly deviceTypes: readonly LoadedType[];
  readonly serial: Serial;
  readonly power: { exitStatus: number | undefined };
}

interface TranslationExports {
  saveTranslations(env: number, to: number): number;
  loadTranslations(env: number, from: number, count: number): void;
}

const megabytes = (bytes: number): string => `${bytes / 2 ** 20}M`;

/** Says how the machine differs from the one that `what` came from. */
export function requireShape(own: MachineShape, theirs: MachineShape, what: string): void {
  if (own.harts !== theirs.harts) throw inputError(`${what} needs -smp ${theirs.harts}, not ${own.harts}`);
  if (own.ramBytes !== theirs.ramBytes) {
    throw inputError(`${what} needs -m ${megabytes(theirs.ramBytes)}, not ${megabytes(own.ramBytes)}`);
  }
  const missing = theirs.devices.find((device) => !own.devices.includes(device));
  if (missing) {
    throw inputError(`${what} needs the device ${missing}; give the same -drive and -device options as before`);
  }
}

export class Snapshots {
  readonly shape: MachineShape;
  readonly fields: GuestFields;
  private readonly parts: SnapshotParts;
  private readonly timeline: TimelineState;
  private readonly tlb: TranslationExports;
  private readonly ram: RamTracker;
  private readonly hooks: HookMemory;

  constructor(parts: SnapshotParts) {
    const { inspector, board, deviceTypes } = parts;
    const { shared } = inspector;
    this.parts = parts;
    this.timeline = timelineOf(shared);
    this.tlb = inspector.runtime as unknown as TranslationExports;
    this.ram = new RamTracker(inspector);
    this.hooks = new HookMemory(shared);
    this.shape = {
      harts: shared.harts.length,
      ramBytes: shared.ram.length,
      devices: board.devices.map(({ name, module }) => `${name}:${basename(module, extname(module))}`),
    };
    this.fields = new GuestFields(shared.views.buffer, [
      { name: "timeline", struct: Timeline, address: Shared.at.scheduler },
      ...shared.harts.map(({ id, address }) => ({ name: `hart${id}`, struct: Hart, address })),
      ...board.devices.map(({ name, stateAddress }, index) => ({
        name,
        struct: deviceTypes[index].state,
        address: stateAddress,
      })),
    ]);
  }

  private extrasOf(hart: HartState): HartExtras {
    const count = this.tlb.saveTranslations(hart.address, timelineAddress("translations"));
    return {
      translations: this.timeline.translations.slice(0, count * TRANSLATION_WORDS),
      superpages: hart.superpages,
      stopCode: hart.pc === hart.stoppedAt ? hart.stopCode : 0,
      stopStage: this.hooks.area.harts(hart.id).stage,
    };
  }

  private refresh(hart: HartState, { translations, superpages, stopCode, stopStage }: HartExtras): void {
    this.parts.inspector.runtime.refreshHart(hart.address);
    this.timeline.translations.set(translations);
    this.tlb.loadTranslations(hart.address, timelineAddress("translations"), translations.length / TRANSLATION_WORDS);
    hart.superpages = superpages;
    hart.stopCode = stopCode;
    hart.stoppedAt = hart.pc;
    this.hooks.area.harts(hart.id).stage = stopStage;
  }

  /** Works out a hart's derived state again, in a way that the guest cannot notice. */
  refreshUnseen(hart: HartState): void {
    this.refresh(hart, this.extrasOf(hart));
  }

  take(): Snapshot {
    const { inspector, board, serial, power } = this.parts;
    return {
      shape: this.shape,
      fields: this.fields.save(),
      harts: inspector.shared.harts.map((hart) => this.extrasOf(hart)),
      ram: this.ram.take(),
      disks: new Map(board.disks.map((disk) => [disk.name, disk.save()])),
      console: serial.save(),
      ticks: inspector.gate.clock.now(),
      exitStatus: power.exitStatus,
    };
  }

  /** All but the host's end of the console, which going back treats in its own way. */
  restoreGuest(snapshot: Snapshot): void {
    const { inspector, board, serial, power } = this.parts;
    const { shared, gate } = inspector;
    if (snapshot.shape !== this.shape) requireShape(this.shape, snapshot.shape, "the snapshot");
    for (const disk of board.disks) disk.restore(snapshot.disks.get(disk.name) ?? new Map());
    this.ram.restore(snapshot.ram);
    this.fields.load(snapshot.fields);
    for (const hart of shared.harts) {
      this.refresh(hart, snapshot.harts[hart.id]);
      hart.trapsInARow = 0;
    }
    if (gate.clock.now() !== snapshot.ticks) gate.clock.set(snapshot.ticks);
    serial.restoreLine(snapshot.console);
    power.exitStatus = snapshot.exitStatus;
    this.timeline.isIdle = 0;
    this.timeline.isChanged = 0;
  }

  restore(snapshot: Snapshot): void {
    this.restoreGuest(snapshot);
    this.parts.serial.restoreHost(snapshot.console);
  }
}
