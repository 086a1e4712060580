// The places that `-serial` can send the guest's console, other than stdio. Each lasts as long as its scope.

import { closeSync, openSync, writeFileSync } from "node:fs";
import type { Socket } from "node:net";
import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import type { Controller } from "../../core/index.ts";
import { writeFailure } from "../ending.ts";
import { cannotWrite } from "../files.ts";
import type { Endpoint, SerialBackend } from "../options/command-line.ts";
import { connectTo, Port } from "../sockets.ts";
import { tell } from "../status.ts";
import { attempted, type Failure, type Session, untilScopeEnds } from "../tasks.ts";
import { copyInput, copyOutput, finish } from "./pipe.ts";
import { openPty } from "./pty.ts";

type Attachment = Effect.Effect<unknown, Failure, Scope.Scope>;

/** Each write is in the file at once, so the log of a run that was killed is whole. */
const toFile = Effect.fnUntraced(function* ({ machine, ending }: Session, path: string) {
  const open = Effect.try({
    try: () => openSync(path, "w"),
    catch: (error) => cannotWrite(path, error),
  });
  const file = yield* Effect.acquireRelease(open, (opened) => Effect.sync(() => closeSync(opened)));
  const write = (bytes: Uint8Array): void => {
    try {
      writeFileSync(file, bytes);
    } catch (error) {
      ending.abort(writeFailure(path, error as NodeJS.ErrnoException));
    }
  };
  yield* untilScopeEnds(() => machine.serial.output.add(write));
});

/** Gives the function that lets the socket go. */
function join(machine: Controller, socket: Socket): () => Promise<void> {
  const stops = [copyOutput(machine, socket), copyInput(machine, socket)];
  return () => {
    for (const stop of stops) stop();
    return finish(socket);
  };
}

const asClient = Effect.fnUntraced(function* ({ machine }: Session, endpoint: Endpoint) {
  const leave = join(machine, yield* attempted(() => connectTo(endpoint)));
  yield* Effect.addFinalizer(() => Effect.promise(leave));
});

/** One client at a time; the next takes over once that one has sent its last. With none, output is dropped. */
const asServer = Effect.fnUntraced(function* ({ machine }: Session, endpoint: Endpoint, waits: boolean) {
  const open = attempted(() => Port.open(endpoint, "the serial port", true));
  const port = yield* Effect.acquireRelease(open, (opened) => Effect.sync(() => opened.close()));
  if (waits || endpoint.port === 0)
    tell(`the serial port ${waits ? "waits for a client" : "listens"} on ${port.address}`);

  let leave = async (): Promise<void> => {};
  yield* Effect.addFinalizer(() => Effect.promise(() => leave()));
  const serveNext = async (): Promise<void> => {
    const socket = await port.nextClient();
    void leave();
    leave = join(machine, socket);
    void new Promise((resolve) => socket.once("end", resolve).once("close", resolve)).then(serveNext);
  };
  const first = serveNext();
  if (waits) yield* Effect.promise(() => first);
});

const toPty = Effect.fnUntraced(function* ({ machine, line }: Session) {
  const pty = yield* Effect.acquireRelease(attempted(openPty), (opened) => Effect.promise(opened.close));
  yield* untilScopeEnds(() => copyOutput(machine, pty.input));
  yield* untilScopeEnds(() => copyInput(machine, pty.output));
  // Tools look for QEMU's words on stdout.
  const notices = line.command === "run" ? process.stderr : process.stdout;
  notices.write(`char device redirected to ${pty.path} (label serial0)\n`);
});

export function attachBackend(session: Session, backend: SerialBackend): Attachment {
  if (backend.kind === "file") return toFile(session, backend.path);
  if (backend.kind === "pty") return toPty(session);
  if (backend.kind !== "tcp") return Effect.void;
  return backend.isServer ? asServer(session, backend.endpoint, backend.waits) : asClient(session, backend.endpoint);
}
