// Chooses the parts of the built-in firmware that a machine needs, and tells them where their state lies.

import type { DeviceDescriptor } from "../devices/device.ts";
import { FirmwareState, HSM } from "../devices/firmware.ts";
import { type DefinitionFile, type RuntimePart, readTrustedSources } from "../memory/part.ts";
import { TICKS_PER_SECOND } from "../scheduler/clock.ts";
import type { BootPlan } from "./boot.ts";

/** What stands in for each file when it is not in use, so that start-up does not pay for it. */
const ABSENT = {
  sbi: "inline bool servesSbiCall() { return 0; } inline void sbiSafePoint() {}",
  htif: "inline void htifSeesWrite(uint32_t offset, uint32_t bytes) {}",
  semihosting: "inline bool servesSemihostingCall() { return 0; }",
} as const;

const read = (name: string): DefinitionFile[] => readTrustedSources([new URL(`./${name}.idef`, import.meta.url)]);

const optional = (name: keyof typeof ABSENT, isUsed: boolean): DefinitionFile[] =>
  isUsed ? read(name) : [{ name: `no ${name}`, text: ABSENT[name], trusted: true }];

export function firmwarePart(plan: BootPlan, semihosting: boolean, { stateAddress }: DeviceDescriptor): RuntimePart {
  const fields = Object.entries(FirmwareState.at).map(([name, at]) => [
    `FIRMWARE_${name.toUpperCase()}`,
    stateAddress + at,
  ]);
  const states = Object.entries(HSM).map(([name, value]) => [`HSM_${name}`, value]);
  return {
    sources: [
      ...read("firmware"),
      ...optional("sbi", plan.usesSbi),
      ...optional("htif", plan.tohost !== undefined),
      ...optional("semihosting", semihosting),
    ],
    constants: {
      ...Object.fromEntries([...fields, ...states]),
      FIRMWARE_TICKS_PER_CENTISECOND: TICKS_PER_SECOND / 100,
      HTIF_TOHOST: plan.tohost ?? 0,
      HTIF_FROMHOST: plan.fromhost ?? 0,
      HTIF_HAS_FROMHOST: Number(plan.fromhost !== undefined),
    },
  };
}
