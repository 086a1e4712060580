// A device whose behaviour is a closure on the main thread. A hart leaves its access in shared memory, and
// sleeps until the main thread has served it: from its event loop, or while it waits for that very hart.

import { messageOf } from "../describe.ts";
import { COMMAND } from "../memory/codes.ts";
import { Bell } from "../memory/layout.ts";
import { atomic, nested, struct, u32 } from "../memory/struct.ts";
import { type Device, type DeviceContext, defineDevice } from "./device.ts";

const ACCESS = { NONE: 0, READ: 1, WRITE: 2 } as const;
/** A sleeping hart looks this often whether the machine has been closed. */
const SLEEP_MILLISECONDS = 100;

const State = struct("Closure", { access: atomic(u32), offset: u32, bytes: u32, value: u32, served: nested(Bell) });

export type MakeDevice = (
  context: Pick<DeviceContext<typeof State, unknown>, "ram" | "clock" | "setIrq">,
) => Pick<Device, "read" | "write" | "reset" | "close">;

interface Settings {
  readonly name: string;
  readonly make?: MakeDevice;
}

/** The closure is not enumerable, so the copies that go to other threads lack it. */
export const closureSettings = (name: string, make: MakeDevice): Settings =>
  Object.defineProperty({ name }, "make", { value: make });

type Context = DeviceContext<typeof State, Settings>;

function createCaller({ state, shared, signal }: Context): Device {
  function call(access: number, offset: number, bytes: number, value = 0): number {
    Object.assign(state, { offset, bytes, value });
    const { rings } = state.served;
    state.access = access;
    signal({ kind: "deviceCall" });
    while (state.served.rings === rings && shared.state.command !== COMMAND.QUIT)
      shared.sleep(state.served, rings, SLEEP_MILLISECONDS);
    return state.value;
  }
  return {
    read: (offset, bytes) => call(ACCESS.READ, offset, bytes),
    write: (offset, bytes, value) => void call(ACCESS.WRITE, offset, bytes, value),
  };
}

function createServer({ state, settings, shared, signal, ram, clock, setIrq }: Context, make: MakeDevice): Device {
  const device = make({ ram, clock, setIrq });
  let isServing = false;

  function serve(): void {
    if (isServing) throw new Error("it cannot pause the machine or change a hart while a hart waits for it");
    const { access, offset, bytes, value } = state;
    if (access === ACCESS.NONE) return;
    let failure: string | undefined;
    isServing = true;
    try {
      if (access === ACCESS.READ) state.value = device.read(offset, bytes);
      else device.write(offset, bytes, value);
    } catch (error) {
      failure = messageOf(error);
    }
    isServing = false;
    state.access = ACCESS.NONE;
    shared.ring(state.served);
    if (failure !== undefined) signal({ kind: "failed", reason: `the device ${settings.name} failed: ${failure}` });
  }

  return {
    read: (offset, bytes) => device.read(offset, bytes),
    write: (offset, bytes, value) => device.write(offset, bytes, value),
    reset: () => device.reset?.(),
    close: () => device.close?.(),
    serve,
  };
}

export default defineDevice({
  module: import.meta.url,
  state: State,
  create: (context: Context) =>
    context.settings.make ? createServer(context, context.settings.make) : createCaller(context),
});
