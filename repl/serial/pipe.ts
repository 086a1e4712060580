// Joins the guest's console to streams.

import type { Readable, Writable } from "node:stream";
import type { Controller } from "../../core/index.ts";

/** With this much waiting in either direction, the side that is ahead waits for the other. */
const MOST_WAITING_BYTES = 1 << 20;
const RETRY_MILLISECONDS = 50;
/** At the end of a run, a reader that takes no more is waited for this long. */
const FLUSH_MILLISECONDS = 2000;

/** Nothing is dropped, and nothing piles up. Gives the function that stops copying. */
export function copyOutput(machine: Controller, stream: Writable): () => void {
  let release: (() => void) | undefined;
  const resume = (): void => {
    release?.();
    release = undefined;
  };
  stream.on("drain", resume).on("close", resume);
  const stopListening = machine.serial.output.add((bytes) => {
    if (!stream.writable) return;
    stream.write(bytes);
    if (stream.writableLength > MOST_WAITING_BYTES) release ??= machine.inspector.gate.hold();
  });
  return () => {
    machine.serial.exchange();
    stopListening();
    stream.off("drain", resume).off("close", resume);
    resume();
  };
}

/** Pauses a stream that feeds the guest while the guest is far behind. Gives the function that stops doing so. */
export function throttleInput(machine: Controller, stream: Readable): () => void {
  let timer: ReturnType<typeof setTimeout> | undefined;
  const check = (): void => {
    const wasPaused = timer !== undefined;
    clearTimeout(timer);
    timer = machine.serial.unsentBytes > MOST_WAITING_BYTES ? setTimeout(check, RETRY_MILLISECONDS) : undefined;
    if (timer) stream.pause();
    else if (wasPaused) stream.resume();
  };
  stream.on("data", check);
  return () => {
    clearTimeout(timer);
    stream.off("data", check);
  };
}

export function copyInput(machine: Controller, stream: Readable): () => void {
  const send = (bytes: Uint8Array): void => machine.serial.send(bytes);
  stream.on("data", send);
  const stopThrottling = throttleInput(machine, stream);
  return () => {
    stopThrottling();
    stream.off("data", send).pause();
  };
}

/** Ends a stream once it has taken what was written to it. */
export function finish(stream: Writable): Promise<void> {
  if (!stream.writable) return Promise.resolve();
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, FLUSH_MILLISECONDS);
    stream.end(() => resolve(clearTimeout(timer)));
  });
}
