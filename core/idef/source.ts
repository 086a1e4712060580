// Definition text, places in it, and errors that show the place.

export interface Source {
  readonly name: string;
  readonly text: string;
  /** Part of the emulator. Only trusted text may touch host memory and the engine's state. */
  readonly trusted?: boolean;
  /** Declarations with errors are left out, and the rest is used. */
  readonly skipsErrors?: boolean;
}

export interface Place {
  readonly source: Source;
  readonly offset: number;
  readonly length: number;
}

/** Of a longer line, an excerpt shows this much on each side of the place. */
const EXCERPT_REACH = 100;
const MAX_ERRORS = 100;

/** Keeps a file's control characters from acting on the terminal. */
const printable = (text: string): string => text.replace(/[^\P{Cc}\t]/gu, "\ufffd");

function locate({ source, offset }: Place): { line: number; column: number; text: string } {
  const before = source.text.slice(0, offset);
  const start = before.lastIndexOf("\n") + 1;
  const [text] = source.text.slice(start).split(/\r?\n/, 1);
  return { line: before.split("\n").length, column: offset - start + 1, text };
}

export function describePlace(place: Place): string {
  const { line, column } = locate(place);
  return `${place.source.name}:${line}:${column}`;
}

function excerpt(place: Place): string {
  const { column, text } = locate(place);
  const before = text.slice(Math.max(0, column - 1 - EXCERPT_REACH), column - 1);
  const after = text.slice(column - 1, column - 1 + EXCERPT_REACH);
  const width = Math.max(1, Math.min(place.length, after.length));
  return `  ${printable(before + after)}\n  ${before.replace(/[^\t]/g, " ")}${"^".repeat(width)}`;
}

/** The place, the remark, the line and a caret. */
export const remarkOn = (place: Place, remark: string): string =>
  `${describePlace(place)}: ${printable(remark)}\n${excerpt(place)}`;

export class DefinitionError extends Error {
  override readonly name = "DefinitionError";
  readonly place: Place;
  readonly reason: string;

  /** The message goes on with any further errors of the same file. */
  constructor(place: Place, reason: string, further: readonly DefinitionError[] = []) {
    super([remarkOn(place, reason), ...further.map(({ message }) => message)].join("\n"));
    this.place = place;
    this.reason = reason;
  }
}

export function fail(place: Place, reason: string): never {
  throw new DefinitionError(place, reason);
}

/** Abandons a construct whose only fault follows from an error that is already reported. */
export const failQuietly = (place: Place): never => fail(place, "");

/** Collects what is wrong with a user's file, so that one run shows all of it. */
export class Diagnostics {
  readonly errors: DefinitionError[] = [];
  readonly warnings = new Set<string>();
  /** Counts quiet failures and repeats too. */
  failures = 0;

  report(error: unknown): void {
    if (!(error instanceof DefinitionError)) throw error;
    this.failures++;
    if (!error.reason || this.isFull || this.errors.some(({ message }) => message === error.message)) return;
    this.errors.push(error);
  }

  /** After this many errors the rest of the file is not looked at. */
  get isFull(): boolean {
    return this.errors.length >= MAX_ERRORS;
  }

  warn(place: Place, reason: string): void {
    if (this.warnings.size < MAX_ERRORS) this.warnings.add(remarkOn(place, `warning: ${reason}`));
  }

  /** Gives nothing when `work` fails. */
  attempt<T>(work: () => T): T | undefined {
    try {
      return work();
    } catch (error) {
      this.report(error);
      return undefined;
    }
  }

  /** All the errors as one, in the order of the file. */
  combined(): DefinitionError | undefined {
    const [first, ...rest] = this.errors.toSorted((a, b) => a.place.offset - b.place.offset);
    return first && new DefinitionError(first.place, first.reason, rest);
  }
}
