// Receives messages on a thread that does not return to its event loop. A count in shared memory says
// how many were posted, so that one still on its way is waited for, and an empty port is never polled.

import { type MessagePort, receiveMessageOnPort } from "node:worker_threads";
import type { SharedMemory } from "./shared.ts";

export class Mailbox {
  private readonly shared: SharedMemory;
  private readonly port: MessagePort;
  private received = 0;

  constructor(shared: SharedMemory, port: MessagePort) {
    this.shared = shared;
    this.port = port;
  }

  /** The next message, or nothing when all `posted` have been received. */
  next<Message>(posted: number): Message | undefined {
    while (this.received !== posted) {
      const envelope = receiveMessageOnPort(this.port);
      if (envelope) {
        this.received++;
        return envelope.message;
      }
      this.shared.nap();
    }
    return undefined;
  }
}
