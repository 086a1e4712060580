// Results as counts, as text for a terminal, and as CSV.

import { inOrder, type Results, type Row } from "./results.ts";

export const STANDARD_OUTCOMES: readonly string[] = ["masked", "wrong output", "crash", "hang"];
const LISTED_ROWS = 20;
const COLUMNS = [
  "id",
  "outcome",
  "fault",
  "hart",
  "instret",
  "pc",
  "symbol",
  "instruction",
  "steps",
  "output",
] as const;

/** The standard classes, and then the script's own. */
export function countOutcomes(rows: Iterable<Row>): Map<string, number> {
  const counts = new Map<string, number>();
  for (const { outcome } of rows) counts.set(outcome, (counts.get(outcome) ?? 0) + 1);
  const own = [...counts.keys()].filter((outcome) => !STANDARD_OUTCOMES.includes(outcome)).sort();
  return new Map([...STANDARD_OUTCOMES, ...own].map((outcome) => [outcome, counts.get(outcome) ?? 0]));
}

export const percent = (count: number, total: number): string => `${((100 * count) / (total || 1)).toFixed(1)}%`;

/** Shows control characters, which a terminal or a parser might act on, as escapes. */
export const visible = (text: string): string =>
  text.replace(/[^\P{Cc}\n\t]|\p{Bidi_Control}/gu, (character) => {
    const code = character.charCodeAt(0).toString(16);
    return code.length > 2 ? `\\u${code.padStart(4, "0")}` : `\\x${code.padStart(2, "0")}`;
  });

export const placeOf = ({ symbol, pc }: Row): string => symbol || pc;

function columns(lines: readonly (readonly string[])[], rightAligned: readonly number[]): string {
  const widths = lines[0].map((_, column) => Math.max(...lines.map((cells) => cells[column].length)));
  const pad = (cell: string, column: number): string =>
    rightAligned.includes(column) ? cell.padStart(widths[column]) : cell.padEnd(widths[column]);
  return lines.map((cells) => `${`  ${cells.map(pad).join("  ")}`.trimEnd()}\n`).join("");
}

export function summaryText(results: Results): string {
  const { header } = results;
  const rows = inOrder(results);
  const counts = [...countOutcomes(rows)].map(([outcome, count]) => [outcome, `${count}`, percent(count, rows.length)]);
  let text = `${header.name}: ${rows.length} of ${header.experiments} experiments\n${columns(counts, [1, 2])}`;
  const own = rows.filter(({ outcome }) => !STANDARD_OUTCOMES.includes(outcome));
  if (own.length > 0) {
    const listed = own
      .slice(0, LISTED_ROWS)
      .map((row) => [`${row.id}`, row.outcome, placeOf(row), row.instruction, row.fault]);
    text += `\n${columns([["id", "outcome", "at", "instruction", "fault"], ...listed], [0])}`;
    if (own.length > LISTED_ROWS) text += `  and ${own.length - LISTED_ROWS} more\n`;
  }
  return visible(text);
}

/** A spreadsheet takes a cell that begins like a formula for one, even in quotes, unless an apostrophe leads. */
function csvCell(value: string | number): string {
  if (typeof value === "number") return String(value);
  const text = visible(value).replace(/^(?=\s*[=+\-@]|\s)/, "'");
  return `"${text.replaceAll('"', '""')}"`;
}

export function csvLines(results: Results): string[] {
  const cellsOf = (row: Row): string[] => COLUMNS.map((name) => csvCell(row[name] ?? results.header.reference.output));
  return [COLUMNS, ...inOrder(results).map(cellsOf)].map((cells) => `${cells.join(",")}\r\n`);
}
