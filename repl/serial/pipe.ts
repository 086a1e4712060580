// Copies the guest's output to a stream.

import type { Writable } from "node:stream";
import type { Controller } from "../../core/index.ts";

/** With this much unwritten, the guest waits for the reader. */
const MOST_UNWRITTEN_BYTES = 1 << 20;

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
    if (stream.writableLength > MOST_UNWRITTEN_BYTES) release ??= machine.inspector.gate.hold();
  });
  return () => {
    machine.serial.exchange();
    stopListening();
    stream.off("drain", resume).off("close", resume);
    resume();
  };
}
