// Measures a row. Its cases take turns, so that a change in the host's speed falls on all of them alike.

import type { Row } from "./suite.ts";

export interface Spread {
  readonly median: number;
  readonly low: number;
  readonly high: number;
}

export interface Cell {
  readonly column: string;
  readonly against?: string;
  /** One for each round. */
  readonly values: readonly number[];
}

export interface Result extends Omit<Row, "cases"> {
  readonly cells: readonly Cell[];
}

export function spreadOf(values: readonly number[]): Spread {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  const median = (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2;
  return { median, low: sorted[0], high: sorted[sorted.length - 1] };
}

export async function measureRow(
  { cases, ...row }: Row,
  rounds: number,
  tell: (text: string) => void,
): Promise<Result> {
  const values = new Map(cases.map(({ column }) => [column, [] as number[]]));
  let first: { column: string; output?: string } | undefined;
  for (let round = 1; round <= rounds; round++) {
    for (const { column, measure } of round % 2 === 1 ? cases : cases.toReversed()) {
      const { value, output } = await measure().catch(({ message }: Error) => {
        throw new Error(`${column}: ${message}`);
      });
      if (!Number.isFinite(value)) throw new Error(`${column}: measured ${value}`);
      first ??= { column, output };
      if (output !== first.output) {
        throw new Error(`${column} printed\n${output}\nbut ${first.column} printed\n${first.output}`);
      }
      values.get(column)?.push(value);
      tell(`round ${round} of ${rounds}, ${column}: ${Number(value.toPrecision(3))} ${row.unit}`);
    }
  }
  return { ...row, cells: cases.map(({ column, against }) => ({ column, against, values: values.get(column) ?? [] })) };
}
