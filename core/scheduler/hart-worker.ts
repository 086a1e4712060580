// The entry of a thread that runs harts: builds this thread's half of every layer, then runs.

import { type MessagePort, parentPort } from "node:worker_threads";
import { type HostFunctions, Runtime, type RuntimeDescriptor } from "../codegen/runtime.ts";
import { hex } from "../describe.ts";
import { Bus } from "../devices/bus.ts";
import { type DeviceDescriptor, loadDeviceTypes } from "../devices/device.ts";
import type { MakeHookThread } from "../hooks/thread.ts";
import { COMMAND } from "../memory/codes.ts";
import { Mailbox } from "../memory/mailbox.ts";
import { PhysicalMemory } from "../memory/physical.ts";
import { type MemoryDescriptor, SharedMemory } from "../memory/shared.ts";
import { defaultExportOf } from "../modules.ts";
import { breathe, DONE, receiveSetup } from "../workers.ts";
import { ConsoleWatch } from "./console-watch.ts";
import { Gate } from "./gate.ts";
import { RealTime } from "./real-time.ts";
import type { Signal } from "./signals.ts";
import type { Policy } from "./slices.ts";
import { timelineAddress } from "./timeline.ts";
import { Turns } from "./turns.ts";

export interface HartWorkerSetup {
  readonly memory: MemoryDescriptor;
  readonly thread: number;
  readonly harts: readonly number[];
  readonly modulePort: MessagePort;
  readonly devices: readonly DeviceDescriptor[];
  readonly hooksModule: string;
  /** In deterministic mode, the UART whose output a wait may be looking for. */
  readonly console: DeviceDescriptor | undefined;
}

const BREATHE_EVERY_MILLISECONDS = 2000;
/** Even an idle thread looks in its mailbox now and then, so that modules do not pile up there. */
const LONGEST_SLEEP_MILLISECONDS = 200;

const setup = await receiveSetup<HartWorkerSetup>();
const shared = new SharedMemory(setup.memory);
const bell = shared.threadBells[setup.thread];
const modules = new Mailbox(shared, setup.modulePort);

function signal(message: Signal): void {
  Atomics.add(shared.views.words, timelineAddress("signalsSent") >> 2, 1);
  parentPort?.postMessage(message);
}

function awaitRuntime(): RuntimeDescriptor | undefined {
  for (;;) {
    const { rings } = bell;
    if (shared.state.command === COMMAND.QUIT) return undefined;
    if (shared.state.modulesPosted > 0) return modules.next(1);
    shared.sleep(bell, rings);
  }
}

/** Returns false once the machine is closed. */
function runFor(policy: Policy, milliseconds: number): boolean {
  const end = performance.now() + milliseconds;
  for (let round = 1; ; round++) {
    const { rings } = bell;
    if (shared.state.command === COMMAND.QUIT) return false;
    const sleep = Math.min(policy.advance(), LONGEST_SLEEP_MILLISECONDS);
    if (sleep > 0) shared.sleep(bell, rings, sleep);
    if ((sleep > 0 || round % 256 === 0) && performance.now() > end) return true;
  }
}

async function run(): Promise<void> {
  const deviceTypes = await loadDeviceTypes(setup.devices);
  const makeHooks = await defaultExportOf<MakeHookThread>(setup.hooksModule);
  const hooks = makeHooks(shared);
  const descriptor = awaitRuntime();
  if (!descriptor) return;

  const gate = new Gate(shared);
  // The devices and the runtime call each other, so the devices are given it by name.
  const ram = new PhysicalMemory(shared, {
    beginWrite: (env, offset, bytes) => runtime.exports.beginWrite(env, offset, bytes),
    endWrite: (env, offset, bytes) => runtime.exports.endWrite(env, offset, bytes),
  });
  const bus = new Bus(setup.devices, deviceTypes, {
    shared,
    ram,
    clock: gate.clock,
    signal,
    halt: () => gate.askToPause(),
  });
  const watch = setup.console && new ConsoleWatch(shared, setup.console);
  const mayPrint: HostFunctions = {
    ...bus.hostFunctions,
    deviceWrite: (env, address: number, bytes: number) => bus.writeFor(env, address >>> 0, bytes),
  };
  const runtime: Runtime = new Runtime(shared, descriptor, {
    ...(watch?.around(mayPrint) ?? mayPrint),
    ...hooks.hostFunctions,
    readClock: () => BigInt(gate.clock.now()),
    deviceRead: (env, address: number, bytes: number) => bus.readFor(env, address >>> 0, bytes),
    wakeTranslator: () => shared.ring(shared.state.translatorBell),
    reportStaleTb(_env, pc: bigint) {
      signal({ kind: "failed", reason: `a jump reached stale code at ${hex(BigInt.asUintN(64, pc))}` });
    },
  });
  const harts = setup.harts.map((id) => shared.harts[id]);
  const parts = { shared, harts, runtime, modules, gate, bus, hooks, signal };
  const policy = watch ? new Turns(parts, watch) : new RealTime(parts);
  try {
    while (runFor(policy, BREATHE_EVERY_MILLISECONDS)) await breathe();
  } finally {
    bus.close();
  }
}

await run();
setup.modulePort.close();
parentPort?.postMessage(DONE);
