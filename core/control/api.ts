// The public part of running and inspecting a machine.

export { Scheduler } from "../scheduler/service.ts";
export { parseAs, readWhole, writeAtomically } from "../snapshot/files.ts";
export type { BackStop, BackTargets, BackWatchpoint } from "../snapshot/rewind.ts";
export type { Snapshot } from "../snapshot/snapshots.ts";
export { type TracedInstruction, traceExceptions, traceInstructions } from "../snapshot/tracer.ts";
export type { Controller } from "./controller.ts";
export type { HartView } from "./hart.ts";
export type { Inspector, InspectorDescriptor } from "./inspector.ts";
export type { Serial } from "./serial.ts";
export type { Stats } from "./stats.ts";
export type { StepOptions } from "./stepping.ts";
export type { Pattern } from "./transcript.ts";
export type { WaitOptions } from "./waits.ts";
