// The GDB stub. It serves one debugger at a time, for as long as its scope lasts.

import * as Effect from "effect/Effect";
import { Ending } from "../ending.ts";
import type { Port } from "../sockets.ts";
import { report, STATUS } from "../status.ts";
import type { Session } from "../tasks.ts";
import { Client, type ClientParts } from "./client.ts";
import { Execution } from "./execution.ts";
import { Monitor } from "./monitor.ts";

export const serveGdb = Effect.fnUntraced(function* (session: Session, port: Port) {
  const { line, machine, ending } = session;
  const isScripted = line.command === "run";
  const execution = new Execution(machine, isScripted);
  if (line.startsPaused) execution.halt();
  const kill = (): void => ending.abort(new Ending("ended by GDB", STATUS.OK));
  const monitor = new Monitor(session, kill);
  const parts: ClientParts = {
    machine,
    execution,
    monitor,
    kill,
    onFault: report,
  };

  let client: Client | undefined;
  yield* Effect.addFinalizer(() =>
    Effect.promise(async () => {
      await client?.close();
      port.close();
      execution.close();
      await monitor.close();
    }),
  );
  const serveOne = Effect.promise(async () => {
    client = new Client(await port.nextClient(), parts);
    await client.serve();
  });
  yield* Effect.forkScoped(Effect.forever(serveOne));
});
