// Decides when the guest runs: while something waits for it, or after `run` until `pause`.

import { WaitError } from "../errors.ts";
import { MAX_TIMER_MILLISECONDS } from "../limits.ts";
import type { Gate } from "../scheduler/gate.ts";

export interface WaitOptions {
  /** In milliseconds. By default there is none. */
  readonly timeout?: number;
  readonly signal?: AbortSignal;
}

interface Wait {
  /** Completes "while waiting for …". */
  readonly what: string;
  fail(error: Error): void;
}

export class Waits {
  private readonly gate: Gate;
  private readonly lastOutput: () => string;
  private readonly active = new Set<Wait>();
  private isFree = false;
  private isSuspended = false;
  /** Why the guest cannot run, if it cannot. */
  private ending: ((what: string) => Error) | undefined;

  constructor(gate: Gate, lastOutput: () => string) {
    this.gate = gate;
    this.lastOutput = lastOutput;
  }

  /** Runs or pauses the guest, as the waits now ask. */
  apply(): void {
    if (this.isSuspended) return;
    if (!this.ending && (this.isFree || this.active.size > 0)) this.gate.run();
    else this.gate.pause();
  }

  /** Pauses the guest, and leaves the gate to `work` until that is done. */
  async suspended<T>(work: () => Promise<T>): Promise<T> {
    this.isSuspended = true;
    this.gate.pause();
    try {
      return await work();
    } finally {
      this.isSuspended = false;
      this.apply();
    }
  }

  setFree(isFree: boolean): void {
    this.isFree = isFree;
    this.apply();
  }

  error(reason: string, what: string): WaitError {
    const output = this.lastOutput();
    const shown = output ? `\nThe console ends with:\n${output.replace(/^/gm, "  ")}` : "\nThe console is empty.";
    return new WaitError({ message: `${reason} while waiting for ${what}${shown}` });
  }

  /** Fails every wait, and all later ones until `revive`. */
  end(error: (what: string) => Error): void {
    this.ending = error;
    this.apply();
    for (const wait of [...this.active]) wait.fail(error(wait.what));
  }

  revive(): void {
    this.ending = undefined;
    this.apply();
  }

  /** Runs the guest until `watch` reports a result. `watch` gives the function that stops it watching. */
  until<T>(
    what: string,
    { timeout, signal }: WaitOptions,
    watch: (done: (result: T) => void) => () => void,
  ): Promise<T> {
    if (this.ending) return Promise.reject(this.ending(what));
    if (signal?.aborted) return Promise.reject(signal.reason);
    return new Promise((resolve, reject) => {
      const settle = (finish: () => void): void => {
        if (!this.active.delete(wait)) return;
        // Pausing comes first, so that nothing runs between the result and its use.
        if (!this.isFree && this.active.size === 0) this.apply();
        clearTimeout(timer);
        signal?.removeEventListener("abort", abort);
        stopWatching();
        finish();
      };
      const wait: Wait = { what, fail: (error) => settle(() => reject(error)) };
      const abort = (): void => wait.fail(signal?.reason);
      const expire = (): void => wait.fail(this.error(`${timeout} ms passed`, what));
      const timer = timeout === undefined ? undefined : setTimeout(expire, Math.min(timeout, MAX_TIMER_MILLISECONDS));
      signal?.addEventListener("abort", abort);
      const stopWatching = watch((result) => settle(() => resolve(result)));
      this.active.add(wait);
      this.apply();
    });
  }
}
