// What came into a deterministic run from outside, and when. With the first state, it decides the whole run.

export interface Entry {
  /** The position, in steps. */
  readonly at: number;
  /** A digest of the machine there, before any input, by which a divergence is found. */
  readonly state?: string;
  readonly input?: Uint8Array;
}

/** Where a journal is copied as it grows. */
export interface JournalSink {
  append(entry: Entry): void;
  /** Only the first `count` entries still hold. */
  truncate(count: number): void;
  /** The machine was changed from outside in a way that no entry describes. */
  noteChange(at: number): void;
  close(): void;
}

export class Journal {
  readonly entries: Entry[];
  /** The entries from here on lie in the future: they come from a recording, or the machine has gone back. */
  served = 0;
  sink: JournalSink | undefined;

  constructor(entries: Entry[] = []) {
    this.entries = entries;
  }

  get next(): Entry | undefined {
    return this.entries[this.served];
  }

  dropFuture(): void {
    if (!this.next) return;
    this.entries.length = this.served;
    this.sink?.truncate(this.served);
  }

  append(entry: Entry): void {
    this.dropFuture();
    this.served = this.entries.push(entry);
    this.sink?.append(entry);
  }
}
