// The GDB stub. It serves one debugger at a time, for as long as its scope lasts.

import * as Effect from "effect/Effect";
import { Ending } from "../ending.ts";
import type { Port } from "../sockets.ts";
import { STATUS } from "../status.ts";
import type { Session } from "../tasks.ts";
import { Connection } from "./connection.ts";
import { Execution } from "./execution.ts";
import { Monitor } from "./monitor.ts";

export const serveGdb = Effect.fnUntraced(function* (session: Session, port: Port) {
  const { line, machine, ending } = session;
  const isScripted = line.command === "run";
  const execution = new Execution(machine, isScripted);
  if (line.startsPaused) execution.halt();
  const kill = (): void => ending.abort(new Ending("ended by GDB", STATUS.OK));
  const monitor = new Monitor(session, kill);

  let connection: Connection | undefined;
  yield* Effect.addFinalizer(() =>
    Effect.promise(async () => {
      await connection?.close();
      port.close();
      execution.close();
      await monitor.close();
    }),
  );
  const serveOne = Effect.promise(async () => {
    connection = new Connection(await port.nextClient(), { machine, execution, monitor, kill });
    await connection.serve();
  });
  yield* Effect.forkScoped(Effect.forever(serveOne));
});
