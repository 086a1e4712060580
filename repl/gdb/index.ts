// The GDB stub. It serves one debugger at a time, for as long as its scope lasts.

import * as Effect from "effect/Effect";
import { Ending } from "../ending.ts";
import type { Port } from "../sockets.ts";
import { report, STATUS } from "../status.ts";
import type { Session } from "../tasks.ts";
import { Client, type ClientParts } from "./client.ts";
import { Execution } from "./execution.ts";

export const serveGdb = Effect.fnUntraced(function* ({ line, machine, ending }: Session, port: Port) {
  const isScripted = line.command === "run";
  const execution = new Execution(machine, isScripted);
  if (line.startsPaused) execution.halt();
  const parts: ClientParts = {
    machine,
    execution,
    monitor: async () => {},
    kill: () => ending.abort(new Ending("ended by GDB", STATUS.OK)),
    onFault: report,
  };

  let client: Client | undefined;
  yield* Effect.addFinalizer(() =>
    Effect.promise(async () => {
      await client?.close();
      port.close();
      execution.close();
    }),
  );
  const serveOne = Effect.promise(async () => {
    client = new Client(await port.nextClient(), parts);
    await client.serve();
  });
  yield* Effect.forkScoped(Effect.forever(serveOne));
});
