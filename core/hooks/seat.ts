// The main thread's side of a hook client: it makes the client's changes, and clears up after one that has gone.

import type { Controller } from "../control/controller.ts";
import { siblingModule } from "../workers.ts";
import type { ClientDescriptor, HookChange } from "./attacher.ts";
import type { HookClient } from "./client.ts";
import { HookMemory } from "./layout.ts";

export interface ClientSeat {
  readonly descriptor: ClientDescriptor;
  apply(change: HookChange): Promise<void>;
  /** Wakes the client. */
  ring(): void;
  /** Takes off the client's hooks, frees its memory and releases any hart that waits for it. */
  leave(): Promise<void>;
}

/** `owner` is shown beside the client's hooks. */
export function seatClient(machine: Controller, owner: string): ClientSeat {
  const { shared, gate } = machine.inspector;
  const { client, release } = machine.hooks.claimClient();
  const memory = new HookMemory(shared);
  const { bell } = memory.area.clients(client);
  const attached = new Map<number, Promise<() => Promise<void>>>();

  const detach = (id: number): Promise<void> =>
    gate.holdingAsync(async () => {
      const attaching = attached.get(id);
      attached.delete(id);
      await (await attaching?.catch(() => undefined))?.();
    });

  return {
    descriptor: {
      module: siblingModule("client", import.meta.url).href,
      client,
      bell: bell.address,
      devices: machine.board.devices.map(({ name, base, size }) => ({ name, start: base, end: base + size })),
      disks: machine.board.disks.map(({ descriptor }) => descriptor),
      isDeterministic: machine.isDeterministic,
    },
    async apply({ id, hook }) {
      if (!hook) return detach(id);
      attached.set(id, machine.hooks.attach({ ...hook, label: hook.label && { ...hook.label, owner } }));
      await attached.get(id);
    },
    ring: () => shared.ring(bell),
    leave: () =>
      gate.holdingAsync(async () => {
        // A machine that has been closed refuses, and has no hooks left to take off.
        await Promise.allSettled([...attached.keys()].map(detach));
        memory.forget(client);
        release();
      }),
  };
}

export type MainHooks = HookClient & {
  /** Waits for the changes made so far. Rejects if one of them failed, or a callback threw. */
  settled(): Promise<void>;
  close(): Promise<void>;
};

type WaitAsync = (array: Int32Array, index: number, value: number) => { readonly value: unknown };
/** Not every engine wakes its event loop for `Atomics.waitAsync`. */
const POLL_MILLISECONDS = 5;

/** Hooks whose callbacks run on the main thread, with no sandbox. Call `flush` to be sure that all have run. */
export async function openHooks(machine: Controller, owner = "host"): Promise<MainHooks> {
  const { default: openClient } = await import("./client.ts");
  const seat = seatClient(machine, owner);
  const errors: unknown[] = [];
  let changes: Promise<unknown> = Promise.resolve();
  let isOpen = true;
  const client = await openClient(machine.inspector, seat.descriptor, (change) => {
    const made = seat.apply(change).catch((error: unknown) => void errors.push(error));
    changes = Promise.all([changes, made]).then(() => {});
    return made;
  });

  function flush(): void {
    try {
      if (isOpen) client.flush();
    } catch (error) {
      errors.push(error);
      seat.ring();
    }
  }
  async function listen(): Promise<void> {
    const { words } = machine.inspector.shared.views;
    const { waitAsync } = Atomics as unknown as { waitAsync: WaitAsync };
    for (const bell = seat.descriptor.bell >> 2; isOpen; ) {
      const rings = Atomics.load(words, bell);
      flush();
      await waitAsync(words, bell, rings).value;
      // Lets timers and messages in, however fast events come.
      await new Promise((resolve) => setImmediate(resolve));
    }
  }
  void listen();
  const poll = setInterval(flush, POLL_MILLISECONDS).unref();

  return Object.assign(client, {
    async settled() {
      await changes;
      if (errors.length > 0) throw errors.shift();
    },
    async close() {
      if (!isOpen) return;
      isOpen = false;
      clearInterval(poll);
      seat.ring();
      await seat.leave();
    },
  });
}
