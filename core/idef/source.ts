// Definition text, places in it, and errors that show the place.

export interface Source {
  readonly name: string;
  readonly text: string;
  /** Part of the emulator. Only trusted text may touch host memory and the engine's state. */
  readonly trusted?: boolean;
}

export interface Place {
  readonly source: Source;
  readonly offset: number;
  readonly length: number;
}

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
  const indent = text.slice(0, column - 1).replace(/[^\t]/g, " ");
  const width = Math.max(1, Math.min(place.length, text.length - column + 1));
  return `  ${text}\n  ${indent}${"^".repeat(width)}`;
}

export class DefinitionError extends Error {
  override readonly name = "DefinitionError";
  readonly place: Place;
  readonly reason: string;

  constructor(place: Place, reason: string) {
    super(`${describePlace(place)}: ${reason}\n${excerpt(place)}`);
    this.place = place;
    this.reason = reason;
  }
}

export function fail(place: Place, reason: string): never {
  throw new DefinitionError(place, reason);
}
